package series

// This file says how the snapshot that a reader takes by default stands among the others.

import (
	"context"
	"slices"

	"hzip/archive/internal/index"
	"hzip/format"
)

// Standing is how one snapshot compares with some others.
type Standing struct {
	// HasOtherSeries means that some labelled snapshot is of another series.
	HasOtherSeries bool
	// Newer is the newest snapshot of the series, if that has a later time or was made later.
	Newer *index.Snapshot
	// ClockWasWrong means that Newer has the later time only: it is known to have been made first.
	ClockWasWrong bool
}

// StandingOf compares a snapshot with others of its archive.
func StandingOf(ctx context.Context, s *index.Snapshot, others []*index.Snapshot) (Standing, error) {
	others = slices.DeleteFunc(slices.Clone(others), func(other *index.Snapshot) bool { return other.Number == s.Number })
	all := append(slices.Clone(others), s)
	arrivals := ArrivalsOf(all)
	key := KeyOf(s)

	var standing Standing
	rivals := []*index.Snapshot{s}
	for _, other := range others {
		isOfSeries := KeyOf(other) == key
		standing.HasOtherSeries = standing.HasOtherSeries || isLabelled(other) && !isOfSeries
		mayBeOfSeries := isOfSeries || !isLabelled(s)
		if mayBeOfSeries && (TimeOf(other).After(TimeOf(s)) || arrivals.Standing(other).After(arrivals.Standing(s))) {
			rivals = append(rivals, other)
		}
	}
	if len(rivals) == 1 {
		return standing, nil
	}

	// Without labels, only the top-level names tell the series, and finding the names takes reads.
	groups, err := Group(ctx, rivals)
	if err != nil {
		return standing, err
	}
	own := groups[slices.IndexFunc(groups, func(g *Series) bool { return slices.Contains(g.Snapshots, s) })]
	newest := slices.MaxFunc(own.Snapshots, arrivals.compareStanding)
	if newest != s {
		standing.Newer = newest
	} else if last := own.newest(); last != s {
		standing.Newer = last
		// Release 1.1 gave a high number to an old snapshot that it copied, which looks the same.
		standing.ClockWasWrong = s.Provenance != nil && s.Provenance.IDOrigin == format.RandomID
	}
	return standing, nil
}
