package folder_test

// These tests are of what a repair, or a writer that completes a commit, may delete or overlook.

import (
	"maps"
	"testing"

	"hzip/archive/internal/folder"
	"hzip/archive/internal/storage/storagetest"
)

func TestRepairKeepsACopyThatHasWhatTheSourceHasLost(t *testing.T) {
	u := newUser(t)
	earlier := u.threeSnapshots(t)
	pruned := afterAll(t, earlier, u.remove(1, 2))
	replace := func(source files) (*storagetest.MemoryStore, error) {
		out := storagetest.NewMemoryStore(earlier)
		options := folder.RepairOptions{Into: new(placeIn(renamed{out})), Replace: true}
		_, err := placeIn(storagetest.NewMemoryStore(source)).Repair(t.Context(), options)
		return out, err
	}

	damaged := maps.Clone(pruned)
	delete(damaged, newParts(t, earlier, pruned)[0])
	out, err := replace(damaged)
	wantError(t, err, folder.ErrHasLostData)
	wantUnchanged(t, out, earlier)

	out, err = replace(pruned)
	must(t, err)
	u.wantSnapshots(t, out, []string{"new"})
}

func TestRepairNamesALostPartThatEndedACommit(t *testing.T) {
	u := newUser(t)
	sound := folderAfter(t, u.backUp("old"), u.backUp("mid"), u.backUp("other"))
	parts := recordOf(t, storagetest.NewMemoryStore(sound)).Parts
	eachRelease(t, func(t *testing.T, asWritten func(files) files) {
		written := asWritten(withoutRecord(sound))
		// Without its last part, a folder looks like one whose last backup was interrupted.
		for _, part := range parts[:len(parts)-1] {
			start := maps.Clone(written)
			delete(start, pathOf(part))
			repairs, err := placeIn(storagetest.NewMemoryStore(start)).Repair(t.Context(), folder.RepairOptions{})
			must(t, err)
			if len(repairs.Remaining) == 0 {
				t.Errorf("the repair does not miss %s", pathOf(part))
			}
		}
	})
}

func TestDiscardingAnotherArchiveKeepsACommitThatLacksItsRecord(t *testing.T) {
	u := newUser(t)
	own := folderAfter(t, u.inOneCommit("old"), u.inOneCommit("mid"))
	next := afterAll(t, own, u.inOneCommit("new"))
	foreign := folderAfter(t, u.inOneCommit("other"))
	store := storagetest.NewMemoryStore(merged(foreign, own, withoutRecord(next)))
	repair(t, store, folder.RepairOptions{History: "current", DiscardOthers: true})
	u.wantSnapshots(t, store, []string{"old", "mid", "new"})
	wantNoStrays(t, store)
}

// A writer stores the parts of its next commit while its last record is still on its way.
func TestKilledBackupOfRelease11LeavesNothingBehind(t *testing.T) {
	u := newUser(t)
	first := folderAfter(t, u.inOneCommit("new"))
	second := afterAll(t, first, u.inOneCommit("old"))
	third := afterAll(t, second, u.inOneCommit("other"))
	start, err := folder.WithoutLineage(merged(first, withoutRecord(second)))
	must(t, err)
	name, content, err := folder.AsBuiltOnEarlierRecord(third[newParts(t, second, third)[0]])
	must(t, err)
	start[name] = content

	store := storagetest.NewMemoryStore(start)
	must(t, u.backUp("mid")(t.Context(), store))
	u.wantSnapshots(t, store, []string{"new", "old", "mid"})
	wantNoStrays(t, store)
}

func TestRepairSaysThatTheLastPartMayBeLost(t *testing.T) {
	u := newUser(t)
	first := folderAfter(t, u.inOneCommit("new"))
	second := afterAll(t, first, u.inOneCommit("old"))
	start := withoutRecord(second)
	added := newParts(t, first, second)
	last := added[len(added)-1]
	delete(start, last)
	store := storagetest.NewMemoryStore(start)
	repairs, err := placeIn(store).Repair(t.Context(), folder.RepairOptions{})
	must(t, err)
	if len(repairs.Remarks) != 1 {
		t.Fatalf("the remarks are %v, want one", repairs.Remarks)
	}
	wantText(t, repairs.Remarks[0].Err, "the latest snapshot")

	// The part turns up, and its snapshot can be copied out.
	store = storagetest.NewMemoryStore(merged(store.Files(), files{last: second[last]}))
	u.wantHistories(t, store, []string{"new"}, []string{"new", "old"})
}

func TestOldPartsStayWhileAListedOneIsShort(t *testing.T) {
	u := newUser(t)
	before := u.threeSnapshots(t)
	pruned := afterAll(t, before, u.remove(1, 2))
	start := merged(before, pruned)
	cut := newParts(t, before, pruned)[0]
	start[cut] = start[cut][:len(start[cut])/2]
	store := storagetest.NewMemoryStore(start)
	_ = u.backUp("other")(t.Context(), store) // it may report the damage
	wantKept(t, store, before)
}
