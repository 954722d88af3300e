//go:build unix

package guard

import (
	"runtime/debug"
	"testing"
	"unsafe"
)

func faults(buffer []byte, offset int) (faulted bool) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() { faulted = recover() != nil }()
	*(*byte)(unsafe.Add(unsafe.Pointer(&buffer[0]), offset)) = 1
	return false
}

func TestOneByteOutsideFaults(t *testing.T) {
	const size = 100
	arena := New(t, size)
	if first := arena.Bytes(Start, size); faults(first, 0) || !faults(first, -1) {
		t.Error("the guard page is not right before the buffer")
	}
	if last := arena.Bytes(End, size); faults(last, size-1) || !faults(last, size) {
		t.Error("the guard page is not right after the buffer")
	}
}
