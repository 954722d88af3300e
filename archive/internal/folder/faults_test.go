package folder_test

import (
	"io/fs"
	"maps"
	"slices"
	"testing"

	"hzip/archive/internal/storage"
	"hzip/archive/internal/storage/storagetest"
)

// trial is a command that is failed, and killed, at each of its operations in turn.
type trial struct {
	start files
	run   command
	// states lists the snapshots that the folder may have after a failure. The last is the goal.
	states [][]string
	// resume returns the command that a user would run next, given the snapshots.
	resume func(tags []string) command
}

func (u *user) tryEachFault(t *testing.T, c trial) {
	goal := c.states[len(c.states)-1]
	storagetest.EachFault(t, func(t *testing.T, fault *storagetest.Fault) {
		store := storagetest.NewMemoryStore(c.start)
		err := fault.During(func() error { return c.run(t.Context(), storagetest.WithHook(store, fault.Hook)) })
		wantPlainFailure(t, err, storagetest.ErrInjected)
		left := store.Files()
		if err != nil && maps.Equal(left, c.start) {
			return
		}
		allowed := c.states
		if err == nil {
			allowed = [][]string{goal}
		}
		u.wantSnapshots(t, store, allowed...)
		must(t, completeCommit(t.Context(), store))
		tags := u.wantSnapshots(t, store, allowed...)

		// This backup has the content that a prune frees, and that a first backup saves.
		must(t, u.backUp("old")(t.Context(), store))
		u.wantSnapshots(t, store, append(slices.Clone(tags), "old"))
		wantNoStrays(t, store)

		store = storagetest.NewMemoryStore(left)
		must(t, c.resume(tags)(t.Context(), store))
		u.wantSnapshots(t, store, goal)
		wantNoStrays(t, store)
	})
}

func (u *user) backupTrial(start files, before []string, tag string) trial {
	return trial{
		start:  start,
		run:    u.backUp(tag),
		states: [][]string{before, append(slices.Clone(before), tag)},
		resume: func(tags []string) command {
			if len(tags) > len(before) {
				return u.remove()
			}
			return u.backUp(tag)
		},
	}
}

func TestFaultInFirstBackup(t *testing.T) {
	eachUser(t, func(t *testing.T, u *user) { u.tryEachFault(t, u.backupTrial(nil, nil, "old")) })
}

func TestFaultInLaterBackup(t *testing.T) {
	eachUser(t, func(t *testing.T, u *user) {
		u.tryEachFault(t, u.backupTrial(folderAfter(t, u.backUp("new")), []string{"new"}, "old"))
	})
}

func TestFaultInPrune(t *testing.T) {
	eachUser(t, func(t *testing.T, u *user) {
		u.tryEachFault(t, trial{
			start:  u.threeSnapshots(t),
			run:    u.remove(1, 2),
			states: [][]string{{"old", "mid", "new"}, {"new"}},
			resume: func(tags []string) command {
				if len(tags) == 1 {
					return u.remove()
				}
				return u.remove(1, 2)
			},
		})
	})
}

func TestFaultInCopy(t *testing.T) {
	eachUser(t, func(t *testing.T, u *user) {
		run := u.copyFrom(storagetest.NewMemoryStore(folderAfter(t, u.backUp("old"), u.backUp("mid"))))
		u.tryEachFault(t, trial{
			run:    run,
			states: [][]string{nil, {"old"}, {"old", "mid"}},
			resume: func(tags []string) command {
				if len(tags) == 2 {
					return u.remove() // a copy with nothing to send changes nothing
				}
				return run
			},
		})
	})
}

func TestFaultInSourceOfCopy(t *testing.T) {
	u := newUser(t)
	source := storagetest.NewMemoryStore(folderAfter(t, u.backUp("old"), u.backUp("mid")))
	storagetest.EachFault(t, func(t *testing.T, fault *storagetest.Fault) {
		store := new(storagetest.MemoryStore)
		err := fault.During(func() error { return u.copyFrom(storagetest.WithHook(source, fault.Hook))(t.Context(), store) })
		wantPlainFailure(t, err, storagetest.ErrInjected)
		if len(store.Files()) > 0 {
			u.wantSnapshots(t, store, nil, []string{"old"}, []string{"old", "mid"})
		}
		must(t, u.copyFrom(source)(t.Context(), store))
		u.wantSnapshots(t, store, []string{"old", "mid"})
		wantNoStrays(t, store)
	})
}

// A request that is sent twice, as to a network file system, finds the name taken by its own record.
func TestCommitThatMeetsItsOwnRecord(t *testing.T) {
	u := newUser(t)
	start := u.threeSnapshots(t)
	three := []string{"old", "mid", "new"}
	for name, c := range map[string]trial{
		"backup": u.backupTrial(start, three, "other"),
		"prune":  {run: u.remove(1, 2), states: [][]string{{"new"}}},
	} {
		t.Run(name, func(t *testing.T) {
			eachStop(t, func(t *testing.T, repeated int) bool {
				store := storagetest.NewMemoryStore(start)
				commits := 0
				err := c.run(t.Context(), storagetest.WithHook(store, func(op storagetest.Op) error {
					if !isCommit(op) || !op.Done {
						return nil
					}
					commits++
					if commits == repeated {
						return fs.ErrExist
					}
					return nil
				}))
				wantPlainFailure(t, err, storage.ErrOvertaken)
				u.wantSnapshots(t, store, c.states...)
				return commits >= repeated
			})
		})
	}
}
