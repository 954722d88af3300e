package archive_test

import (
	"flag"
	"os"
	"strconv"
	"testing"
)

// TestMain seeds the property tests, unless the command line does.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// setChecks sets how many cases one property test tries, unless the command line does.
func setChecks(t *testing.T, count int) {
	checks := flag.Lookup("rapid.checks")
	if checks.Value.String() == checks.DefValue {
		must(t, checks.Value.Set(strconv.Itoa(count)))
		t.Cleanup(func() { must(t, checks.Value.Set(checks.DefValue)) })
	}
}
