//go:build unix

package guard

import (
	"testing"

	"golang.org/x/sys/unix"
)

func allocate(tb testing.TB, size, page int) []byte {
	tb.Helper()
	mapping, err := unix.Mmap(-1, 0, size+2*page, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		tb.Fatalf("mapping a guarded arena: %v", err)
	}
	tb.Cleanup(func() {
		if err := unix.Munmap(mapping); err != nil {
			tb.Errorf("unmapping a guarded arena: %v", err)
		}
	})
	inner := mapping[page : page+size : page+size]
	if err := unix.Mprotect(inner, unix.PROT_READ|unix.PROT_WRITE); err != nil {
		tb.Fatalf("opening a guarded arena: %v", err)
	}
	return inner
}
