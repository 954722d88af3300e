package prune

import (
	"cmp"
	"errors"
	"slices"
	"time"
)

// Rules say what to keep. A snapshot stays if any rule keeps it.
type Rules struct {
	Last, Hourly, Daily, Weekly, Monthly, Yearly int
	// Within keeps all that is at most this much older than the newest whole snapshot.
	Within time.Duration
	Tags   []string
}

// Candidate is a snapshot as the rules see it. Its periods are those of its Time's location.
type Candidate struct {
	Time    time.Time
	Partial bool
	Emptied bool // it is partial in that it has no files of some source
	Tags    []string
	// Made is its place, from 1, among the snapshots that the clock dated, as they were made. It
	// is 0 for the others, and in a series whose times do not contradict that order.
	Made int
	// SinceReversal means that the clock has not gone back since the snapshot was made.
	SinceReversal bool
}

// Reason names a rule that keeps a snapshot.
type Reason string

// The reasons.
const (
	Last            Reason = "last"
	Hourly          Reason = "hourly"
	Daily           Reason = "daily"
	Weekly          Reason = "weekly"
	Monthly         Reason = "monthly"
	Yearly          Reason = "yearly"
	Within          Reason = "within"
	Tagged          Reason = "tag"
	Newest          Reason = "newest"
	NewestWhole     Reason = "newest whole"
	NewestWithFiles Reason = "newest with files"
	MadeLast        Reason = "made last"
	NotNamed        Reason = "not named" // for removal, and there is no rule
)

// Check refuses rules that make no sense.
func (r Rules) Check() error {
	if min(r.Last, r.Hourly, r.Daily, r.Weekly, r.Monthly, r.Yearly) < 0 || r.Within < 0 {
		return errors.New("a number of snapshots to keep is negative")
	}
	return nil
}

// GoesByTime reports whether there is a rule other than tags.
func (r Rules) GoesByTime() bool {
	return max(r.Last, r.Hourly, r.Daily, r.Weekly, r.Monthly, r.Yearly) > 0 || r.Within > 0
}

// IsEmpty reports whether there is no rule.
func (r Rules) IsEmpty() bool { return !r.GoesByTime() && len(r.Tags) == 0 }

// Keep takes a series, by rising time, and returns the reasons to keep each snapshot.
// A snapshot that has none is to be removed.
func (r Rules) Keep(series []Candidate, now time.Time) [][]Reason {
	if len(series) == 0 {
		return nil
	}
	reasons := r.keepByRules(series, now)
	for _, always := range alwaysKept {
		keepAnyway(reasons, newestThat(series, always.test), always.reason)
	}
	r.keepDespiteClock(series, now, reasons)
	return reasons
}

// alwaysKept are the kinds of snapshot of which the newest stays, whatever the rules say. Where
// some file can never be read, no snapshot is whole. The third kind then keeps the backups of an
// unmounted disk from pushing out the last real backup.
var alwaysKept = []struct {
	reason Reason
	test   func(Candidate) bool
}{
	{Newest, func(Candidate) bool { return true }},
	{NewestWhole, isWhole},
	{NewestWithFiles, func(s Candidate) bool { return !s.Emptied }},
}

func isWhole(s Candidate) bool { return !s.Partial }

func keepAnyway(reasons [][]Reason, i int, why Reason) {
	if len(reasons[i]) == 0 {
		reasons[i] = []Reason{why}
	}
}

func (r Rules) keepByRules(series []Candidate, now time.Time) [][]Reason {
	reasons := make([][]Reason, len(series))
	keep := func(i int, why Reason) { reasons[i] = append(reasons[i], why) }

	for i := max(0, len(series)-r.Last); i < len(series); i++ {
		keep(i, Last)
	}
	for _, rule := range r.calendarRules() {
		for _, i := range rule.choose(series) {
			keep(i, rule.reason)
		}
	}
	from := countWithinFrom(series, now)
	for i, s := range series {
		if r.Within > 0 && !s.Time.Before(from.Add(-r.Within)) {
			keep(i, Within)
		}
		if slices.ContainsFunc(s.Tags, func(tag string) bool { return slices.Contains(r.Tags, tag) }) {
			keep(i, Tagged)
		}
	}
	return reasons
}

// countWithinFrom returns the time of the last good backup. Counting from there keeps its history
// when backups have stopped or gone wrong. A time in the future is a clock's mistake.
func countWithinFrom(series []Candidate, now time.Time) time.Time {
	past := slices.DeleteFunc(slices.Clone(series), func(s Candidate) bool { return s.Time.After(now) })
	if len(past) == 0 {
		return now
	}
	return past[newestThat(past, isWhole)].Time
}

// keepDespiteClock keeps more of a series whose times contradict the order in which it was made.
// Nothing shows which of the times are wrong. So the rules also hold among the snapshots since
// the clock last went back, and the last that was made of each kind in alwaysKept stays.
func (r Rules) keepDespiteClock(series []Candidate, now time.Time, reasons [][]Reason) {
	var asMade, recent []int // indexes into series
	for i, s := range series {
		if s.Made > 0 {
			asMade = append(asMade, i)
		}
		if s.SinceReversal {
			recent = append(recent, i)
		}
	}
	if len(asMade) == 0 {
		return
	}
	slices.SortFunc(asMade, func(a, b int) int { return cmp.Compare(series[a].Made, series[b].Made) })

	for i, why := range r.keepByRules(pick(series, recent), now) {
		if len(reasons[recent[i]]) == 0 {
			reasons[recent[i]] = why
		}
	}
	for _, always := range alwaysKept {
		keepAnyway(reasons, asMade[newestThat(pick(series, asMade), always.test)], MadeLast)
	}
}

func pick(series []Candidate, indexes []int) []Candidate {
	var picked []Candidate
	for _, i := range indexes {
		picked = append(picked, series[i])
	}
	return picked
}

// newestThat returns the index of the newest snapshot that passes a test, or else of the newest.
func newestThat(series []Candidate, test func(Candidate) bool) int {
	for i, s := range slices.Backward(series) {
		if test(s) {
			return i
		}
	}
	return len(series) - 1
}
