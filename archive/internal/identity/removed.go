package identity

// This file keeps the list of the snapshots that have been pruned from an archive.

import (
	"context"
	"slices"

	"hzip/archive/internal/frames"
	"hzip/archive/internal/index"
	"hzip/archive/internal/problem"
	"hzip/format"
)

type removals struct {
	// LostRemovals is the damage that has cost the older part of a folder's list, or nil.
	LostRemovals error

	earlier      []format.SnapshotID // from a folder's frames
	recent       []format.SnapshotID // from its root, or from a file's manifest
	isRemoved    map[format.SnapshotID]bool
	unlistedUpTo int64
	earlierAt    format.Twin
}

func (r *removals) loadRemovals(ctx context.Context, a *index.Archive, snapshots []*index.Snapshot) (err error) {
	r.isRemoved = map[format.SnapshotID]bool{}
	var stored *format.Removed
	switch {
	case a.Folder != nil:
		stored = a.Folder.Root.Removed
	case len(snapshots) > 0:
		stored = snapshots[0].Removed
	}
	if stored == nil {
		r.unlistedUpTo, err = prunedWithoutList(ctx, a, snapshots)
		return err
	}

	r.recent = stored.IDs
	r.unlistedUpTo = stored.UnlistedUpTo
	r.earlier, err = loadEarlier(ctx, a)
	switch {
	case problem.IsDamage(err):
		r.LostRemovals = err
	case err != nil:
		return err
	default:
		r.earlierAt = stored.Earlier
	}
	for _, id := range slices.Concat(r.earlier, r.recent) {
		r.isRemoved[id] = true
	}
	return nil
}

// loadEarlier reads the removed IDs that a folder keeps outside its root. A file has none.
func loadEarlier(ctx context.Context, a *index.Archive) ([]format.SnapshotID, error) {
	if a.Folder == nil || a.Folder.Root.Removed == nil || a.Folder.Root.Removed.Earlier.Offset == 0 {
		return nil, nil
	}
	return frames.Load(ctx, a.Reader, a.Folder.Root.Removed.Earlier, format.FrameRemoved, format.ParseSnapshotIDs)
}

// prunedWithoutList returns format.Removed.UnlistedUpTo for an archive that has no list.
func prunedWithoutList(ctx context.Context, a *index.Archive, snapshots []*index.Snapshot) (int64, error) {
	var highest int64
	for _, s := range snapshots {
		if s.Provenance == nil {
			highest = s.Number
		}
	}
	if highest == 0 {
		return 0, nil
	}
	if isPruned, err := showsPrune(ctx, a, snapshots[0]); err != nil || !isPruned {
		return 0, err
	}
	return highest, nil
}

// showsPrune goes by what only a prune does. In a folder it commits a moved catalog. In a file
// it writes a copy of every index page ahead of the snapshot's blocks.
func showsPrune(ctx context.Context, a *index.Archive, first *index.Snapshot) (bool, error) {
	if a.Folder != nil {
		return a.Folder.Root.Moved.Offset != 0, nil
	}
	defer first.Forget()
	catalog, err := first.Catalog(ctx)
	if err != nil || catalog == nil || len(catalog.Pages) == 0 || first.Features&format.Deduplicated == 0 {
		return false, err
	}
	block, found, err := first.BlockFrom(ctx, 0)
	if problem.IsDamage(err) {
		return false, nil
	}
	lastPage := catalog.Pages[len(catalog.Pages)-1].Frames.Refs()
	return found && slices.ContainsFunc(lastPage, func(page format.Ref) bool { return page.Offset < block.Frame.Offset }), err
}

// marksOf returns the IDs under which a snapshot is listed once it is removed. A derived ID
// may differ between two copies of one backup, but their likeness does not.
func (l *Ledger) marksOf(ctx context.Context, s *index.Snapshot) ([]format.SnapshotID, error) {
	var marks []format.SnapshotID
	if l.originOf(s) != format.RandomID && hasBegun(s) {
		marks = append(marks, format.SnapshotID(likenessOf(s)))
	}
	id, err := l.ID(ctx, s)
	if problem.IsDamage(err) {
		return marks, nil // a damaged snapshot must be removable
	}
	return slices.Compact(append(marks, id)), err
}

// AfterRemoving returns the archive's list with some further snapshots. For a folder, it leaves
// the IDs of EarlierRemoved where they are stored.
func (l *Ledger) AfterRemoving(ctx context.Context, snapshots []*index.Snapshot) (*format.Removed, error) {
	ids := slices.Clone(l.recent)
	for _, s := range snapshots {
		if s.Salvaged {
			continue // remains have nothing to know them by
		}
		marks, err := l.marksOf(ctx, s)
		if err != nil {
			return nil, err
		}
		ids = append(ids, slices.DeleteFunc(marks, func(id format.SnapshotID) bool { return l.isRemoved[id] })...)
	}
	return &format.Removed{IDs: Latest(ids), UnlistedUpTo: l.unlistedUpTo, Earlier: l.earlierAt}, nil
}

// EarlierRemoved returns the removed IDs that a folder keeps outside its root.
func (l *Ledger) EarlierRemoved() []format.SnapshotID { return l.earlier }

// Latest forgets the oldest of more removed IDs than a list holds.
func Latest(ids []format.SnapshotID) []format.SnapshotID {
	return ids[max(0, len(ids)-format.MaxRemoved):]
}

// HasRemoved reports whether the archive has pruned a snapshot of another archive.
func (l *Ledger) HasRemoved(ctx context.Context, other *Ledger, s *index.Snapshot) (bool, error) {
	if len(l.isRemoved) == 0 {
		return false, nil
	}
	if hasBegun(s) && l.isRemoved[format.SnapshotID(likenessOf(s))] {
		return true, nil
	}
	id, err := other.ID(ctx, s)
	return err == nil && l.isRemoved[id], err
}

// UnlistedUpTo is as in format.Removed.
func (l *Ledger) UnlistedUpTo() int64 { return l.unlistedUpTo }
