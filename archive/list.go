package archive

import (
	"context"
	"errors"
	"io"

	"hzip/archive/internal/extract"
	"hzip/archive/internal/index"
	"hzip/format"
)

// ListOptions say what to list. The zero value gives everything.
type ListOptions struct {
	Selection
	Observer
}

// List calls visit for each entry in the archive's order, and stops at its first
// error. It decodes no data, so it meets only damage to what it reads.
func List(ctx context.Context, source Source, options ListOptions, visit func(*Header) error) (Summary, error) {
	r, pick := newRun(options.Observer), options.compile()
	entries, err := source.begin(ctx, r, index.Request{Want: pick.WantsPage, ReadAhead: true})
	for err == nil {
		var e *format.Entry
		if e, err = nextComplete(ctx, entries); errors.Is(err, io.EOF) {
			return r.endReading(source, pick, nil)
		}
		if err == nil && pick.Match(e) {
			r.done(e)
			err = visit(headerOf(e))
		}
	}
	return r.endReading(source, pick, err)
}

// nextComplete passes over an open file's data to reach its size and checksum.
func nextComplete(ctx context.Context, entries extract.Source) (*format.Entry, error) {
	e, err := entries.Next()
	for err == nil && e.Status == format.Open {
		if _, err = entries.Piece(); errors.Is(err, io.EOF) {
			return e, nil
		}
		if err == nil {
			err = ctx.Err()
		}
	}
	if err == nil {
		err = ctx.Err()
	}
	return e, err
}
