package archive_test

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"hzip/archive"
)

// atTime runs f with a clock that shows when, which must be after the start of 2000.
func atTime(t *testing.T, when time.Time, f func(t *testing.T)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(when))
		f(t)
	})
}

func dayOf(year, day int) time.Time { return time.Date(year, 1, day, 12, 0, 0, 1, time.UTC) }

// backUpAt makes a backup at each reading of the clock.
func backUpAt(t *testing.T, name, root string, clocks ...time.Time) {
	for _, clock := range clocks {
		atTime(t, clock, func(t *testing.T) { backup(t, name, root, archive.BackupOptions{}) })
	}
}

func pruneAt(t *testing.T, name string, clock time.Time, options archive.PruneOptions) (pruning archive.Pruning) {
	atTime(t, clock, func(t *testing.T) {
		var err error
		options.Location = time.UTC
		pruning, err = archive.Prune(ctx, name, options)
		must(t, err)
	})
	return pruning
}

func TestWrongClockCostsNoRecentBackup(t *testing.T) {
	today := dayOf(2060, 9)
	rules := map[string]archive.PruneOptions{
		"last": {KeepLast: 1}, "hourly": {KeepHourly: 1}, "daily": {KeepDaily: 1}, "yearly": {KeepYearly: 1}, "within": {KeepWithin: time.Hour},
	}
	for history, c := range map[string]struct {
		clocks   []time.Time
		reversal archive.Reversal
		kept     []int64
	}{
		"ten years ahead":    {[]time.Time{dayOf(2060, 1), dayOf(2070, 2), dayOf(2060, 3), dayOf(2060, 4)}, archive.Reversal{First: 2, Then: 3}, []int64{2, 4}},
		"fifty years behind": {[]time.Time{dayOf(2060, 1), dayOf(2060, 2), dayOf(2010, 3)}, archive.Reversal{First: 2, Then: 3}, []int64{2, 3}},
		"behind, then right": {[]time.Time{dayOf(2060, 1), dayOf(2010, 2), dayOf(2060, 3)}, archive.Reversal{First: 1, Then: 2}, []int64{3}},
	} {
		t.Run(history, func(t *testing.T) {
			original := filepath.Join(t.TempDir(), "a") + "/"
			backUpAt(t, original, smallTree().Create(t, t.TempDir()), c.clocks...)

			// The copy has them in the opposite order, so its numbers say nothing.
			reversed := tempName(t)
			for number := int64(len(c.clocks)); number > 0; number-- {
				_, err := archive.Copy(ctx, original, reversed, archive.CopyOptions{Choice: archive.Choice{Number: number}})
				must(t, err)
			}

			for rule, options := range rules {
				options.DryRun = true
				pruning := pruneAt(t, original, today, options)
				wantList(t, numbers(pruning.Kept), c.kept...)
				wantList(t, pruning.Series[0].Reversals, c.reversal)
				if got, want := idsOf(pruneAt(t, reversed, today, options).Kept), idsOf(pruning.Kept); !slices.Equal(got, want) {
					t.Errorf("by the rule %s, the copy keeps %v and the original %v", rule, got, want)
				}
			}
		})
	}
}

func TestRulesHoldSinceTheClockWentBack(t *testing.T) {
	name := tempName(t)
	backUpAt(t, name, smallTree().Create(t, t.TempDir()), dayOf(2070, 1), dayOf(2070, 2), dayOf(2060, 3), dayOf(2060, 4), dayOf(2060, 5))
	wantList(t, numbers(pruneAt(t, name, dayOf(2060, 9), archive.PruneOptions{KeepDaily: 2}).Kept), 1, 2, 4, 5)
}

func TestLastWholeBackupOutlastsAWrongClock(t *testing.T) {
	name := tempName(t)
	root := tree{"file": "text"}.Create(t, t.TempDir())
	backUpAt(t, name, root, dayOf(2070, 1), dayOf(2060, 2))
	must(t, os.Remove(filepath.Join(root, "file")))
	backUpAt(t, name, root, dayOf(2010, 3))
	wantList(t, numbers(pruneAt(t, name, dayOf(2060, 9), archive.PruneOptions{KeepLast: 1}).Kept), 1, 2, 3)
}

// What another host adds has no labels, and joins a series by its names.
func TestAdditionWithoutLabelsOutlastsAWrongClock(t *testing.T) {
	name := tempName(t)
	root := tree{"file": "text"}.Create(t, t.TempDir())
	backUpAt(t, name, root, dayOf(2060, 1))
	atTime(t, dayOf(2010, 2), func(t *testing.T) {
		backup(t, name, root, archive.BackupOptions{Host: "second"})
		_, err := archive.Add(ctx, name, []string{root + "/."}, archive.AddOptions{Host: "third"})
		must(t, err)
	})
	options := archive.PruneOptions{KeepLast: 1, DryRun: true}
	wantList(t, numbers(pruneAt(t, name, dayOf(2060, 9), options).Kept), 1, 2, 3)

	backUpAt(t, name, root, dayOf(2060, 3))
	wantList(t, numbers(pruneAt(t, name, dayOf(2060, 9), options).Kept), 2, 4)
}

// A snapshot from the future must not stand for what the series holds now.
func TestEmptiedSourceIsNoticedAfterAWrongClock(t *testing.T) {
	name := tempName(t)
	root := t.TempDir()
	backUpAt(t, name, root, dayOf(2070, 1))
	writeFile(t, filepath.Join(root, "file"), "text")
	backUpAt(t, name, root, dayOf(2060, 2))
	must(t, os.Remove(filepath.Join(root, "file")))
	backUpAt(t, name, root, dayOf(2060, 3))
	if last := snapshotsIn(t, name)[2]; !last.Partial {
		t.Error("the snapshot of the emptied source is not partial")
	}
}

func TestBackupThatTheUserDatedIsNotKeptForComingLast(t *testing.T) {
	name := tempName(t)
	root := smallTree().Create(t, t.TempDir())
	backup(t, name, root, archive.BackupOptions{})
	backup(t, name, root, archive.BackupOptions{Time: dayOf(2001, 1)})
	pruning, err := archive.Prune(ctx, name, archive.PruneOptions{KeepLast: 1})
	must(t, err)
	wantList(t, numbers(pruning.Kept), 1)
	wantList(t, pruning.Series[0].Reversals)
}

func TestReaderTellsAWrongClockFromAnOldSnapshot(t *testing.T) {
	name := tempName(t)
	backUpAt(t, name, smallTree().Create(t, t.TempDir()), dayOf(2060, 2), dayOf(2010, 3))
	reversed := tempName(t)
	for _, number := range []int64{2, 1} {
		_, err := archive.Copy(ctx, name, reversed, archive.CopyOptions{Choice: archive.Choice{Number: number}})
		must(t, err)
	}
	for name, want := range map[string]archive.Standing{name: {Newer: 1, ClockWasWrong: true}, reversed: {Newer: 2}} {
		a, err := archive.OpenFile(ctx, name, archive.OpenOptions{})
		must(t, err)
		got, err := a.Standing(ctx, 0)
		must(t, err)
		must(t, a.Close())
		if got != want {
			t.Errorf("the latest stands as %+v, want %+v", got, want)
		}
	}
}

func TestBackupThatWaitedIsOfWhenItBeganToRead(t *testing.T) {
	name := filepath.Join(t.TempDir(), "a") + "/"
	root := tree{"early": "1"}.Create(t, t.TempDir())
	atTime(t, dayOf(2060, 1), func(t *testing.T) {
		other, err := archive.Create(name, archive.CreateOptions{})
		must(t, err)
		done := make(chan error)
		go func() {
			_, err := archive.Backup(ctx, name, []string{root + "/."}, archive.BackupOptions{Wait: time.Hour})
			done <- err
		}()
		time.Sleep(time.Minute)
		writeFile(t, filepath.Join(root, "late"), "2")
		released := time.Now()
		must(t, other.Close())
		must(t, <-done)

		if got := snapshotsIn(t, name)[0]; got.Time.Before(released) || got.Files != 2 {
			t.Errorf("the snapshot has %d files of %v, and the wait ended at %v", got.Files, got.Time, released)
		}
	})
}
