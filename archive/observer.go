package archive

import (
	"runtime"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/pipeline"
	"hzip/archive/internal/problem"
	"hzip/format"
)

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
}

// Summary counts what a call has dealt with, whether or not it finished.
type Summary struct {
	Entries  int64
	Files    int64
	Size     int64 // of those files
	Written  int64 // bytes of archive
	Snapshot int64 // the number of the snapshot written

	Warnings, Damage int // problems of those severities
}

// run is the bookkeeping of one call.
type run struct {
	Observer
	log      problem.Log
	totals   format.Totals
	snapshot int64 // labels problems
}

func newRun(observer Observer) *run {
	r := &run{Observer: observer}
	if r.Problem != nil {
		r.log.Report = func(severity problem.Severity, path string, err error) {
			r.Problem(Problem{Severity(severity), r.snapshot, path, err})
		}
	}
	return r
}

func (r *run) done(e *format.Entry) {
	if r.totals.Count(e); r.Entry != nil {
		r.Entry(headerOf(e))
	}
}

func (r *run) progress(bytes int64) {
	if r.Progress != nil {
		r.Progress(bytes)
	}
}

// end sums up a call that err, if not nil, has stopped.
func (r *run) end(err error) (Summary, error) {
	if err == nil {
		err = r.log.Err()
	}
	return Summary{
		Entries: r.totals.Entries, Files: r.totals.Files, Size: r.totals.Size,
		Warnings: r.log.Count(problem.Warning), Damage: r.log.Count(problem.Damage),
	}, err
}

// newPool starts the threads asked for, or one for each core, as far as the limit
// on open files allows.
func newPool(threads int) *pipeline.Pool {
	const maxThreads, fixedFiles, filesPerThread = 256, 28, fsys.CursorFiles + 7
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	return pipeline.NewPool(max(1, min(threads, maxThreads, (fsys.MaxOpenFiles()-fixedFiles)/filesPerThread)))
}
