package frames

// This file checks frames against what a server holds, in few requests.

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"hzip/archive/internal/problem"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// Batch is frames that lie so close together that one request fetches them all.
type Batch struct {
	format.Span
	Frames []format.Ref
}

// Batches groups the frames of an archive on a server, in the order of their offsets. A batch
// is no longer than maxLength, unless it is one frame.
func (r *Reader) Batches(frames []format.Ref, maxLength int64) []Batch {
	sorted := slices.SortedFunc(slices.Values(frames), func(a, b format.Ref) int { return cmp.Compare(a.Offset, b.Offset) })
	var batches []Batch
	var limit int64 // where the last batch must end
	for _, frame := range slices.Compact(sorted) {
		if frame.End() > limit {
			batches = append(batches, Batch{Span: format.Span{Start: frame.Offset}})
			limit = frame.Offset + min(maxLength, r.stretchEnd(frame.Offset)-frame.Offset)
		}
		last := &batches[len(batches)-1]
		last.Frames = append(last.Frames, frame)
		last.Length = max(last.Length, frame.End()-last.Start)
	}
	return batches
}

// stretchEnd returns where the file that holds an offset stops holding the offsets after it.
func (r *Reader) stretchEnd(offset int64) int64 {
	if r.distant.folder == nil {
		return r.Size()
	}
	stretch, _ := r.distant.folder.Locate(offset)
	return stretch.End()
}

// CheckStored reads batches from the server, never from the cache. It notes and returns the
// frames that fail their checksums.
func (r *Reader) CheckStored(ctx context.Context, batches []Batch) (bad map[format.Ref]bool, err error) {
	for _, batch := range batches {
		r.distant.fetcher.Expect(ctx, batch.Span)
	}
	bad = map[format.Ref]bool{}
	var stored []byte
	for _, batch := range batches {
		for _, frame := range batch.Frames {
			length := format.FrameHeaderSize + frame.Length
			stored = slices.Grow(stored[:0], length)[:length]
			if err := storage.Fill(ctx, r.archive, stored, frame.Offset); err != nil {
				return nil, err
			}
			if !isSound(stored, frame) {
				bad[frame] = true
				_ = r.Note(frame.Offset, problem.Damaged(fmt.Sprintf("the frame at offset %d is not sound", frame.Offset)))
			}
		}
	}
	return bad, nil
}
