package dedup

// This file checks what a new snapshot may take over against the server. Without it, a backup
// would know the index only from this machine's cache, and the data not at all. One bad frame
// ends the use of the cache, and makes the backup check everything that it uses again.

import (
	"context"
	"math/rand/v2"
	"slices"

	"hzip/archive/internal/content"
	"hzip/archive/internal/frames"
	"hzip/archive/internal/index"
	"hzip/archive/internal/problem"
	"hzip/format"
)

const (
	// The index and the data each have this budget. A request fetches one batch of frames.
	checkedBatches = 8
	checkedBytes   = 3584 << 10
	// shareBytes is how much is read of data that is over the budget.
	shareBytes = 1 << 20
)

// spotCheck reads the index that a reader would need, as far as the budget goes. It reads all of
// the data if that is within the budget too, and otherwise one share, the next for each snapshot.
func (h *History) spotCheck(ctx context.Context, old *index.Archive, parents []*index.Snapshot) error {
	last, catalog, err := old.LastWithCatalog(ctx)
	if err != nil || last == nil {
		return err
	}
	pages, err := pagesOf(ctx, parents)
	if err != nil {
		return err
	}
	turn, blocks, err := blocksInTurn(ctx, old, catalog)
	if err != nil {
		return err
	}

	indexFrames := slices.Concat(pages, last.Manifest.Catalog.Refs(), framesOf(catalog.BlockTables))
	indexBatches := old.Batches(h.present(indexFrames), checkedBytes)
	// Hosts that take turns must each come to all of their own pages.
	rand.Shuffle(len(indexBatches), func(i, j int) { indexBatches[i], indexBatches[j] = indexBatches[j], indexBatches[i] })
	indexBatches = indexBatches[:withinBudget(indexBatches)]

	var dataFrames []format.Ref
	for _, block := range blocks {
		dataFrames = append(dataFrames, block.Frame)
	}
	dataFrames = h.present(dataFrames)
	dataBatches := old.Batches(dataFrames, checkedBytes)
	if withinBudget(dataBatches) < len(dataBatches) {
		shares := old.Batches(dataFrames, shareBytes)
		dataBatches = []frames.Batch{shares[turn%int64(len(shares))]}
	}

	h.rotten, err = old.CheckStored(ctx, slices.Concat(indexBatches, dataBatches))
	for _, block := range blocks {
		if h.rotten[block.Frame] {
			h.markBad(block.Span)
		}
	}
	return err
}

// withinBudget returns how many of the first batches may be read. The first always may.
func withinBudget(batches []frames.Batch) int {
	var length int64
	for i, batch := range batches {
		length += batch.Length
		if i == checkedBatches || i > 0 && length > checkedBytes {
			return i
		}
	}
	return len(batches)
}

// pagesOf returns the copies of the snapshots' pages that readers try first.
func pagesOf(ctx context.Context, snapshots []*index.Snapshot) (pages []format.Ref, err error) {
	for _, s := range snapshots {
		catalog, err := s.Catalog(ctx)
		if err != nil {
			return nil, err
		}
		if catalog == nil {
			continue
		}
		for _, page := range catalog.Pages {
			pages = append(pages, page.Frames.Ref)
		}
	}
	return pages, nil
}

// blocksInTurn returns the blocks of one table, the next for each snapshot, and counts the
// turns that this table has had. It leaves out the blocks that are known to be bad.
func blocksInTurn(ctx context.Context, old *index.Archive, catalog *format.Catalog) (turn int64, blocks []format.BlockRow, err error) {
	turn = old.HighestNumber()
	tables := int64(len(catalog.BlockTables))
	if tables == 0 {
		return turn, nil, nil
	}
	rows, err := old.BlockTable(ctx, catalog.BlockTables[turn%tables])
	if err != nil && !problem.IsDamage(err) {
		return 0, nil, err
	}
	for _, row := range rows {
		if !content.Spans(catalog.Bad).Touches(row.Span) {
			blocks = append(blocks, row)
		}
	}
	return turn / tables, blocks, nil
}

func framesOf(tables []format.TableRow) (refs []format.Ref) {
	for _, table := range tables {
		refs = append(refs, table.Frame)
	}
	return refs
}

// present leaves out the frames whose parts are known to be missing or faulty.
func (h *History) present(refs []format.Ref) []format.Ref {
	return slices.DeleteFunc(refs, func(frame format.Ref) bool { return h.isAbsent(frame.Offset) })
}
