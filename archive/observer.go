package archive

import (
	"hzip/archive/internal/owner"
	"hzip/archive/internal/problem"
)

// ErrForeignXattrs marks the notice that unpacking on Linux has left out xattrs that only
// another system can have, such as com.apple.provenance.
var ErrForeignXattrs = owner.ErrForeignXattrs

// Severity ranks a [Problem].
type Severity uint8

// The severities, mildest first.
const (
	// Notice means that nothing was lost.
	Notice = Severity(problem.Notice)
	// Warning means that something was skipped, or is not exact.
	Warning = Severity(problem.Warning)
	// Damage means that the archive is damaged, cut short or unsafe.
	Damage = Severity(problem.Damage)
)

// String returns "note", "warning" or "error".
func (s Severity) String() string { return nameOf(s, "note", "warning", "error") }

// Problem is something that a call met with and carried on past.
type Problem struct {
	Severity Severity
	Snapshot int64  // set by [Verify] for a problem of one snapshot among several
	Path     string // empty if it concerns no single entry
	Err      error
}

// Observer follows a call. Each function may be nil, and runs on the goroutine
// that made the call.
type Observer struct {
	// Entry hears of each entry once it has been dealt with.
	Entry func(*Header)
	// Problem hears of each problem.
	Problem func(Problem)
	// Progress hears of further bytes of file content that have been dealt with.
	Progress func(bytes int64)
	// Total hears how many bytes Progress will add up to, at most once. [Unpack], [Diff],
	// [Export], [Import], [Verify], [VerifySample], [Copy], [Pack] and [Backup] tell it, unless
	// they read a pipe or a compressed tar. Sources and selections take a second walk to measure,
	// which begins only if the call lasts; then Total runs on another goroutine, before the call
	// returns. Files that change meanwhile, and damage, make it inexact.
	Total func(bytes int64)
	// WithoutHoles makes Progress and Total leave out the holes of sparse files, which take no
	// time. Finding an archive's Total then takes a second look at its index.
	WithoutHoles bool
}

// Summary counts what a call has dealt with, whether or not it finished.
type Summary struct {
	Entries  int64
	Files    int64
	Size     int64 // of those files
	Written  int64 // bytes of archive
	Snapshot int64 // the number of the snapshot written

	Warnings, Damage int // problems of those severities

	// Partial means that the snapshot written or unpacked lacks something of its sources.
	Partial bool
}
