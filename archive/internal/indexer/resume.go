package indexer

import (
	"context"
	"crypto/sha256"
	"math"
	"slices"

	"hzip/archive/internal/frames"
	"hzip/archive/internal/index"
	"hzip/format"
)

// Resume makes a started builder build on a stored snapshot, leaving out
// whatever of its index is damaged. Unless thorough, it trusts all block tables
// but the last.
func (b *Builder) Resume(ctx context.Context, last *index.Snapshot, thorough bool) error {
	b.archive = last.Archive.File
	catalog, err := last.Catalog(ctx)
	if err != nil {
		return err
	}
	if catalog == nil {
		// The last blocks may be lost too, and their positions must not mean anything new.
		const margin = 1 << 50
		err := b.takeBlocks(ctx, last, 0)
		b.catalog.ContentEnd += min(margin, (math.MaxInt64-b.catalog.ContentEnd)/2)
		return err
	}
	b.catalog = format.Catalog{
		ContentEnd: catalog.ContentEnd, ChunkTables: slices.Clone(catalog.ChunkTables), Bad: slices.Clone(catalog.Bad),
	}
	if sound, err := b.archive.Sound(last.Manifest.Catalog, format.FrameCatalog); err != nil {
		return err
	} else if sound {
		b.lastCatalog, _ = catalog.Append(nil) // it was parsed, so it is within the limits
		b.lastCatalogAt = last.Manifest.Catalog
	}
	if err := b.resumePages(ctx, catalog.Pages); err != nil {
		return err
	}
	for i, table := range catalog.BlockTables {
		isLast := i == len(catalog.BlockTables)-1
		if thorough || isLast {
			rows, err := last.Archive.BlockTable(table)
			if frames.IsDamage(err) {
				return b.takeBlocks(ctx, last, table.Start)
			}
			if err != nil {
				return err
			}
			if isLast && len(rows) < format.MaxBlockRows {
				b.blocks, b.storedBlocks = slices.Clone(rows), len(rows)
			}
		}
		b.catalog.BlockTables = append(b.catalog.BlockTables, table)
	}
	return nil
}

// takeBlocks lists the blocks from position on in new tables.
func (b *Builder) takeBlocks(ctx context.Context, last *index.Snapshot, position int64) error {
	for row, err := range last.Blocks(ctx, position) {
		if err == nil {
			err = b.AddBlock(row)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// resumePages notes the pages of which two sound copies are stored.
func (b *Builder) resumePages(ctx context.Context, rows []format.PageRow) error {
	b.earlier = make(map[pageHash]format.Twin, len(rows))
	for _, row := range rows {
		if err := ctx.Err(); err != nil || row.Frames.Copy == 0 {
			return err
		}
		hash, err := frames.Load(b.archive, row.Frames, format.FrameHeaders, func(page []byte) (pageHash, error) {
			columns, err := format.PageColumns(page)
			return sha256.Sum256(columns), err
		})
		sound := err == nil
		if sound {
			sound, err = b.archive.Sound(row.Frames, format.FrameHeaders)
		}
		if sound {
			b.earlier[hash] = row.Frames
		} else if err != nil && !frames.IsDamage(err) {
			return err
		}
	}
	return nil
}
