// Package retain decides which snapshots to keep.
package retain

import (
	"errors"
	"slices"
	"time"
)

// Policy counts what to keep. A snapshot stays if any rule keeps it.
type Policy struct{ Last, Daily, Weekly, Monthly, Yearly int }

// Check refuses a policy that would keep nothing. Any other keeps the latest snapshot.
func (p Policy) Check() error {
	counts := []int{p.Last, p.Daily, p.Weekly, p.Monthly, p.Yearly}
	switch {
	case slices.Min(counts) < 0:
		return errors.New("a number of snapshots to keep is negative")
	case slices.Max(counts) == 0:
		return errors.New("refusing to remove every snapshot: say which to keep")
	}
	return nil
}

type period struct{ year, number int }

// Keep takes the times of snapshots, oldest first. Each rule keeps the latest
// snapshot in each of that many periods, skipping periods that have none.
func (p Policy) Keep(times []time.Time) []bool {
	keep := make([]bool, len(times))
	for i := max(0, len(times)-p.Last); i < len(times); i++ {
		keep[i] = true
	}
	apply := func(count int, periodOf func(time.Time) period) {
		seen := map[period]bool{}
		for i, t := range slices.Backward(times) {
			if len(seen) < count && !seen[periodOf(t)] {
				keep[i], seen[periodOf(t)] = true, true
			}
		}
	}
	apply(p.Daily, func(t time.Time) period { return period{t.Year(), t.YearDay()} })
	apply(p.Weekly, func(t time.Time) period {
		year, week := t.ISOWeek()
		return period{year, week}
	})
	apply(p.Monthly, func(t time.Time) period { return period{t.Year(), int(t.Month())} })
	apply(p.Yearly, func(t time.Time) period { return period{year: t.Year()} })
	return keep
}
