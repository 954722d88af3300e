package series

// This file orders snapshots as they were made, which their times may contradict: a clock can
// be wrong, and a user can choose a time. Numbers do not give that order either, since a copy
// gives an old snapshot a new number.

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"hzip/archive/internal/index"
	"hzip/format"
)

// Arrivals has the arrival of each of some snapshots. Within a series, a snapshot that was made
// later has the later arrival.
type Arrivals map[*index.Snapshot]time.Time

// ArrivalsOf takes snapshots of one archive. A snapshot that records no arrival is taken to have
// been made after its series' snapshots with lower numbers. An addition without labels may
// join any series, so it is taken to have been made after every snapshot with a lower number.
func ArrivalsOf(snapshots []*index.Snapshot) Arrivals {
	arrivals := Arrivals{}
	latest := map[Key]time.Time{}
	var latestOfAll time.Time
	for _, s := range slices.SortedFunc(slices.Values(snapshots), byNumber) {
		key := KeyOf(s)
		switch {
		case s.Provenance != nil:
			arrivals[s] = timeOf(s.Provenance.Arrival)
		case key == Unlabelled && Begun(s) != format.Time{}:
			arrivals[s] = movedPast(clockOf(s), latestOfAll)
		default:
			arrivals[s] = movedPast(clockOf(s), latest[key])
		}
		if arrivals[s].After(latestOfAll) {
			latestOfAll = arrivals[s]
		}
		if arrivals[s].After(latest[key]) {
			latest[key] = arrivals[s]
		}
	}
	return arrivals
}

func byNumber(a, b *index.Snapshot) int { return cmp.Compare(a.Number, b.Number) }

// movedPast returns clock, or the moment after earlier if clock is not later than earlier.
func movedPast(clock, earlier time.Time) time.Time {
	if clock.After(earlier) {
		return clock
	}
	return earlier.Add(time.Nanosecond)
}

// Begun returns when a backup began by the clock, or the zero format.Time if that is not
// recorded. An addition has the Begun of the snapshot that it was added to.
func Begun(s *index.Snapshot) format.Time {
	if s.Run == nil {
		return format.Time{}
	}
	return s.Run.Begun
}

// clockOf returns what the clock said when a snapshot without provenance was made, as nearly
// as that is known.
func clockOf(s *index.Snapshot) time.Time {
	if IsDated(s) && Begun(s) != (format.Time{}) {
		return timeOf(Begun(s))
	}
	return TimeOf(s)
}

// IsDated reports whether a snapshot's time was not read from the clock.
func IsDated(s *index.Snapshot) bool {
	switch {
	case s.Provenance != nil:
		return s.Provenance.Dated
	case Begun(s) != format.Time{}:
		return TimeOf(s).Before(timeOf(Begun(s)))
	}
	// A packed archive has no time. Release 1.0 shows a chosen time only by its whole seconds.
	return s.Time.Nsec == 0
}

// Compare orders snapshots by arrival.
func (a Arrivals) Compare(x, y *index.Snapshot) int {
	return cmp.Or(a[x].Compare(a[y]), byNumber(x, y))
}

// Next returns the arrival of a backup that began at clock, and follows all the snapshots.
func (a Arrivals) Next(clock time.Time) time.Time {
	for _, arrival := range a {
		clock = movedPast(clock, arrival)
	}
	return clock
}

// Standing returns a snapshot's place in its series: the time that the user chose, or else
// its arrival.
func (a Arrivals) Standing(s *index.Snapshot) time.Time {
	if IsDated(s) {
		return TimeOf(s)
	}
	return a[s]
}

func (a Arrivals) compareStanding(x, y *index.Snapshot) int {
	return cmp.Or(a.Standing(x).Compare(a.Standing(y)), byNumber(x, y))
}

// Order returns the snapshots as they were made. It leaves out remains, of which that is not known.
func (a Arrivals) Order(snapshots []*index.Snapshot) []*index.Snapshot {
	order := slices.DeleteFunc(slices.Clone(snapshots), func(s *index.Snapshot) bool { return s.Salvaged })
	slices.SortFunc(order, a.Compare)
	return order
}

// Last returns the snapshot that was made last, or nil if there is none.
func (a Arrivals) Last() *index.Snapshot {
	if len(a) == 0 {
		return nil
	}
	return slices.MaxFunc(slices.Collect(maps.Keys(a)), a.Compare)
}

// Reversal is two snapshots of a series whose times contradict the order in which they were
// made: Then was made after First, but has the earlier time.
type Reversal struct{ First, Then *index.Snapshot }

// Reversals returns the places where the clock went back between the snapshots of a series. A
// snapshot that the user dated may well be earlier than the ones before it.
func (a Arrivals) Reversals(snapshots []*index.Snapshot) []Reversal {
	var reversals []Reversal
	var newest *index.Snapshot // since the last reversal
	for _, s := range a.Order(snapshots) {
		switch {
		case newest == nil || !TimeOf(s).Before(TimeOf(newest)):
			newest = s
		case !IsDated(s):
			reversals = append(reversals, Reversal{First: newest, Then: s})
			newest = s
		}
	}
	return reversals
}
