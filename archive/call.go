package archive

import (
	"cmp"
	"context"

	"hzip/archive/internal/extract"
	"hzip/archive/internal/match"
	"hzip/archive/internal/opened"
	"hzip/archive/internal/pipeline"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/report"
	"hzip/format"
)

// newTally starts the books of a call, and connects them to its observer.
func newTally(o Observer) *report.Tally {
	t := &report.Tally{OnProgress: o.Progress, OnTotal: o.Total, WithoutHoles: o.WithoutHoles}
	if o.Entry != nil {
		t.OnEntry = func(e *format.Entry) { o.Entry(headerOf(e)) }
	}
	if o.Problem != nil {
		t.Log.Report = func(severity problem.Severity, path string, err error) {
			o.Problem(Problem{Severity: Severity(severity), Snapshot: t.Snapshot, Path: path, Err: err})
		}
	}
	return t
}

// sumUp ends a call that err, if not nil, has stopped.
func sumUp(t *report.Tally, err error) (Summary, error) {
	return Summary{
		Entries:  t.Totals.Entries,
		Files:    t.Totals.Files,
		Size:     t.Totals.Size,
		Warnings: t.Log.Count(problem.Warning),
		Damage:   t.Log.Count(problem.Damage),
		Partial:  t.Partial,
	}, cmp.Or(err, t.Log.Err())
}

// reading is a call that reads a source.
type reading struct {
	source  opened.Source
	tally   *report.Tally
	entries extract.Source
}

func startReading(ctx context.Context, source Source, o Observer, request opened.Request) (r reading, err error) {
	r = reading{source: source.opened(), tally: newTally(o)}
	r.entries, err = r.source.Begin(ctx, &r.tally.Log, request)
	return r, err
}

// pipeline completes options, and starts the threads.
func (r reading) pipeline(threads int, options extract.Options) *extract.Pipeline {
	options.Pool = pipeline.Start(threads)
	options.Log = &r.tally.Log
	options.Done = r.tally.Done
	options.Progress = r.tally.Progress
	options.WithoutHoles = r.tally.WithoutHoles
	return extract.New(r.entries, options)
}

// end reports the damage that was met, and sums up.
func (r reading) end(pick *match.Selection, err error) (Summary, error) {
	log := &r.tally.Log
	r.source.End(log)
	unmatched := pick.Unmatched()
	if err == nil && unmatched != nil && log.Count(problem.Damage) > 0 {
		log.Add(problem.Warning, "", unmatched) // it may be among what is lost
		unmatched = nil
	}
	return sumUp(r.tally, cmp.Or(err, unmatched))
}
