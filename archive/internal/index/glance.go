package index

// This file lists the other snapshots for a reader that needs only one. Damage to the others
// does not concern that reader, so it is neither noted nor worked around by a scan.

import (
	"context"
	"slices"

	"hzip/archive/internal/frames"
	"hzip/archive/internal/problem"
	"hzip/format"
)

// Glance returns the snapshots whose manifests are sound, in no order. Each of a file's takes a
// read, so it goes back only as far as the limit, unless the limit is 0.
func (a *Archive) Glance(ctx context.Context, limit int) ([]*Snapshot, error) {
	if a.Folder != nil {
		return a.glanceAtFolder(ctx)
	}
	reader := a.Aside()
	var all []*Snapshot
	for s := a.Last; s != nil; {
		all = append(all, s)
		if s.Previous.Offset == 0 || len(all) == limit {
			break
		}
		m, err := frames.Load(ctx, reader, s.Previous, format.FrameManifest, format.ParseManifest)
		if err == nil {
			s, err = a.newSnapshot(m, s.Previous)
		}
		if problem.IsDamage(err) {
			break
		}
		if err != nil {
			return nil, err
		}
	}
	return all, nil
}

func (a *Archive) glanceAtFolder(ctx context.Context) ([]*Snapshot, error) {
	reader := a.Aside()
	rows := slices.Clone(a.Folder.Root.Recent)
	for _, list := range a.Folder.Root.Lists {
		listed, err := frames.Load(ctx, reader, format.Twin{Ref: list.Frame}, format.FrameSnapshotList, list.ParseSnapshots)
		if problem.IsDamage(err) {
			continue
		}
		if err != nil {
			return nil, err
		}
		rows = append(rows, listed...)
	}

	var all []*Snapshot
	for _, row := range rows {
		if a.Folder.Has(row.Manifest.Number) {
			all = append(all, a.snapshotOf(row))
		}
	}
	return all, nil
}
