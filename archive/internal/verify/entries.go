package verify

import (
	"context"

	"hzip/archive/internal/extract"
	"hzip/archive/internal/pathtable"
	"hzip/archive/internal/pipeline"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/report"
	"hzip/format"
)

// Entries hashes every file, and checks that every entry is safe to unpack.
func Entries(ctx context.Context, entries extract.Source, threads int, tally *report.Tally) error {
	return readAll(ctx, entries, threads, tally, func(*format.Entry) bool { return false })
}

// readAll is Entries, but only counts the files that are vouched for.
func readAll(ctx context.Context, entries extract.Source, threads int, tally *report.Tally, isVouchedFor func(*format.Entry) bool) error {
	return readEach(ctx, entries, threads, tally, isVouchedFor, func(*format.Entry) {})
}

// readEach is readAll, and tells of each entry that has passed its checksum.
func readEach(ctx context.Context, entries extract.Source, threads int, tally *report.Tally, isVouchedFor func(*format.Entry) bool, passed func(*format.Entry)) error {
	paths := pathtable.New(pathtable.Record{})
	sink := dropSink(func(e *format.Entry) bool {
		if err := paths.Admit(e); err != nil {
			tally.Log.Add(problem.SeverityOf(err), e.Path, err)
			return true
		}
		if !isVouchedFor(e) {
			return true
		}
		tally.Done(e)
		return false
	})
	options := extract.Options{
		Pool:         pipeline.Start(threads),
		Log:          &tally.Log,
		Marked:       problem.Notice,
		ByBlocks:     true,
		Progress:     tally.Progress,
		WithoutHoles: tally.WithoutHoles,
		Done: func(e *format.Entry) {
			tally.Done(e)
			passed(e)
		},
	}
	return extract.New(entries, options).Run(ctx, sink)
}

// readSome hashes the files that are wanted, and counts nothing.
func readSome(ctx context.Context, entries extract.Source, threads int, log *problem.Log, wants func(*format.Entry) bool) error {
	options := extract.Options{Pool: pipeline.Start(threads), Log: log, Marked: problem.Notice}
	return extract.New(entries, options).Run(ctx, dropSink(wants))
}

// dropSink takes the data of the entries that it wants, and drops it.
type dropSink func(*format.Entry) bool

func (wants dropSink) Begin(e *format.Entry) (extract.Target, error) {
	if wants(e) {
		return extract.Nothing{}, nil
	}
	return nil, nil
}
