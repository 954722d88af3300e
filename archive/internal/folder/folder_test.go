package folder_test

import (
	"io/fs"
	"maps"
	"strings"
	"testing"

	"hzip/archive/internal/folder"
	"hzip/archive/internal/storage/storagetest"
	"hzip/format"
)

func wantText(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got the error %v, want one with %q", err, text)
	}
}

func wantUnchanged(t *testing.T, store *storagetest.MemoryStore, before files) {
	t.Helper()
	if !maps.Equal(store.Files(), before) {
		t.Fatal("the folder has changed")
	}
}

func TestOtherFilesAreNoArchive(t *testing.T) {
	u := newUser(t)
	for _, name := range []string{"notes.txt", "parts/wheel.stl", "hzip-commit-1"} {
		start := files{name: "mine"}
		store := storagetest.NewMemoryStore(start)
		_, err := placeIn(store).Open(t.Context())
		wantError(t, err, folder.ErrOtherFiles)
		wantError(t, u.backUp("new")(t.Context(), store), folder.ErrOtherFiles)
		wantUnchanged(t, store, start)
	}
}

func TestOtherFilesInAnArchiveStay(t *testing.T) {
	u := newUser(t)
	start := u.threeSnapshots(t)
	others := files{"notes.txt": "mine", "parts/wheel.stl": "also mine"}
	maps.Copy(start, others)
	store := storagetest.NewMemoryStore(start)
	must(t, u.remove(1, 2)(t.Context(), store))
	u.wantSnapshots(t, store, []string{"new"})
	for name, content := range others {
		if store.Files()[name] != content {
			t.Errorf("%s is gone", name)
		}
	}
}

func TestBackupAddsPartsAndOneRecord(t *testing.T) {
	u := newUser(t)
	start := folderAfter(t, u.backUp("old"))
	store := storagetest.NewMemoryStore(start)
	before := recordOf(t, store)
	must(t, u.backUp("mid")(t.Context(), store))
	for _, part := range before.Parts {
		if name := pathOf(part); store.Files()[name] != start[name] {
			t.Errorf("%s has changed", name)
		}
	}
	wantNoStrays(t, store)
}

// largestPart holds content of the first snapshot, if that is the only one.
func largestPart(t *testing.T, all files) string {
	var largest format.Part
	for _, part := range recordOf(t, storagetest.NewMemoryStore(all)).Parts {
		if part.Size > largest.Size {
			largest = part
		}
	}
	return pathOf(largest)
}

func flipped(content string) string {
	b := []byte(content)
	b[len(b)/4] ^= 1
	return string(b)
}

func TestFaultyPartIsNamed(t *testing.T) {
	u := newUser(t)
	sound := folderAfter(t, u.backUp("old"))
	another := folderAfter(t, u.backUp("mid"))
	name := largestPart(t, sound)
	for what, harm := range map[string]func(files){
		"is missing": func(all files) { delete(all, name) },
		"is short":   func(all files) { all[name] = all[name][:100] },
		"is foreign": func(all files) { all[name] = another[largestPart(t, another)] },
		"is damaged": func(all files) { all[name] = flipped(all[name]) },
	} {
		t.Run(what, func(t *testing.T) {
			start := maps.Clone(sound)
			harm(start)
			store := storagetest.NewMemoryStore(start)
			repairs, err := placeIn(store).Repair(t.Context(), folder.RepairOptions{})
			must(t, err)
			if len(repairs.Mended) != 0 || len(repairs.Remaining) != 1 {
				t.Fatalf("the repairs are %+v", repairs)
			}
			wantError(t, repairs.Remaining[0], format.ErrDamaged)
			wantText(t, repairs.Remaining[0], name+" "+what)
			wantUnchanged(t, store, start)
		})
	}
}

func TestPruneStopsIfKeptContentIsMissing(t *testing.T) {
	u := newUser(t)
	first := folderAfter(t, u.backUp("old"))
	store := storagetest.NewMemoryStore(first)
	must(t, u.backUp("old")(t.Context(), store))
	start := store.Files()
	delete(start, largestPart(t, first))
	store = storagetest.NewMemoryStore(start)
	wantText(t, u.remove(1)(t.Context(), store), "a snapshot to keep needs it")
	wantUnchanged(t, store, start)
}

func TestParityMendsPart(t *testing.T) {
	u := newCarefulUser(t)
	sound := folderAfter(t, u.backUp("old"))
	start := maps.Clone(sound)
	name := largestPart(t, sound)
	start[name] = flipped(start[name])
	store := storagetest.NewMemoryStore(start)
	_, err := placeIn(store).Repair(t.Context(), folder.RepairOptions{})
	must(t, err)
	wantUnchanged(t, store, sound)
}

func TestLostRecordIsMadeAgain(t *testing.T) {
	eachUser(t, func(t *testing.T, u *user) {
		sound := u.threeSnapshots(t)
		name := format.RecordName(recordOf(t, storagetest.NewMemoryStore(sound)).Generation)
		for what, harm := range map[string]func(files){
			"is missing":   func(all files) { delete(all, name) },
			"is not sound": func(all files) { all[name] = flipped(all[name]) },
		} {
			start := maps.Clone(sound)
			harm(start)
			store := storagetest.NewMemoryStore(start)
			wantText(t, u.backUp("other")(t.Context(), store), what)
			wantText(t, u.remove(1)(t.Context(), store), what)
			wantUnchanged(t, store, start)

			_, err := placeIn(store).Repair(t.Context(), folder.RepairOptions{})
			must(t, err)
			u.wantSnapshots(t, store, []string{"old", "mid", "new"})
		}
	})
}

func TestPruneCreatesNoFolder(t *testing.T) {
	store := new(storagetest.MemoryStore)
	wantError(t, newUser(t).remove()(t.Context(), store), fs.ErrNotExist)
	wantUnchanged(t, store, nil)
}
