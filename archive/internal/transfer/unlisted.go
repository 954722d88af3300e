package transfer

// Releases 1.0 and 1.1 kept no list of the snapshots that they pruned. This file works out which
// of the source's snapshots they have most likely pruned from the target.
//
// A copy sends snapshots in order. So if the target had a snapshot at the time of such a prune, it
// had the earlier snapshots too. That holds only within a series, since a filter may have left
// another series out of every copy.

import (
	"slices"

	"hzip/archive/internal/index"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/series"
	"hzip/format"
)

// cohort is the snapshots of a series that were made before the upgrade, or after it. That an
// older release has pruned the first kind does not show that it ever met the second.
type cohort struct {
	series         series.Key
	isAfterUpgrade bool
}

func cohortOf(s *index.Snapshot) cohort {
	return cohort{series: series.KeyOf(s), isAfterUpgrade: s.Provenance != nil && s.Provenance.IDOrigin == format.RandomID}
}

func (s *sorter) findUnlisted() error {
	s.unlistedBelow = map[cohort]int64{}
	for _, one := range slices.Backward(s.inSource) {
		own := cohortOf(one)
		if s.unlistedBelow[own] != 0 {
			continue
		}
		wasThere, err := s.wasThereAtOldPrune(one)
		if err != nil && !problem.IsDamage(err) {
			return err
		}
		if !wasThere {
			continue
		}
		// Snapshots without labels age out with a later series.
		for _, c := range []cohort{own, {series: own.series}, {series: series.Unlabelled}} {
			s.unlistedBelow[c] = max(s.unlistedBelow[c], one.Number)
		}
	}
	return nil
}

// wasThereAtOldPrune reports whether the target may have had a copy of a snapshot when an older
// release pruned it. A copy never has a lower number than its original.
func (s *sorter) wasThereAtOldPrune(one *index.Snapshot) (bool, error) {
	upTo := s.target.UnlistedUpTo()
	if one.Number > upTo {
		return false, nil
	}
	copies, err := s.copiesOf(one)
	if err != nil {
		return false, err
	}
	if len(copies.Snapshots) == 0 {
		return s.target.HasRemoved(s.ctx, s.source, one)
	}
	held := copies.Snapshots[0].Number
	return one.Number <= held && held <= upTo, nil
}
