package archive

import (
	"context"
	"errors"
	"io"

	"hzip/archive/internal/extract"
	"hzip/codec"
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
	entries, err := source.begin(ctx, r, pick, false)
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

// Info describes an archive, and the snapshot of it that is read.
type Info struct {
	Snapshot
	Version      int   // of the format
	ArchiveSize  int64 // of the whole archive
	Snapshots    int
	Encrypted    bool
	Deduplicated bool
	Recovery     float64 // the share of parity, in percent

	Types  map[Type]int64
	Codecs map[codec.ID]Share
}

// Share is how much of a snapshot has one codec.
type Share struct{ Files, Size int64 }

// Describe adds up an archive's entries.
func Describe(ctx context.Context, source Source, observer Observer) (Info, error) {
	info := Info{Version: format.Version, Types: map[Type]int64{}, Codecs: map[codec.ID]Share{}}
	summary, err := List(ctx, source, ListOptions{Observer: observer}, func(h *Header) error {
		if info.Types[h.Type]++; h.Codec != codec.Auto {
			info.Codecs[h.Codec] = Share{info.Codecs[h.Codec].Files + 1, info.Codecs[h.Codec].Size + h.Size}
		}
		return nil
	})
	if finished(err) {
		if describeErr := source.describe(ctx, &info); describeErr != nil {
			err = describeErr
		}
	}
	info.Entries, info.Files, info.Size = summary.Entries, summary.Files, summary.Size
	return info, err
}

func (a *Archive) describe(ctx context.Context, info *Info) error {
	all, err := a.index.Snapshots(ctx)
	info.Snapshot, info.ArchiveSize, info.Snapshots = a.Snapshot(), a.index.Size(), len(all)
	info.Encrypted, info.Recovery = a.index.Lock.Key != nil, float64(a.index.Recovery)/100
	info.Deduplicated = (a.index.Features|a.index.Latest().Features)&format.Deduplicated != 0
	return err
}
