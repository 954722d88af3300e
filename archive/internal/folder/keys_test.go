package folder_test

import (
	"context"
	"maps"
	"slices"
	"testing"

	"filippo.io/age"

	"hzip/archive/internal/folder"
	"hzip/archive/internal/prune"
	"hzip/archive/internal/rekey"
	"hzip/archive/internal/report"
	"hzip/archive/internal/storage"
	"hzip/archive/internal/storage/storagetest"
)

func TestFaultInChangeOfKeysLeavesTheOldOrTheNew(t *testing.T) {
	old := newCarefulUser(t)
	fresh := newCarefulUser(t)
	start := folderAfter(t, old.backUp("old"))
	options := rekey.Options{
		Identities: old.target().Identities,
		Add:        func() ([]age.Recipient, error) { return fresh.target().Recipients, nil },
		Remove:     []int{1},
		Tally:      new(report.Tally),
	}
	storagetest.EachFault(t, func(t *testing.T, fault *storagetest.Fault) {
		store := storagetest.NewMemoryStore(start)
		err := fault.During(func() error {
			_, err := rekey.Run(t.Context(), placeIn(storagetest.WithHook(store, fault.Hook)), options)
			return err
		})
		wantPlainFailure(t, err, storagetest.ErrInjected)
		_, oldErr := old.read(t.Context(), store)
		_, freshErr := fresh.read(t.Context(), store)
		if (oldErr == nil) == (freshErr == nil) || err == nil && freshErr != nil {
			t.Fatalf("after %v, the old key gives %v and the new %v", err, oldErr, freshErr)
		}
	})
}

// handOver is a change of keys after which only another user opens the archive.
func (u *user) handOver(to *user) command {
	return func(ctx context.Context, store storage.Store) error {
		_, err := rekey.Run(ctx, placeIn(store), rekey.Options{
			Identities: u.target().Identities,
			Add:        func() ([]age.Recipient, error) { return to.target().Recipients, nil },
			Remove:     []int{1},
			Tally:      new(report.Tally),
		})
		return err
	}
}

func TestRepairBringsNoRemovedKeyBack(t *testing.T) {
	old := newCarefulUser(t)
	fresh := newCarefulUser(t)
	before := folderAfter(t, old.inOneCommit("new"))
	changed := afterAll(t, before, old.handOver(fresh), fresh.inOneCommit("new"))
	store := storagetest.NewMemoryStore(merged(before, withoutRecord(changed)))
	repair(t, store, folder.RepairOptions{})
	must(t, fresh.inOneCommit("new")(t.Context(), store))
	for _, name := range headsIn(t, before) {
		if _, isThere := store.Files()[name]; isThere {
			t.Errorf("%s still has the removed key", name)
		}
	}
}

func TestHistoryKeepsItsOwnKeys(t *testing.T) {
	old := newCarefulUser(t)
	fresh := newCarefulUser(t)
	base := folderAfter(t, old.inOneCommit("new"))
	fork := afterAll(t, base, old.inOneCommit("mid"))
	changed := afterAll(t, base, old.inOneCommit("other"), old.inOneCommit("other"), old.handOver(fresh))
	store := storagetest.NewMemoryStore(merged(withoutRecord(fork), changed))
	other, _ := historiesIn(t, store)
	out := new(storagetest.MemoryStore)
	repair(t, store, folder.RepairOptions{Into: new(placeIn(out)), History: other})
	old.wantSnapshots(t, out, []string{"new", "mid"})
}

func TestFaultInExclusionLosesNoSnapshot(t *testing.T) {
	u := newUser(t)
	start := folderAfter(t, u.backUp("old"), u.backUp("mid"))
	options := u.pruneOptions()
	options.Exclude = []string{slices.Min(slices.Collect(maps.Keys(treeOf("old"))))}
	storagetest.EachFault(t, func(t *testing.T, fault *storagetest.Fault) {
		store := storagetest.NewMemoryStore(start)
		err := fault.During(func() error {
			_, err := prune.Run(t.Context(), placeIn(storagetest.WithHook(store, fault.Hook)), options)
			return err
		})
		wantPlainFailure(t, err, storagetest.ErrInjected)

		result, err := prune.Run(t.Context(), placeIn(store), options)
		must(t, err)
		opened, err := u.open(t.Context(), store)
		must(t, err)
		must(t, opened.FindDamage(t.Context(), 1))
		if len(result.Kept) != 2 {
			t.Errorf("%d snapshots are left", len(result.Kept))
		}
		wantNoStrays(t, store)
	})
}
