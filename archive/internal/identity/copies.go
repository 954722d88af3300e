package identity

// This file finds the copies that one archive has of another's snapshot.

import (
	"context"

	"hzip/archive/internal/index"
	"hzip/archive/internal/problem"
	"hzip/format"
)

// Copies is what an archive has of one snapshot. It has several copies if the first was damaged.
type Copies struct {
	Snapshots []*index.Snapshot
	// InDoubt means that the one snapshot is a packed archive with more or fewer paths. It may be
	// a copy from which release 1.1 has taken paths, or it may have been packed that way.
	InDoubt bool
}

// CopiesOf returns the archive's copies of a snapshot of another archive. The error is damage
// only if the other archive is damaged.
func (l *Ledger) CopiesOf(ctx context.Context, other *Ledger, s *index.Snapshot) (Copies, error) {
	like := likenessOf(s)
	if len(l.byLikeness[like]) == 0 {
		return Copies{}, nil
	}
	id, err := other.ID(ctx, s)
	if err != nil {
		return Copies{}, err
	}
	own, err := l.byID(ctx, like)
	if err != nil || len(own[id]) > 0 {
		return Copies{Snapshots: own[id]}, err
	}

	// Releases 1.0 and 1.1 drop the ID of a snapshot that they copy or prune. And where 1.1 has
	// taken paths out, the derived ID is another.
	theirs, err := other.byID(ctx, like)
	if err != nil {
		return Copies{}, err
	}
	for _, candidate := range l.byLikeness[like] {
		candidateID, err := l.ID(ctx, candidate)
		if problem.IsDamage(err) || l.claimed[candidate] || len(theirs[candidateID]) > 0 {
			continue
		}
		isCopy, err := areOne(ctx, side{Snapshot: s, origin: other.originOf(s)}, side{Snapshot: candidate, origin: l.originOf(candidate)})
		if err != nil && !problem.IsDamage(err) {
			return Copies{}, err
		}
		if isCopy {
			l.claimed[candidate] = true
			isPacked := s.Time == format.Time{}
			return Copies{Snapshots: []*index.Snapshot{candidate}, InDoubt: isPacked && candidate.Totals.Entries != s.Totals.Entries}, nil
		}
	}
	return Copies{}, nil
}

// byID returns the snapshots of one likeness. It leaves out a snapshot that is too damaged to have an ID.
func (l *Ledger) byID(ctx context.Context, like likeness) (map[format.SnapshotID][]*index.Snapshot, error) {
	if known, ok := l.grouped[like]; ok {
		return known, nil
	}
	snapshots := map[format.SnapshotID][]*index.Snapshot{}
	for _, s := range l.byLikeness[like] {
		id, err := l.ID(ctx, s)
		if problem.IsDamage(err) {
			continue
		}
		if err != nil {
			return nil, err
		}
		snapshots[id] = append(snapshots[id], s)
	}
	l.grouped[like] = snapshots
	return snapshots, nil
}

// side is one of two snapshots that are compared.
type side struct {
	*index.Snapshot
	origin format.IDOrigin
}

// mayHaveLostPaths reports whether the snapshot may lack paths that a copy with another ID has.
// Snapshots without a Begun often share their likeness, so for them a prune by release 1.1 must be known.
func (s side) mayHaveLostPaths() bool {
	if s.origin == format.DerivedAfterPrune {
		return true
	}
	return hasBegun(s.Snapshot) && (s.origin == format.DerivedID || isRedacted(s.Snapshot))
}

// areOne reports whether two snapshots with one likeness are the same, though their IDs differ.
func areOne(ctx context.Context, a, b side) (bool, error) {
	smaller, larger := a, b
	if smaller.Totals.Entries > larger.Totals.Entries {
		smaller, larger = b, a
	}
	switch {
	case a.origin == format.RandomID && b.origin == format.RandomID:
		return false, nil
	case hasOwnLikeness(a.Snapshot):
		return true, nil
	case smaller.Totals.Entries == larger.Totals.Entries && smaller.Totals != larger.Totals:
		return false, nil
	case smaller.Totals.Entries < larger.Totals.Entries && !smaller.mayHaveLostPaths():
		return false, nil
	}
	if differ, err := topsDiffer(ctx, a.Snapshot, b.Snapshot); differ || err != nil {
		return false, err
	}
	return holdsAllOf(ctx, larger.Snapshot, smaller.Snapshot)
}

// topsDiffer reports whether both snapshots record their top directory, and not alike.
func topsDiffer(ctx context.Context, a, b *index.Snapshot) (bool, error) {
	ofA, err := digestTop(ctx, a)
	if err != nil || ofA == (entryDigest{}) {
		return false, err
	}
	ofB, err := digestTop(ctx, b)
	return ofB != entryDigest{} && ofB != ofA, err
}

// holdsAllOf reports whether taking paths out of one snapshot can have given the other.
func holdsAllOf(ctx context.Context, larger, smaller *index.Snapshot) (bool, error) {
	// A hard link changes when the file that it names is taken out, so only its path is compared.
	mayChange := larger.Totals.Entries > smaller.Totals.Entries
	asLink := func(e *format.Entry) entryDigest {
		return digestOf(&format.Entry{Path: e.Path, Type: format.TypeHardlink})
	}

	held := map[entryDigest]bool{}
	err := larger.EachIndexed(ctx, nil, func(e *format.Entry) error {
		held[digestOf(e)] = true
		if mayChange && e.Type == format.TypeHardlink {
			held[asLink(e)] = true
		}
		return nil
	})
	if err != nil {
		return false, err
	}
	holdsAll := true
	err = smaller.EachIndexed(ctx, nil, func(e *format.Entry) error {
		holdsAll = holdsAll && (held[digestOf(e)] || held[asLink(e)])
		return nil
	})
	return holdsAll && err == nil, err
}
