package prune

// This file prunes a folder, in steps that each leave a sound archive. The first commits the
// removal and deletes the parts that are wholly dead, which needs no room. Each further one
// writes the live frames of a few parts to new ones, commits, and then deletes the old ones.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"hzip/archive/internal/content"
	"hzip/archive/internal/frames"
	"hzip/archive/internal/fsys"
	"hzip/archive/internal/identity"
	"hzip/archive/internal/index"
	"hzip/archive/internal/indexer"
	"hzip/archive/internal/pipeline"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// leastStep is how many live bytes a step may move. It may also use half of the room that the
// steps before it have freed, so a large folder takes few commits.
const leastStep = 24 << 20

type folderPruner struct {
	*pruner
	*folderPlan
	ctx    context.Context
	update storage.PartedUpdate
	folder *indexer.Folder
	index  *indexer.Builder
	out    *frames.Writer
	mover  *mover

	// waiting are the parts whose turn to be written again has not come.
	waiting map[format.PartName]bool
	// gone is the content of the blocks, or the bytes of them, that the step has dropped.
	gone content.Collector
	// doomed is the content that any step will drop.
	doomed content.Spans
	damage error // the first that has kept a part from being written again
}

func (p *pruner) planForFolder(ctx context.Context, all []*index.Snapshot) (*folderPlan, error) {
	if lost := p.old.Folder.LostRecord(); lost != nil {
		return nil, fmt.Errorf("%w; nothing can be changed until it is repaired", lost)
	}
	if len(all) > 0 || p.old.Folder.Count() > 0 {
		if err := p.choose(ctx, withLost(all, p.old)); err != nil {
			return nil, err
		}
	} else if _, err := p.named(nil); err != nil {
		return nil, err
	}
	plan, err := planFolder(ctx, p.old, p.Kept, p.ledger, p.MaxUnused)
	if err != nil {
		return nil, err
	}
	if err := p.checkKept(ctx, plan); err != nil {
		return nil, err
	}
	p.NewSize = plan.estimate()
	return plan, nil
}

// withLost adds, in their places, the snapshots of a folder whose manifests are lost.
func withLost(found []*index.Snapshot, a *index.Archive) []*index.Snapshot {
	all := slices.Clone(found)
	numbers := numbersOf(found)
	for _, listed := range a.Folder.Root.Numbers {
		for _, lost := range numbers.Outside(listed) {
			for number := lost.Start; number < lost.End(); number++ {
				all = append(all, remains(number, format.Time{}))
			}
		}
	}
	slices.SortFunc(all, func(a, b *index.Snapshot) int { return int(a.Number - b.Number) })
	return all
}

func (p *pruner) pruneFolder(ctx context.Context, lock storage.Lock, plan *folderPlan, all []*index.Snapshot) (err error) {
	hasDeadParts := false
	for _, part := range plan.parts {
		hasDeadParts = hasDeadParts || !part.isNeeded && part.live == 0
	}
	isIdle := len(p.Removed) == 0 && len(plan.rewrite) == 0 && !hasDeadParts && !p.old.Folder.Root.Stale
	// Release 1.1 does not record that a purge is due, so a run with patterns always ends in one.
	p.PurgeDue = p.PurgeDue || len(p.Exclude) > 0 && (!isIdle || plan.survey.Strays > 0)
	mustEndPurge := p.endsPurge && p.PurgeDue
	if isIdle && plan.survey.Strays == 0 && !mustEndPurge {
		p.NewSize = p.OldSize
		return nil
	}

	update, err := lock.Append(ctx, lock.Size())
	if err != nil {
		return err
	}
	defer func() { err = problem.Also(err, update.Abort()) }()
	parted, ok := update.(storage.PartedUpdate)
	if !ok {
		return errors.New("internal error: the update of a folder has no parts")
	}
	pool := p.startPool(all, indexer.LargestBlock(plan.allRows()))
	defer pool.Close()
	f := &folderPruner{pruner: p, folderPlan: plan, ctx: ctx, update: parted}
	if err := f.begin(pool, all); err != nil {
		return err
	}

	if err := f.commitRemoval(); err != nil {
		return err
	}
	if !isIdle {
		err = f.reclaim()
	}
	if err == nil && f.damage == nil && mustEndPurge {
		err = f.endPurge()
	}
	if fsys.IsFull(err) {
		return fmt.Errorf("%w: the snapshots are removed, but there is no room to write parts again: %w", problem.ErrIncomplete, err)
	}
	if err == nil && f.damage != nil {
		return fmt.Errorf("the snapshots are removed, but not all their space is freed: %w", problem.At(p.place.Name(), f.damage))
	}
	return err
}

func (f *folderPruner) begin(pool *pipeline.Pool, all []*index.Snapshot) (err error) {
	old := f.pruner.old
	if f.folder, err = indexer.BeginFolder(f.ctx, f.update, old.Folder.Root, old.Key, old.Recovery); err != nil {
		return err
	}
	if f.out, err = frames.NewWriter(f.folder.Output(old.Key)); err != nil {
		return err
	}
	encoder, err := indexer.NewEncoder(effort{Level: 1})
	if err != nil {
		return err
	}
	f.index = indexer.New(encoder, true)
	f.index.WriteTo(f.folder)
	f.index.Start(f.out)
	f.mover = newMover(f, pool, all)
	return nil
}

func (f *folderPruner) commitRemoval() (err error) {
	if f.folder.Root.Removed, err = f.ledger.AfterRemoving(f.ctx, f.Removed); err != nil {
		return err
	}
	f.folder.Root.Removed.PurgeDue = f.PurgeDue
	f.folder.Keep(numbersOf(f.Kept))
	f.folder.Root.Stale = f.folder.Root.Stale || slices.ContainsFunc(f.pruner.old.Folder.Record().Parts, func(part format.Part) bool {
		return f.isDeadAtOnce(&part)
	})
	return f.commit(f.isDeadAtOnce)
}

// commit deletes nothing until the new record is in place.
func (f *folderPruner) commit(isDead func(*format.Part) bool) error {
	if err := f.index.SetRoot(); err != nil {
		return err
	}
	f.update.DropParts(isDead)
	if err := f.update.Save(f.ctx, nil); err != nil {
		return err
	}
	if err := f.update.Sweep(f.ctx); err != nil {
		return err
	}
	f.Committed = true
	f.NewSize = f.update.Stored()
	return nil
}

func (f *folderPruner) reclaim() error {
	f.waiting = map[format.PartName]bool{}
	for _, part := range f.rewrite {
		f.waiting[part.Name] = true
	}
	f.dropUnheldBlocks()
	f.doomed = f.findDoomed()

	left := f.rewrite
	for {
		room := cmp.Or(f.LeastStep, leastStep) + max(0, f.OldSize-f.NewSize)/2
		count := 0
		for count < len(left) && (count == 0 || left[count].live <= room) {
			room -= left[count].live
			count++
		}
		if err := f.step(left[:count]); err != nil {
			return err
		}
		left = left[count:]
		if len(left) == 0 {
			return nil
		}
	}
}

// dropUnheldBlocks takes off the tables the blocks whose parts are gone, or are about to go.
func (f *folderPruner) dropUnheldBlocks() {
	for _, span := range f.lost {
		f.gone.Add(span)
	}
	for _, table := range f.tables {
		count := len(table.rows)
		table.rows = slices.DeleteFunc(table.rows, func(row format.BlockRow) bool {
			_, in := f.pruner.old.Folder.Locate(row.Frame.Offset)
			isHeld := in != nil && f.parts[in.Name].isNeeded
			if !isHeld {
				f.gone.Add(row.Span)
			}
			return !isHeld
		})
		table.changed = table.changed || len(table.rows) < count
	}
}

// findDoomed lets a chunk table be written again once, and not in every step that touches it.
func (f *folderPruner) findDoomed() content.Spans {
	doomed := slices.Clone(f.gone.Spans())
	for _, part := range f.rewrite {
		for _, place := range part.blocks {
			if row := f.rowAt(place); row != nil {
				doomed = append(doomed, f.live.Outside(row.Span)...)
			}
		}
	}
	return content.Merge(doomed)
}

// rowAt returns nil for a block that has been dropped.
func (p *folderPlan) rowAt(place blockPlace) *format.BlockRow {
	rows := p.tables[place.table].rows
	i, found := slices.BinarySearchFunc(rows, place.start, func(row format.BlockRow, start int64) int { return cmp.Compare(row.Start, start) })
	if !found || rows[i].Frame.Offset == 0 {
		return nil
	}
	return &rows[i]
}

// step writes some parts again, and the tables that change with them.
func (f *folderPruner) step(parts []*partUse) error {
	moved := map[format.PartName]bool{}
	var freed []format.Span
	parts, firstOfLater := f.sortByCopy(parts)
	for i, part := range parts {
		if i == firstOfLater {
			if err := f.update.EndPart(f.ctx); err != nil {
				return err
			}
		}
		err := f.mover.move(part)
		if problem.IsDamage(err) {
			f.damage = cmp.Or(f.damage, err)
			continue
		}
		if err != nil {
			return err
		}
		delete(f.waiting, part.Name)
		moved[part.Name] = true
		freed = append(freed, part.Stretches...)
	}

	// The tables get a part of their own, since the next step may replace them.
	if err := f.update.EndPart(f.ctx); err != nil {
		return err
	}
	if err := f.writeTables(content.Merge(freed)); err != nil {
		return err
	}
	if err := f.shortenRemoved(); err != nil {
		return err
	}
	inUse := slices.Concat(f.tableFrames(), spansOf(f.folder.Root.Current), removedFrames(&f.folder.Root))
	inUse = content.Merge(inUse)

	needed := f.needed
	return f.commit(func(part *format.Part) bool {
		if moved[part.Name] {
			return true
		}
		isHead := len(part.Stretches) == 0
		return !isHead && !f.waiting[part.Name] && !holdsAny(part, needed) && !holdsAny(part, inUse)
	})
}

// sortByCopy keeps the two copies of a page in different parts on a server, as a backup does. It
// puts the parts that hold second copies last, and returns where those parts begin.
func (f *folderPruner) sortByCopy(parts []*partUse) (sorted []*partUse, firstOfLater int) {
	if !storage.IsURL(f.update.Name()) {
		return parts, len(parts)
	}
	var later []*partUse
	for _, part := range parts {
		if holdsAny(part.Part, f.laterCopies) {
			later = append(later, part)
		} else {
			sorted = append(sorted, part)
		}
	}
	return append(sorted, later...), len(sorted)
}

// shortenRemoved moves a long list of removed snapshots out of the root, which every commit
// writes. The removal itself is committed with the list in the root, since that needs no room.
func (f *folderPruner) shortenRemoved() (err error) {
	const maxInRoot = 32
	removed := f.folder.Root.Removed
	if len(removed.IDs) <= maxInRoot {
		return nil
	}
	removed.Earlier, err = f.index.WriteRemoved(identity.Latest(slices.Concat(f.ledger.EarlierRemoved(), removed.IDs)))
	removed.IDs = nil
	return err
}

// removedFrames returns the offsets of the frames that list a folder's removed snapshots.
func removedFrames(root *format.Root) []format.Span {
	if root.Removed == nil || root.Removed.Earlier.Offset == 0 {
		return nil
	}
	return spansOf(root.Removed.Earlier)
}

// writeTables stores the tables that have changed or lie at freed offsets, and a catalog.
func (f *folderPruner) writeTables(freed content.Spans) (err error) {
	f.catalog.BlockTables = nil
	for _, table := range f.tables {
		table.rows = slices.DeleteFunc(table.rows, func(row format.BlockRow) bool { return row.Frame.Offset == 0 })
		if len(table.rows) == 0 {
			continue
		}
		if table.changed || freed.Touches(spanOf(table.Frame)) {
			if table.TableRow, err = f.index.WriteBlocks(table.rows); err != nil {
				return err
			}
			table.changed = false
		}
		f.catalog.BlockTables = append(f.catalog.BlockTables, table.TableRow)
	}
	if err := f.writeChunkTables(freed); err != nil {
		return err
	}
	if err := f.index.SetTables(&f.catalog); err != nil {
		return err
	}
	f.folder.Root.Moved = f.folder.Root.Current
	return nil
}

// writeChunkTables takes out the chunks whose content is gone, so that no backup counts on them.
func (f *folderPruner) writeChunkTables(freed content.Spans) error {
	gone := f.gone.Spans()
	var tables []format.TableRow
	for _, table := range f.catalog.ChunkTables {
		isOld := table.Frame.Offset < f.pruner.old.Size()
		mustMove := freed.Touches(spanOf(table.Frame))
		if !isOld || !mustMove && !gone.Touches(table.Span) {
			tables = append(tables, table)
			continue
		}
		rows, err := f.pruner.old.ChunkTable(f.ctx, table)
		if err != nil {
			return err
		}
		rows = slices.DeleteFunc(rows, func(row format.ChunkRow) bool { return f.doomed.Touches(row.Span) })
		if len(rows) == 0 {
			continue
		}
		if mustMove || len(rows) < table.Count {
			if table, err = f.index.WriteChunks(rows); err != nil {
				return err
			}
		}
		tables = append(tables, table)
	}
	f.catalog.ChunkTables = tables
	f.gone = content.Collector{}
	return nil
}
