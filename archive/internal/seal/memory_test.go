package seal

import (
	"runtime"
	"testing"

	"filippo.io/age"
)

func TestPassphraseLeavesNoMemoryTaken(t *testing.T) {
	const workFactor, scryptMemory = 14, 16 << 20
	wantFreed := func(err error) {
		t.Helper()
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		if err != nil || stats.HeapAlloc >= scryptMemory {
			t.Fatalf("the heap holds %d bytes; the error is %v", stats.HeapAlloc, err)
		}
	}
	var recipients []age.Recipient
	for _, passphrase := range []string{"first", "second"} {
		recipient, err := age.NewScryptRecipient(passphrase)
		if err != nil {
			t.Fatal(err)
		}
		recipient.SetWorkFactor(workFactor)
		recipients = append(recipients, recipient)
	}
	key, err := Generate(recipients)
	wantFreed(err)

	identity, err := age.NewScryptIdentity("second")
	if err != nil {
		t.Fatal(err)
	}
	_, err = Unwrap(key.Wrapped(), []age.Identity{identity})
	wantFreed(err)
}
