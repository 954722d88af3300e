package archive

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	"hzip/archive/internal/prune"
	"hzip/archive/internal/series"

	"filippo.io/age"
)

// PruneOptions say which snapshots to keep. The rules go by time, in each series apart: a
// series is the snapshots of one host and one set of sources. A snapshot stays if any rule
// keeps it. A series' newest snapshot, and its newest that is not partial, always stay. Where a
// clock was wrong, the backup that was made last stays too.
type PruneOptions struct {
	// KeepLast keeps that many of the newest. The others keep one snapshot in each of that
	// many hours, days, weeks, months or years that have any: the period's last whole
	// snapshot, or else its last partial one.
	KeepLast, KeepHourly, KeepDaily, KeepWeekly, KeepMonthly, KeepYearly int
	// KeepWithin keeps all that are at most this much older than the newest whole one.
	KeepWithin time.Duration
	// KeepTags keeps those that have any of these tags.
	KeepTags []string
	// Location is the time zone of the periods. It defaults to [time.Local].
	Location *time.Location

	// Remove names snapshots to remove, damaged or not, whatever the rules say. Any rules
	// are applied to the rest.
	Remove []Range
	// Filter leaves the snapshots that it does not pick as they are.
	Filter Filter

	// Exclude holds patterns in gitignore syntax, from the archive's root or as [WalkOptions.Exclude]
	// takes them. What they match is taken out of every snapshot that the filter picks, and its data
	// out of the archive, unless another path has the same. A folder then keeps nothing dead. No
	// rule is needed with it.
	Exclude []string

	// MaxUnused is how much dead data a folder may keep to save writing parts again, in percent
	// of its live data. It defaults to 5, and [NoUnused] allows none. If it is set, no rule is
	// needed: all snapshots then stay.
	MaxUnused float64
	// Wait is how long to wait for another writer, instead of failing with [ErrLocked].
	Wait time.Duration
	// Remote is needed if the name is a URL.
	Remote Remote

	// DryRun only says what would happen. It needs no write access.
	DryRun     bool
	Identities []age.Identity
	// CheckKey is as in [WriteOptions].
	CheckKey func(Key) error
	// Threads defaults to the number of cores.
	Threads int
	// Problem, if set, hears of each problem that does not stop the prune.
	Problem func(Problem)
	// Progress, if set, hears of further bytes of the new archive that have been written.
	Progress func(bytes int64)
	// Total, if set, hears how many bytes Progress will add up to. For a folder that is not known.
	Total func(bytes int64)
}

// NoUnused is the [PruneOptions.MaxUnused] that frees all dead data.
const NoUnused = -1

// Range is the snapshots from one number to another, both included. It must hold at
// least one.
type Range struct{ First, Last int64 }

// Pruning is what [Prune] did, or would do.
type Pruning struct {
	Kept, Removed []Snapshot // by rising number
	OldSize       int64
	// NewSize is an estimate until the new archive is written. For a file it is also how
	// much free space that needs.
	NewSize int64
	// Committed means that the snapshots are removed, even if the error says that a folder's
	// space could not all be freed.
	Committed bool
	// Unfinished is how many bytes an interrupted backup had left, which go too.
	Unfinished int64
	// Excluded are the paths that [PruneOptions.Exclude] has matched. StillLinked are those that
	// stay, and have the data of one since they are hard links to it.
	Excluded, StillLinked []string
	// Unmatched are the patterns of [PruneOptions.Exclude] that have matched nothing.
	Unmatched []string
	// PurgeDue means that a folder may still store the data of excluded paths. Any later prune frees it.
	PurgeDue bool
	// Series explains it, for the snapshots that the filter picks.
	Series []Series
}

// Series is the snapshots of one host and one set of sources, by rising time.
type Series struct {
	Host    string
	Sources []string
	// Names stand in for those, where the snapshots record neither: their top-level names.
	Names []string
	// Name is the name that its backups were given, if any.
	Name  string
	Fates []Fate
	// Reversals are where its times contradict the order in which its snapshots were made.
	Reversals []Reversal
}

// Reversal is the numbers of two snapshots, of which Then was made after First but has the earlier time.
type Reversal struct{ First, Then int64 }

// Fate is what becomes of one snapshot.
type Fate struct {
	Snapshot
	// Reasons names the rules that keep it: "last", "hourly", "daily", "weekly", "monthly",
	// "yearly", "within" and "tag", or else "newest", "newest whole", "newest with
	// files", "made last" or "not named". It is empty if the snapshot is removed.
	Reasons []string
	// Remains means that the snapshot was never finished, or has lost its end.
	Remains bool
}

// Prune removes snapshots from the archive name. The others keep their numbers and labels, and
// the archive its key and its parity.
//
// For a file it writes a compact archive beside it, verifies that, and only then gives it the
// name. In a folder it commits the removal, deletes the parts that are wholly dead, and then
// writes those that are mostly dead again, a few at a time. If the disk has no room for that,
// the error wraps [ErrIncomplete].
func Prune(ctx context.Context, name string, options PruneOptions) (Pruning, error) {
	filter, err := options.Filter.compile()
	if err != nil {
		return Pruning{}, err
	}
	if math.IsNaN(options.MaxUnused) {
		return Pruning{}, errors.New("the share of unused data is not a number")
	}
	const defaultUnused = 5
	log := &newTally(Observer{Problem: options.Problem}).Log
	settings := prune.Options{
		Log: log,
		Rules: prune.Rules{
			Last:    options.KeepLast,
			Hourly:  options.KeepHourly,
			Daily:   options.KeepDaily,
			Weekly:  options.KeepWeekly,
			Monthly: options.KeepMonthly,
			Yearly:  options.KeepYearly,
			Within:  options.KeepWithin,
			Tags:    options.KeepTags,
		},
		Location:   cmp.Or(options.Location, time.Local),
		Filter:     filter,
		Exclude:    options.Exclude,
		MaxUnused:  max(0, cmp.Or(options.MaxUnused, defaultUnused)) / 100,
		MayKeepAll: options.MaxUnused != 0,
		DryRun:     options.DryRun,
		Identities: options.Identities,
		CheckKey:   keyCheck(options.CheckKey),
		Threads:    options.Threads,
		Progress:   options.Progress,
		Total:      options.Total,
	}
	for _, r := range options.Remove {
		settings.Remove = append(settings.Remove, prune.Range(r))
	}

	place, err := placeToChange(name, options.Remote, options.Wait)
	if err != nil {
		return Pruning{}, err
	}
	result, err := prune.Run(ctx, place, settings)
	if len(options.Exclude) > 0 {
		warnOfLeftovers(log, name, "the excluded paths")
	}
	p := Pruning{Kept: snapshotsOf(result.Kept), Removed: snapshotsOf(result.Removed), OldSize: result.OldSize, NewSize: result.NewSize}
	p.Excluded = result.Excluded.Paths
	p.StillLinked = result.Excluded.StillLinked
	p.Unmatched = result.Excluded.Unmatched
	p.PurgeDue = result.PurgeDue
	p.Committed = result.Committed
	p.Unfinished = result.Unfinished
	for _, decision := range result.Series {
		p.Series = append(p.Series, seriesOf(decision))
	}
	return p, cmp.Or(withForeignError(err), log.Err())
}

func seriesOf(decision prune.Decision) Series {
	described := Series{Host: decision.Labels.Host, Sources: series.SourcePaths(decision.Labels), Names: decision.Names, Name: decision.Name}
	for _, reversal := range decision.Reversals {
		described.Reversals = append(described.Reversals, Reversal{First: reversal.First.Number, Then: reversal.Then.Number})
	}
	for i, s := range decision.Snapshots {
		fate := Fate{Snapshot: snapshotOf(&s.Manifest, s.End), Remains: s.Salvaged}
		for _, reason := range decision.Reasons[i] {
			fate.Reasons = append(fate.Reasons, string(reason))
		}
		described.Fates = append(described.Fates, fate)
	}
	return described
}
