package frames

// This file spares a reader requests, and waiting for them, if its archive is on a server.

import (
	"context"
	"sync"
	"sync/atomic"

	"hzip/archive/internal/problem"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// aroundCatalog is how much is fetched from ahead of a catalog, where its pages and its last
// tables lie.
const aroundCatalog = 384 << 10

// distant is nil for an archive on this machine.
type distant struct {
	fetcher *storage.Fetcher
	folder  storage.Parted // nil for a file
	cache   storage.FrameCache
	// The cache is used only if it is wanted, and only until it is bypassed.
	wanted, bypassed atomic.Bool
	forget           sync.Once
}

// IsDistant reports whether the archive is on a server.
func (r *Reader) IsDistant() bool { return r.distant != nil }

// UseCache lets metadata come from this machine's cache. It is for readers, and for a backup,
// which checks what it builds on. Whatever deletes, copies or judges must not call it.
func (r *Reader) UseCache() {
	if r.distant != nil {
		r.distant.wanted.Store(true)
	}
}

// Note records err if it is damage, and returns it. Damage also empties the archive's cache,
// which may hold sound copies of frames that the server has lost.
func (r *Reader) Note(offset int64, err error) error {
	if r.distant != nil && problem.IsDamage(err) {
		r.BypassCache()
		r.distant.forget.Do(r.distant.cache.Forget)
	}
	return r.Findings.Note(offset, err)
}

// BypassCache makes all further reads go to the archive itself, as a check of it must.
func (r *Reader) BypassCache() {
	if r.distant != nil {
		r.distant.bypassed.Store(true)
	}
}

func spanOf(frame format.Ref) format.Span {
	return format.Span{Start: frame.Offset, Length: frame.End() - frame.Offset}
}

// ExpectBlock says that a block will soon be read.
func (r *Reader) ExpectBlock(ctx context.Context, frame format.Ref) {
	if r.distant != nil && !r.Shifted() {
		r.distant.fetcher.ExpectNext(ctx, spanOf(frame))
	}
}

// ExpectMetadata says that some metadata frames will soon be read.
func (r *Reader) ExpectMetadata(ctx context.Context, frames ...format.Ref) {
	d := r.distant
	if d == nil || r.Shifted() {
		return
	}
	var spans []format.Span
	for _, frame := range frames {
		file, mayCache := d.fileOf(frame)
		if !mayCache || !d.cache.MayHave(file, frame) {
			spans = append(spans, spanOf(frame))
		}
	}
	d.fetcher.Expect(ctx, spans...)
}

func (d *distant) fileOf(frame format.Ref) (file string, mayCache bool) {
	if !d.wanted.Load() || d.bypassed.Load() {
		return "", false
	}
	if d.folder == nil {
		return "", true
	}
	_, part := d.folder.Locate(frame.Offset)
	if part == nil {
		return "", false
	}
	return storage.PartPath(part.Name), true
}

// fillMetadata reads a whole frame, as it is stored, from the cache or else from the server.
func (d *distant) fillMetadata(ctx context.Context, from storage.Reader, p []byte, frame format.Ref, layout format.FrameType) error {
	file, mayCache := d.fileOf(frame)
	if mayCache {
		if cached := d.cache.Recall(ctx, file, frame); isSound(cached, frame) {
			copy(p, cached)
			return nil
		}
	}
	if layout == format.FrameCatalog {
		d.expectAround(ctx, frame)
	}
	if err := storage.Fill(ctx, from, p, frame.Offset); err != nil {
		return err
	}
	if mayCache && isSound(p, frame) {
		d.cache.Remember(file, frame, p)
	}
	return nil
}

func (d *distant) expectAround(ctx context.Context, catalog format.Ref) {
	start := max(0, catalog.Offset-aroundCatalog)
	if d.folder != nil {
		stretch, _ := d.folder.Locate(catalog.Offset)
		start = max(start, stretch.Start)
	}
	d.fetcher.Expect(ctx, format.Span{Start: start, Length: catalog.End() - start})
}

func isSound(stored []byte, ref format.Ref) bool {
	frame, err := format.ParseFrame(stored)
	isWhole := err == nil && frame.Ref == ref && len(stored) == format.FrameHeaderSize+ref.Length
	return isWhole && frame.Check(stored[format.FrameHeaderSize:]) == nil
}
