package transfer

// This file finds where a copy has given an old snapshot the highest number of its series.

import (
	"cmp"
	"slices"

	"hzip/archive/internal/index"
	"hzip/archive/internal/series"
)

// OutOfOrder is a series of the target whose latest snapshot is not its newest, by their numbers there.
type OutOfOrder struct{ Latest, Newest int64 }

// findOutOfOrder looks at the series to which the copy has added.
func (c *copier) findOutOfOrder(lacking []*index.Snapshot) ([]OutOfOrder, error) {
	newNumbers := map[int64]int64{}
	for _, one := range c.Copied {
		newNumbers[one.From] = one.To
	}
	copied := slices.DeleteFunc(slices.Clone(lacking), func(s *index.Snapshot) bool { return newNumbers[s.Number] == 0 })
	if len(copied) == 0 {
		return nil, nil
	}
	numberOf := func(s *index.Snapshot) int64 {
		if s.Archive == c.From {
			return newNumbers[s.Number]
		}
		return s.Number
	}
	isOlder := func(a, b *index.Snapshot) bool { return series.TimeOf(a).Before(series.TimeOf(b)) }

	oldest := slices.MinFunc(copied, series.Compare)
	rivals := slices.DeleteFunc(slices.Clone(c.inTarget), func(s *index.Snapshot) bool { return !isOlder(oldest, s) })
	if len(rivals) == 0 && slices.IsSortedFunc(copied, series.Compare) {
		return nil, nil
	}
	groups, err := series.Group(c.ctx, slices.Concat(rivals, copied))
	if err != nil {
		return nil, err
	}
	var all []OutOfOrder
	for _, g := range groups {
		latest := slices.MaxFunc(g.Snapshots, func(a, b *index.Snapshot) int { return cmp.Compare(numberOf(a), numberOf(b)) })
		newest := g.Snapshots[len(g.Snapshots)-1]
		// If a wrong clock has dated an earlier snapshot, the latest is still the one to restore.
		wasMadeLast := newest.Archive == c.From && !series.IsDated(latest) && c.source.Arrivals.Compare(newest, latest) < 0
		if latest.Archive == c.From && isOlder(latest, newest) && !wasMadeLast {
			all = append(all, OutOfOrder{Latest: numberOf(latest), Newest: numberOf(newest)})
		}
	}
	return all, nil
}
