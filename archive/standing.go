package archive

import (
	"context"
	"slices"

	"hzip/archive/internal/index"
	"hzip/archive/internal/series"
)

// Standing is how a snapshot compares with the others that the filter of [Archive.Select] lets
// through. The latest snapshot has the highest number, but need not be the one that a user expects.
type Standing struct {
	// HasOtherSeries means that some of the others are of another host or other sources.
	HasOtherSeries bool
	// Newer is the number of the series' newest snapshot, if that has a later time or was made
	// later. Otherwise it is 0.
	Newer int64
	// ClockWasWrong means that Newer was made first, in spite of its later time.
	ClockWasWrong bool
}

// Standing compares the snapshot that a reads with the others. It passes over damaged ones.
// In a single file each of them takes a read, so it looks at the last lookBack only, or with 0 at all.
func (a *Archive) Standing(ctx context.Context, lookBack int) (Standing, error) {
	chosen := a.snapshot.Chosen
	if chosen.Salvaged {
		return Standing{}, nil
	}
	all, err := chosen.Archive.Glance(ctx, lookBack)
	if err != nil {
		return Standing{}, err
	}
	picked := slices.DeleteFunc(all, func(s *index.Snapshot) bool { return !a.snapshot.Choice.Filter.Picks(s) })
	found, err := series.StandingOf(ctx, chosen, picked)
	standing := Standing{HasOtherSeries: found.HasOtherSeries, ClockWasWrong: found.ClockWasWrong}
	if found.Newer != nil {
		standing.Newer = found.Newer.Number
	}
	return standing, err
}
