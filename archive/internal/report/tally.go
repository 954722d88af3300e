// Package report records what one call has dealt with, and what went wrong.
package report

import (
	"hzip/archive/internal/problem"
	"hzip/format"
)

// Tally belongs to the goroutine that made the call. The zero value only counts.
type Tally struct {
	Log    problem.Log
	Totals format.Totals
	// Snapshot is the number of the snapshot that problems now concern, if they concern one
	// among several.
	Snapshot int64
	// Partial means that the snapshot which was written or read lacks something of its sources.
	Partial bool

	// WithoutHoles leaves the holes of sparse files out of the progress and its total.
	WithoutHoles bool

	// These may be nil.
	OnEntry    func(*format.Entry)
	OnProgress func(bytes int64)
	OnTotal    func(bytes int64)

	privacy privacy
}

// Done counts an entry that has been dealt with.
func (t *Tally) Done(e *format.Entry) {
	t.Totals.Count(e)
	t.privacy.add(e)
	if t.OnEntry != nil {
		t.OnEntry(e)
	}
}

// Weight returns how many bytes of progress a file stands for.
func Weight(e *format.Entry, withoutHoles bool) int64 {
	if withoutHoles {
		return e.DataSize()
	}
	return e.Size
}

// Progress passes on that further bytes of content have been dealt with.
func (t *Tally) Progress(bytes int64) {
	if t.OnProgress != nil {
		t.OnProgress(bytes)
	}
}

// Total passes on how many bytes Progress will add up to.
func (t *Tally) Total(bytes int64) {
	if t.OnTotal != nil {
		t.OnTotal(bytes)
	}
}
