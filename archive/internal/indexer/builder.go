// Package indexer writes what lets a reader find its way about a snapshot: its
// pages, tables, catalog and manifest.
package indexer

import (
	"bytes"

	"hzip/archive/internal/frames"
	"hzip/archive/internal/payload"
	"hzip/codec"
	"hzip/format"
)

// Builder indexes one snapshot after another, each building on the last.
type Builder struct {
	out     *frames.Writer
	folder  *Folder // nil for a file
	encoder *codec.Encoder
	draft   payload.Draft
	scratch []byte

	totals  format.Totals
	catalog format.Catalog
	pages
	tables

	lastCatalog   []byte
	lastCatalogAt format.Twin
}

// New returns a builder for the first snapshot of an archive. If shared, later
// snapshots will use its pages, so they are cut to suit and stored twice.
func New(encoder *codec.Encoder, shared bool) *Builder {
	return &Builder{encoder: encoder, pages: pages{shared: shared, earlier: map[PageHash]format.Twin{}}}
}

// Start begins a snapshot.
func (b *Builder) Start(out *frames.Writer) {
	b.out = out
	b.totals = format.Totals{}
	b.catalog.Pages = nil
	b.catalog.Gaps = nil
	b.catalog.Walk = nil
}

// SetGaps records where the snapshot is partial.
func (b *Builder) SetGaps(gaps []format.Gap) { b.catalog.Gaps = gaps }

// Totals counts the entries added to the snapshot so far.
func (b *Builder) Totals() format.Totals { return b.totals }

// ContentEnd returns the position that follows the last block added.
func (b *Builder) ContentEnd() int64 { return b.catalog.ContentEnd }

// SetBad records the content that is known to be damaged.
func (b *Builder) SetBad(spans []format.Span) { b.catalog.Bad = spans }

// write packs and stores one frame.
func (b *Builder) write(t format.FrameType, data []byte, parts ...int) (format.Ref, error) {
	if err := b.draft.Pack(t, b.out.Key, b.encoder, data, parts...); err != nil {
		return format.Ref{}, err
	}
	return b.out.Write(&b.draft)
}

// WriteHeaders stores a page as the headers of the entries from ordinal on.
func (b *Builder) WriteHeaders(page *format.PageBuilder, ordinal int64) error {
	var parts [4]int
	b.scratch, parts = page.Append(b.scratch[:0], ordinal)
	_, err := b.write(format.FrameHeaders, b.scratch, parts[:]...)
	return err
}

// Commit ends the snapshot, and completes m.
func (b *Builder) Commit(m *format.Manifest) (format.Twin, error) {
	if b.out.Offset == 0 {
		// Even the smallest archive holds its key twice.
		if err := b.out.WriteKey(); err != nil {
			return format.Twin{}, err
		}
	}
	if err := b.endContent(); err != nil {
		return format.Twin{}, err
	}
	if err := b.EndPage(); err != nil {
		return format.Twin{}, err
	}
	// The tables go between the two copies of the last page, so that one hole cannot take both.
	if err := b.writeBlockTable(); err != nil {
		return format.Twin{}, err
	}
	if err := b.endChunks(); err != nil {
		return format.Twin{}, err
	}
	if err := b.endPages(); err != nil {
		return format.Twin{}, err
	}
	if err := b.writeCatalog(); err != nil {
		return format.Twin{}, err
	}
	m.Totals = b.totals
	m.Catalog = b.lastCatalogAt
	at, err := b.out.Finish(m)
	if err != nil || b.folder == nil {
		return at, err
	}
	if err := b.listSnapshot(*m, at.Ref); err != nil || b.out.Commit == nil {
		return at, err
	}
	return at, b.out.Commit(nil)
}

func (b *Builder) writeCatalog() error {
	data, err := b.catalog.Append(nil)
	if err != nil || bytes.Equal(data, b.lastCatalog) {
		return err
	}
	b.lastCatalog = data
	b.lastCatalogAt, err = b.writeTwice(format.FrameCatalog, data)
	return err
}

func (b *Builder) writeTwice(t format.FrameType, data []byte) (format.Twin, error) {
	first, err := b.write(t, data)
	if err != nil {
		return format.Twin{}, err
	}
	second, err := b.out.Write(&b.draft)
	return format.Twin{Ref: first, Copy: second.Offset}, err
}
