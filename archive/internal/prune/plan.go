package prune

import (
	"context"

	"hzip/archive/internal/content"
	"hzip/archive/internal/identity"
	"hzip/archive/internal/index"
	"hzip/format"
)

// plan knows which content the kept snapshots use, and where it will go. Live content
// keeps its order, with the gaps removed.
type plan struct {
	// Size estimates the new archive's length.
	Size int64

	old     *index.Archive
	all     []*index.Snapshot
	kept    []*index.Snapshot
	without *exclusion
	ledger  *identity.Ledger
	removed *format.Removed // for the new archive
	highest int64           // the highest number that has been used
	latest  *index.Snapshot // the last that has a catalog, and so lists the most content
	live    content.Spans
	moved   []int64 // the new position of each live span
	largest int64   // the length of the largest block
	guessed effort  // for the runs that do not record theirs
}

// newPlan reads the index of the kept snapshots. They and all are in the order of their
// numbers. Highest is the highest number that a snapshot, or the remains of one, has had.
func newPlan(ctx context.Context, all, kept []*index.Snapshot, without *exclusion, highest int64) (*plan, error) {
	p := &plan{old: kept[0].Archive, all: all, kept: kept, without: without, highest: highest}
	used, err := usageOf(ctx, kept)
	if err == nil && without != nil {
		used.content, err = without.contentOf(ctx, kept)
	}
	if err != nil {
		return nil, err
	}
	p.live = used.content
	p.Size = used.indexSize

	var end int64
	for _, span := range p.live {
		p.moved = append(p.moved, end)
		end += span.Length
	}
	if p.latest, _, err = p.old.LastWithCatalog(ctx); err != nil {
		return nil, err
	}
	p.largest, err = p.addUpBlocks(ctx)
	p.guessed = guessEffort(used.usesZstd, p.largest)
	return p, err
}

// addUpBlocks completes the estimate, and returns the length of the largest block.
func (p *plan) addUpBlocks(ctx context.Context) (largest int64, err error) {
	for row, err := range p.latest.Blocks(ctx, 0) {
		if err != nil {
			return 0, err
		}
		largest = max(largest, row.Length)
		for _, part := range p.live.Within(row.Span) {
			p.Size += (row.Frame.End() - row.Frame.Offset) * part.Length / row.Length
		}
	}
	p.Size += p.Size / format.WholeShare * int64(p.old.Recovery)
	return largest, nil
}

// move returns where a span will be, and whether all of it is live.
func (p *plan) move(span format.Span) (format.Span, bool) {
	i := p.live.Search(span.Start)
	if i == len(p.live) || p.live[i].Start > span.Start || p.live[i].End() < span.End() {
		return span, false
	}
	return format.Span{Start: p.moved[i] + span.Start - p.live[i].Start, Length: span.Length}, true
}
