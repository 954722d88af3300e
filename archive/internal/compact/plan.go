// Package compact copies some snapshots of an archive into a new one that holds
// nothing else. The content that they use keeps its order and closes ranks.
package compact

import (
	"context"
	"errors"
	"fmt"
	"io"

	"hzip/archive/internal/content"
	"hzip/archive/internal/frames"
	"hzip/archive/internal/index"
	"hzip/codec"
	"hzip/format"
)

// Plan knows which content the kept snapshots use, and where it will go.
type Plan struct {
	// Size estimates the new archive's length.
	Size int64

	kept     []*index.Snapshot
	latest   *index.Snapshot // its tables cover all content
	live     content.Spans
	moved    []int64 // the new position of each live span
	usesZstd bool
}

// NewPlan reads the index of the kept snapshots, given oldest first.
func NewPlan(ctx context.Context, kept []*index.Snapshot) (*Plan, error) {
	p := &Plan{kept: kept, latest: kept[0].Archive.Last}
	seen := map[int64]bool{}
	isNew := func(frame format.Twin) bool {
		if seen[frame.Offset] {
			return false
		}
		seen[frame.Offset] = true
		p.Size += 2 * (frame.End() - frame.Offset)
		return true
	}
	for _, s := range kept {
		isNew(s.At)
		if !isNew(s.Manifest.Catalog) {
			continue
		}
		var used []format.Span
		err := eachEntry(ctx, s, func(row format.PageRow) bool { return isNew(row.Frames) }, func(e *format.Entry) error {
			p.usesZstd = p.usesZstd || codec.ID(e.Codec) == codec.Zstd
			for _, x := range e.Extents {
				used = append(used, x.Span)
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
		p.live = content.Merge(append(p.live, used...))
	}
	var end int64
	for _, span := range p.live {
		p.moved, end = append(p.moved, end), end+span.Length
	}
	return p, p.addUpBlocks(ctx)
}

func eachEntry(ctx context.Context, s *index.Snapshot, want func(format.PageRow) bool, visit func(*format.Entry) error) error {
	defer s.Forget()
	catalog, err := s.Catalog(ctx)
	if err == nil && catalog == nil {
		err = frames.Damaged("its catalog is lost")
	}
	for cursor := s.Entries(ctx, want); err == nil; {
		var e *format.Entry
		if e, err = cursor.Next(); errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil && e.Status == format.Open {
			err = frames.Damaged("the checksum of " + e.Path + " is lost")
		}
		if err == nil {
			err = visit(e)
		}
	}
	return inSnapshot(s, err)
}

func inSnapshot(s *index.Snapshot, err error) error {
	if frames.IsDamage(err) {
		return fmt.Errorf("snapshot %d: %w", s.Number, err)
	}
	return err
}

func (p *Plan) addUpBlocks(ctx context.Context) error {
	for row, err := range p.latest.Blocks(ctx, 0) {
		if err != nil {
			return err
		}
		for _, part := range p.live.Within(row.Span) {
			p.Size += (row.Frame.End() - row.Frame.Offset) * part.Length / row.Length
		}
	}
	p.Size += p.Size / format.WholeShare * int64(p.latest.Archive.Recovery)
	return nil
}

// move returns where a span will be, and whether all of it is live.
func (p *Plan) move(span format.Span) (format.Span, bool) {
	i := p.live.Search(span.Start)
	if i == len(p.live) || p.live[i].Start > span.Start || p.live[i].End() < span.End() {
		return span, false
	}
	return format.Span{Start: p.moved[i] + span.Start - p.live[i].Start, Length: span.Length}, true
}
