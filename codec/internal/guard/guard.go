// Package guard gives tests buffers that fault when a kernel strays outside
// them, which Go's bounds checks and race detector cannot see in assembly.
package guard

import (
	"os"
	"testing"
)

// Arena is memory between two inaccessible pages. A buffer can touch only one
// of them, so a thorough test runs once at each Edge.
type Arena struct{ memory []byte }

// Edge is the end of a buffer that touches a guard page.
type Edge uint8

// The two ends of a buffer.
const (
	Start Edge = iota
	End
)

// Edges lists both ends, for a test to range over.
var Edges = [...]Edge{Start, End}

// New returns an arena of at least size bytes that lives until the test ends.
// On systems other than Unix it is ordinary memory.
func New(tb testing.TB, size int) Arena {
	tb.Helper()
	page := os.Getpagesize()
	return Arena{allocate(tb, (size/page+1)*page, page)}
}

// Bytes returns size bytes, with no spare capacity, that touch the guard page
// at edge. All buffers of one arena share its memory.
func (a Arena) Bytes(edge Edge, size int) []byte {
	if edge == Start {
		return a.memory[:size:size]
	}
	return a.memory[len(a.memory)-size:]
}

// Copy is Bytes filled with a copy of data.
func (a Arena) Copy(edge Edge, data []byte) []byte {
	buffer := a.Bytes(edge, len(data))
	copy(buffer, data)
	return buffer
}
