package dedup

import (
	"context"
	"math"
	"slices"

	"hzip/archive/internal/content"
	"hzip/archive/internal/frames"
	"hzip/archive/internal/index"
	"hzip/archive/internal/indexer"
	"hzip/archive/internal/problem"
	"hzip/format"
)

// readBase finds what a new snapshot can take over from the archive. It takes nothing that
// would have to be salvaged. Content whose tables are lost is marked bad, since what a scan
// would find in its place cannot be proved to be the same.
func (h *History) readBase(ctx context.Context, old *index.Archive, parents []*index.Snapshot) error {
	h.base.Pages = map[indexer.PageHash]format.Twin{}
	h.base.ReadChunks = func(table format.TableRow) ([]format.ChunkRow, error) { return old.ChunkTable(ctx, table) }
	if old.Folder != nil {
		if err := h.surveyParts(ctx, old, parents); err != nil {
			return err
		}
	}
	if old.IsDistant() {
		if err := h.spotCheck(ctx, old, parents); err != nil {
			return err
		}
	}
	h.reread = h.distrusts(old)
	for _, parent := range parents {
		if err := h.takePages(ctx, parent); err != nil {
			return err
		}
	}

	last, catalog, err := old.LastWithCatalog(ctx)
	if err != nil {
		return err
	}
	h.last = last
	if last != nil {
		h.base.ContentEnd = catalog.ContentEnd
		h.base.ChunkTables = catalog.ChunkTables
		h.bad = content.Merge(slices.Concat(h.bad, catalog.Bad))
		if err := h.takeBlockTables(ctx, catalog.BlockTables, h.distrusts(old) || h.mayLackBlocks()); err != nil {
			return err
		}
		if err := h.takeCatalog(ctx, catalog); err != nil {
			return err
		}
	}
	if old.Folder != nil {
		h.skipUnlistedContent()
		return nil
	}
	if last != old.Last {
		return h.skipLostContent(ctx, old.Last)
	}
	return nil
}

// distrusts reports whether stored data must be checked before it is used again. Damage to
// the index suggests more in the blocks.
func (h *History) distrusts(old *index.Archive) bool { return h.reread || len(old.Found()) > 0 }

// takePages notes the pages of which two sound copies are stored.
func (h *History) takePages(ctx context.Context, parent *index.Snapshot) error {
	catalog, err := parent.Catalog(ctx)
	if err != nil || catalog == nil {
		return err
	}
	archive := parent.Archive
	for rows := range slices.Chunk(catalog.Pages, index.PagesAtOnce) {
		var refs []format.Ref
		for _, row := range rows {
			refs = append(refs, row.Frames.Ref)
		}
		archive.ExpectMetadata(ctx, refs...)
		for _, row := range rows {
			if row.Frames.Copy == 0 {
				return nil // it is a packed archive, whose pages are stored once
			}
			if err := h.takePage(ctx, archive, row.Frames); err != nil {
				return err
			}
		}
	}
	return nil
}

func (h *History) takePage(ctx context.Context, archive *index.Archive, page format.Twin) error {
	hash, err := frames.Load(ctx, archive.Reader, page, format.FrameHeaders, indexer.HashPage)
	if problem.IsDamage(err) {
		return nil
	}
	if err != nil {
		return err
	}
	// The second copies lie among the data, where each would take a request. On a server
	// they are trusted as the data is: if their part is there.
	checked := page
	if archive.IsDistant() && !h.reread && !h.isAbsent(page.Copy) {
		checked.Copy = 0
	}
	sound, err := archive.Sound(ctx, checked, format.FrameHeaders)
	if sound {
		h.base.Pages[hash] = page
	}
	return err
}

// takeBlockTables reads only the last table, unless it is to check all.
func (h *History) takeBlockTables(ctx context.Context, tables []format.TableRow, checkAll bool) error {
	if checkAll {
		h.last.Archive.ExpectMetadata(ctx, framesOf(tables)...)
	}
	var absent []format.Span
	for i, table := range tables {
		isLast := i == len(tables)-1
		if checkAll || isLast {
			rows, err := h.last.Archive.BlockTable(ctx, table)
			// The rows may have come from the cache, before the table was checked.
			if problem.IsDamage(err) || h.rotten[table.Frame] {
				h.markBad(table.Span)
				continue
			}
			if err != nil {
				return err
			}
			absent = append(absent, h.absent(rows)...)
			if isLast && len(rows) < format.MaxBlockRows {
				h.base.LastBlocks = rows
			}
		}
		h.base.BlockTables = append(h.base.BlockTables, table)
	}
	h.bad = content.Merge(append(h.bad, absent...))
	return nil
}

// takeCatalog notes the catalog if two sound copies of it are stored.
func (h *History) takeCatalog(ctx context.Context, catalog *format.Catalog) error {
	stored := h.last.Manifest.Catalog
	sound, err := h.last.Archive.Sound(ctx, stored, format.FrameCatalog)
	if err != nil || !sound {
		return err
	}
	h.base.CatalogAt = stored
	h.base.Catalog, err = catalog.Append(nil)
	return err
}

// skipLostContent moves the end of the content past all that the snapshots with lost
// catalogs stored, so that their positions never come to mean anything else.
func (h *History) skipLostContent(ctx context.Context, last *index.Snapshot) error {
	start := h.base.ContentEnd
	end := start
	for row, err := range last.Blocks(ctx, start) {
		if err != nil {
			return err
		}
		end = row.End()
	}
	// Their last blocks may be lost too.
	const margin = 1 << 50
	end += min(margin, (math.MaxInt64-end)/2)
	if end > start {
		h.markBad(format.Span{Start: start, Length: end - start})
	}
	h.base.ContentEnd = end
	return nil
}

func (h *History) markBad(span format.Span) { h.bad = content.Merge(append(h.bad, span)) }
