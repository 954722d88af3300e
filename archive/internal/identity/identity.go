// Package identity says which snapshot is which, in one archive and between two.
//
// A backup draws a random ID, which every copy, prune and change of keys carries over. A packed
// archive and a backup by release 1.0 or 1.1 have none, so theirs is derived from what they
// record (derive.go), and is written down when they are first copied or written again. An
// archive also lists the IDs that it has removed (removed.go). copies.go finds a snapshot in
// another archive.
package identity

import (
	"context"

	"hzip/archive/internal/index"
	"hzip/archive/internal/series"
	"hzip/format"
)

// Ledger knows the IDs of the snapshots that one archive has, and has had.
type Ledger struct {
	// Arrivals has every snapshot.
	Arrivals series.Arrivals

	removals
	byLikeness map[likeness][]*index.Snapshot // each by rising number
	grouped    map[likeness]map[format.SnapshotID][]*index.Snapshot
	derived    map[*index.Snapshot]format.SnapshotID
	pages      map[format.PageRow]listDigest
	claimed    map[*index.Snapshot]bool // as the copy of a snapshot that has another ID
}

// Load makes the ledger of an archive that has those snapshots, by rising number.
func Load(ctx context.Context, a *index.Archive, snapshots []*index.Snapshot) (*Ledger, error) {
	l := &Ledger{
		Arrivals:   series.ArrivalsOf(snapshots),
		byLikeness: map[likeness][]*index.Snapshot{},
		grouped:    map[likeness]map[format.SnapshotID][]*index.Snapshot{},
		derived:    map[*index.Snapshot]format.SnapshotID{},
		pages:      map[format.PageRow]listDigest{},
		claimed:    map[*index.Snapshot]bool{},
	}
	for _, s := range snapshots {
		like := likenessOf(s)
		l.byLikeness[like] = append(l.byLikeness[like], s)
	}
	return l, l.loadRemovals(ctx, a, snapshots)
}

// ID returns a snapshot's ID. If that must be derived from a damaged index, the error is damage.
func (l *Ledger) ID(ctx context.Context, s *index.Snapshot) (format.SnapshotID, error) {
	if s.Provenance != nil {
		return s.Provenance.ID, nil
	}
	if id, isKnown := l.derived[s]; isKnown {
		return id, nil
	}
	return l.derive(ctx, s)
}

func (l *Ledger) originOf(s *index.Snapshot) format.IDOrigin {
	switch {
	case s.Provenance != nil:
		return s.Provenance.IDOrigin
	case s.Number <= l.unlistedUpTo:
		return format.DerivedAfterPrune
	}
	return format.DerivedID
}

// Manifest returns the start of a manifest for writing a snapshot again, here or in another
// archive. It has all that makes the snapshot itself, and nothing that depends on where it is stored.
func (l *Ledger) Manifest(ctx context.Context, s *index.Snapshot) (*format.Manifest, error) {
	m := &format.Manifest{
		Features: s.Features & (format.Rooted | format.Partial),
		Number:   s.Number,
		Time:     s.Time,
		Run:      &format.Run{Begun: series.Begun(s), Labels: s.Labels()},
	}
	if s.Provenance != nil {
		m.Provenance = new(*s.Provenance)
		return m, nil
	}
	id, err := l.ID(ctx, s)
	m.Provenance = &format.Provenance{
		ID:       id,
		IDOrigin: l.originOf(s),
		Arrival:  series.FormatTime(l.Arrivals[s]),
		Dated:    series.IsDated(s),
	}
	return m, err
}
