package archive

import (
	"context"
	"errors"
	"fmt"
	"io"

	"hzip/archive/internal/foreign"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// Import writes to w an archive of what the tar or zip in r holds. It tells them
// apart by content; a tar may be compressed as for [OpenForeign]. For a zip,
// r must also be an [io.ReaderAt] and an [io.Seeker], as a file is.
func Import(ctx context.Context, w io.Writer, r io.Reader, options WriteOptions) (Summary, error) {
	return ImportWith(ctx, w, r, ForeignOptions{}, options)
}

// ImportWith is [Import] with options for reading r.
func ImportWith(ctx context.Context, w io.Writer, r io.Reader, reading ForeignOptions, options WriteOptions) (Summary, error) {
	from, err := reading.parse()
	if err != nil {
		return Summary{}, err
	}
	if file, ok := r.(foreign.Seekable); ok {
		if err := refuseSameFile(storage.Borrow(file, 0).LocalFiles(), w); err != nil {
			return Summary{}, err
		}
		r = foreign.RestOf(file)
	}
	tally := newTally(options.Observer)
	measureImport(ctx, tally, r, reading)
	writer, err := options.start(w, tally, nil)
	if err != nil {
		return Summary{}, err
	}
	top, err := foreign.Import(ctx, r, from, writer, &tally.Log)
	if errors.Is(err, foreign.ErrNeedsSeek) {
		err = fmt.Errorf("a zip keeps its directory at the end, so %w", ErrNeedsSeek)
	}
	if err == nil {
		err = flush(ctx, writer)
	}
	var features format.Features
	if top != nil {
		features = format.Rooted
		writer.SetWalk(&format.Walk{Top: top})
	}
	return finish(writer, features, err)
}
