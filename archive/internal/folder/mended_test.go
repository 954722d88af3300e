package folder_test

// These tests are of folders that were damaged, or have had parts that do not belong.

import (
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"hzip/archive/internal/folder"
	"hzip/archive/internal/index"
	"hzip/archive/internal/opened"
	"hzip/archive/internal/prune"
	"hzip/archive/internal/storage"
	"hzip/archive/internal/storage/storagetest"
	"hzip/archive/internal/transfer"
	"hzip/format"
)

// after returns the files that a command leaves, whether or not it reports damage.
func after(t *testing.T, start files, run command) files {
	store := storagetest.NewMemoryStore(start)
	_ = run(t.Context(), store)
	return store.Files()
}

// newParts returns the parts that only the later files have, in the order of their offsets.
func newParts(t *testing.T, earlier, later files) (names []string) {
	for _, part := range recordOf(t, storagetest.NewMemoryStore(later)).Parts {
		if _, isOld := earlier[pathOf(part)]; !isOld {
			names = append(names, pathOf(part))
		}
	}
	return names
}

func withoutRecord(all files) files {
	left := maps.Clone(all)
	maps.DeleteFunc(left, func(name, _ string) bool { return !strings.HasPrefix(name, storage.PartsDir) })
	return left
}

// touched returns the names of the files on which a command has called a method.
func touched(t *testing.T, start files, run command, method string) map[string]bool {
	var mutex sync.Mutex
	names := map[string]bool{}
	must(t, run(t.Context(), storagetest.WithHook(storagetest.NewMemoryStore(start), func(op storagetest.Op) error {
		mutex.Lock()
		defer mutex.Unlock()
		names[op.Name] = names[op.Name] || op.Method == method
		return nil
	})))
	return names
}

func TestTablesThatComeBackAreUsed(t *testing.T) {
	eachUser(t, func(t *testing.T, u *user) {
		first := folderAfter(t, u.backUp("new"))
		second := after(t, first, u.backUp("other"))
		away := maps.Clone(second)
		added := newParts(t, first, second)
		for _, name := range added {
			delete(away, name)
		}
		third := after(t, away, u.backUp("mid"))
		for _, name := range added {
			third[name] = second[name]
		}
		store := storagetest.NewMemoryStore(third)
		u.wantSnapshots(t, store, []string{"new", "other", "mid"})

		copied := storagetest.NewMemoryStore(folderAfter(t, u.copyFrom(store)))
		u.wantSnapshots(t, copied, []string{"new", "other", "mid"})
		must(t, u.remove(1)(t.Context(), store))
		u.wantSnapshots(t, store, []string{"other", "mid"})
		must(t, u.backUp("old")(t.Context(), store))
		u.wantSnapshots(t, store, []string{"other", "mid", "old"})
	})
}

func TestBackupPassesOverPartsWithOnlyAManifest(t *testing.T) {
	u := newUser(t)
	first := folderAfter(t, u.backUp("other"), u.backUp("other"))
	second := after(t, first, u.backUp("other"))
	sized := touched(t, second, u.backUp("other"), "Size")
	if name := newParts(t, first, second)[0]; sized[name] {
		t.Errorf("the size of %s was asked for", name)
	}
	if !sized[largestPart(t, first)] {
		t.Error("the size of a part with content was not asked for")
	}
}

func TestPruneReadsNoSharedContent(t *testing.T) {
	u := newUser(t)
	first := folderAfter(t, u.backUp("old"))
	second := after(t, first, u.backUp("old"))
	name := newParts(t, nil, first)[1] // after the head
	second[name] = flipped(second[name])
	options := u.pruneOptions(1)
	options.MaxUnused = 100
	_, err := prune.Run(t.Context(), placeIn(storagetest.NewMemoryStore(second)), options)
	must(t, err)
}

func TestPruneStopsIfKeptIndexIsInFaultyPart(t *testing.T) {
	u := newUser(t)
	first := folderAfter(t, u.backUp("other"))
	second := after(t, first, u.backUp("other"))
	delete(second, newParts(t, first, second)[0])
	store := storagetest.NewMemoryStore(second)
	wantText(t, u.remove(1)(t.Context(), store), "a snapshot to keep needs it")
	wantUnchanged(t, store, second)
}

func TestRepairLeavesOutPartOfInterruptedWriter(t *testing.T) {
	eachUser(t, func(t *testing.T, u *user) {
		first := folderAfter(t, u.backUp("new"))
		// Without saves, only a backup's last part has a root.
		backUp := func(tag string, partSize int64) command {
			return func(ctx context.Context, store storage.Store) error {
				return u.backUpTo(ctx, folder.Folder{Store: store, PartSize: partSize}, tag)
			}
		}
		interrupted := after(t, first, backUp("old", 5*fileSize))
		stray := newParts(t, first, interrupted)[0]

		// The names of parts are random, and must not decide.
		for range 8 {
			start := withoutRecord(after(t, first, backUp("other", 3*fileSize)))
			start[stray] = interrupted[stray]
			store := storagetest.NewMemoryStore(start)
			repairs, err := placeIn(store).Repair(t.Context(), folder.RepairOptions{})
			must(t, errors.Join(err, errors.Join(repairs.Remaining...)))
			u.wantSnapshots(t, store, []string{"new", "other"})
		}
	})
}

func TestUnfinishedFolderHasNoSnapshotToRemove(t *testing.T) {
	u := newUser(t)
	store := new(storagetest.MemoryStore)
	lastCommit := format.RecordName(3)
	wantError(t, u.backUp("old")(t.Context(), storagetest.WithHook(store, func(op storagetest.Op) error {
		if op.Name == lastCommit {
			return storagetest.ErrInjected
		}
		return nil
	})), storagetest.ErrInjected)
	must(t, completeCommit(t.Context(), store))
	start := store.Files()
	wantError(t, u.remove(7)(t.Context(), store), index.ErrNoSnapshot)
	wantUnchanged(t, store, start)
}

func TestCopyFromFileUsesTablesThatComeBack(t *testing.T) {
	u := newUser(t)
	name := filepath.Join(t.TempDir(), "a.hz")
	open := func() *opened.Snapshot {
		view, err := storage.File(name).Open(t.Context())
		must(t, err)
		t.Cleanup(func() { must(t, view.Close()) })
		latest, err := opened.Open(t.Context(), view, nil)
		must(t, err)
		return latest
	}
	must(t, u.backUpTo(t.Context(), storage.File(name), "new"))
	must(t, u.backUpTo(t.Context(), storage.File(name), "other"))
	catalog, err := open().Chosen.Catalog(t.Context())
	must(t, err)
	flipTable := func() {
		all, err := os.ReadFile(name)
		must(t, err)
		all[catalog.BlockTables[0].Frame.End()-1] ^= 1
		must(t, os.WriteFile(name, all, 0o600))
	}
	flipTable()
	wantText(t, u.backUpTo(t.Context(), storage.File(name), "mid"), "earlier snapshots may be hit")
	flipTable()

	from := open()
	store := new(storagetest.MemoryStore)
	var reported error
	options := transfer.Options{From: from.Archive(), Pick: from.Picks, Target: u.target(), Threads: 1, Tally: strictTally(&reported)}
	_, err = transfer.Run(t.Context(), placeIn(store), options)
	must(t, errors.Join(err, reported))
	u.wantSnapshots(t, store, []string{"new", "other", "mid"})
}
