package identity

// This file compares two copies of one snapshot, from which different paths may have been taken out.

import (
	"context"

	"hzip/archive/internal/index"
	"hzip/format"
)

// HasPathsBeyond reports whether s has a path that a prune has taken out of other, which is
// another copy of the same snapshot. It reads their entries only if both have lost paths.
func HasPathsBeyond(ctx context.Context, s, other *index.Snapshot) (bool, error) {
	if s.Totals.Entries > other.Totals.Entries {
		return true, nil
	}
	if !isRedacted(other) {
		return false, nil
	}
	holdsAll, err := holdsAllOf(ctx, other, s)
	return !holdsAll && err == nil, err
}

// SeemsToLackAsMuch reports whether s records every removal that other records. It saves reading
// the entries where one prune was run on both copies. It does not see a pattern's exceptions.
func SeemsToLackAsMuch(ctx context.Context, s, other *index.Snapshot) (bool, error) {
	if s.Totals.Entries > other.Totals.Entries || !isRedacted(other) {
		return false, nil
	}
	own, err := removedPaths(ctx, s)
	if err != nil {
		return false, err
	}
	others, err := removedPaths(ctx, other)
	if err != nil || len(others) == 0 {
		return false, err // a list that was over the limit is not stored
	}
	for digest := range others {
		if !own[digest] {
			return false, nil
		}
	}
	return true, nil
}

func isRedacted(s *index.Snapshot) bool { return s.Provenance != nil && s.Provenance.Redacted }

func removedPaths(ctx context.Context, s *index.Snapshot) (map[format.PathDigest]bool, error) {
	catalog, err := s.Catalog(ctx)
	if catalog == nil || catalog.Walk == nil {
		return nil, err
	}
	digests := map[format.PathDigest]bool{}
	for _, digest := range catalog.Walk.RemovedPaths {
		digests[digest] = true
	}
	return digests, nil
}
