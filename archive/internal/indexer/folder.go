package indexer

// This file keeps the root of a folder, which takes the place of a file's footers.

import (
	"context"
	"slices"

	"hzip/archive/internal/content"
	"hzip/archive/internal/frames"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/seal"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// Every commit writes the root, so it holds only a few snapshots. The others go to lists.
const (
	maxRecent      = 16
	maxRecentBytes = 64 << 10
	maxListBytes   = format.MaxTableSize / 2
)

// Folder is a folder that is being written.
type Folder struct {
	Update storage.PartedUpdate
	Root   format.Root
	// ReadList returns the rows of a list that was stored before the update.
	ReadList func(format.TableRow) ([]format.Listed, error)

	ctx     context.Context
	written map[format.TableRow][]format.Listed // the lists of this update
}

// BeginFolder begins an update, on top of a root that is nil for a new folder.
func BeginFolder(ctx context.Context, update storage.PartedUpdate, root *format.Root, key *seal.Key, recovery uint16) (*Folder, error) {
	f := &Folder{Update: update, ctx: ctx, written: map[format.TableRow][]format.Listed{}}
	if root != nil {
		f.Root = *root
		f.Root.Numbers = slices.Clone(root.Numbers)
		f.Root.Lists = slices.Clone(root.Lists)
		f.Root.Recent = slices.Clone(root.Recent)
	}
	f.Root.Recovery = recovery
	return f, update.Begin(ctx, frames.Head(key), recovery)
}

// Output returns where the folder's next run goes.
func (f *Folder) Output(key *seal.Key) frames.Output {
	return frames.Output{
		To:       storage.Writer(f.ctx, f.Update),
		Offset:   f.Update.Size(),
		Features: format.Deduplicated | format.Format2,
		Key:      key,
		InFolder: true,
	}
}

// WriteTo makes the builder keep the root of a folder, unless that is nil.
func (b *Builder) WriteTo(folder *Folder) { b.folder = folder }

// listSnapshot adds a snapshot whose manifest has been written to the root.
func (b *Builder) listSnapshot(m format.Manifest, frame format.Ref) error {
	root := &b.folder.Root
	root.Add(format.Listed{Frame: frame, Manifest: &m})
	b.noteCatalog(m.Catalog, b.catalog.ContentEnd)
	if len(root.Recent) > maxRecent || len(format.AppendSnapshotList(nil, root.Recent)) > maxRecentBytes {
		if err := b.writeList(); err != nil {
			return err
		}
	}
	return b.SetRoot()
}

// writeList moves all recent snapshots but the last to a list. As in a binary counter, that
// takes in the earlier lists that are no longer, so lists stay few.
func (b *Builder) writeList() error {
	f := b.folder
	last := len(f.Root.Recent) - 1
	rows := f.Root.Recent[:last:last]
	f.Root.Recent = slices.Clone(f.Root.Recent[last:])
	if len(rows) == 0 {
		return nil
	}
	for _, list := range slices.Backward(f.Root.Lists) {
		if list.Count > len(rows) || list.Count+len(rows) > format.MaxListRows {
			break
		}
		earlier, err := f.readList(list)
		if problem.IsDamage(err) {
			break // it stays, for a scan to stand in for
		}
		if err != nil {
			return err
		}
		joined := slices.Concat(earlier, rows)
		if len(format.AppendSnapshotList(nil, joined)) > maxListBytes {
			break
		}
		rows = joined
		delete(f.written, list)
		f.Root.Lists = f.Root.Lists[:len(f.Root.Lists)-1]
	}

	ref, err := b.write(format.FrameSnapshotList, format.AppendSnapshotList(nil, rows))
	list := format.NewListRow(rows, ref)
	f.written[list] = rows
	f.Root.Lists = append(f.Root.Lists, list)
	return err
}

// readList leaves out the snapshots that have been removed.
func (f *Folder) readList(list format.TableRow) ([]format.Listed, error) {
	if rows, ok := f.written[list]; ok {
		return rows, nil
	}
	rows, err := f.ReadList(list)
	return slices.DeleteFunc(rows, f.isRemoved), err
}

func (f *Folder) isRemoved(row format.Listed) bool {
	return !content.Spans(f.Root.Numbers).Touches(format.Span{Start: row.Manifest.Number, Length: 1})
}

// Keep removes from the root all snapshots but those with the numbers.
func (f *Folder) Keep(numbers content.Spans) {
	f.Root.Numbers = numbers
	f.Root.Recent = slices.DeleteFunc(f.Root.Recent, f.isRemoved)
	f.Root.Lists = slices.DeleteFunc(f.Root.Lists, func(list format.TableRow) bool { return !numbers.Touches(list.Span) })
}

func (b *Builder) noteCatalog(catalog format.Twin, contentEnd int64) {
	root := &b.folder.Root
	root.Current = catalog
	root.ContentEnd = max(root.ContentEnd, contentEnd)
	root.Stale = false
}

// SetRoot gives the update the root as it is now, for its next commit.
func (b *Builder) SetRoot() error {
	if err := b.draft.Pack(format.FrameRoot, b.out.Key, b.encoder, b.folder.Root.Append(nil)); err != nil {
		return err
	}
	b.folder.Update.SetRoot(b.out.Detached(&b.draft))
	return nil
}

// endContent keeps the tables that follow out of a part full of content. Later catalogs go on
// listing them, so a prune could not delete that part without room to write them again.
func (b *Builder) endContent() error {
	if b.folder == nil {
		return nil
	}
	return b.folder.Update.EndLargePart(b.folder.ctx)
}

// IsSaveDue reports whether SaveContent is now worth its cost.
func (b *Builder) IsSaveDue() bool { return b.folder != nil && b.folder.Update.IsSaveDue() }

// SaveContent commits the content so far, without a snapshot. If this writer is interrupted,
// the next one finds its chunks, and need not store them again.
func (b *Builder) SaveContent() error {
	if err := b.endContent(); err != nil {
		return err
	}
	if err := b.writeBlockTable(); err != nil {
		return err
	}
	if len(b.chunks) > 0 {
		if err := b.writeChunkTable(); err != nil {
			return err
		}
	}
	tables := b.catalog
	tables.Pages = nil
	tables.Gaps = nil
	tables.Walk = nil
	if err := b.SetTables(&tables); err != nil {
		return err
	}
	if err := b.SetRoot(); err != nil {
		return err
	}
	return b.folder.Update.Save(b.folder.ctx, nil)
}

// SetTables writes a catalog that has no pages, and makes it the root's current one.
func (b *Builder) SetTables(tables *format.Catalog) error {
	data, err := tables.Append(nil)
	if err != nil {
		return err
	}
	twin, err := b.writeTwice(format.FrameCatalog, data)
	b.noteCatalog(twin, tables.ContentEnd)
	return err
}

// WriteRemoved stores a list of removed snapshots, for the root to point to.
func (b *Builder) WriteRemoved(ids []format.SnapshotID) (format.Twin, error) {
	return b.writeTwice(format.FrameRemoved, format.AppendSnapshotIDs(nil, ids))
}
