package folder_test

// These tests are of folders that were copied, merged or half synced. Each runs on files as we
// write them, and as release 1.1 did, without a lineage.

import (
	"context"
	"errors"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"hzip/archive/internal/folder"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/storage"
	"hzip/archive/internal/storage/storagetest"
	"hzip/format"
)

// eachRelease gives test a function that turns a folder's files into those of a release.
func eachRelease(t *testing.T, test func(t *testing.T, asWritten func(files) files)) {
	t.Run("now", func(t *testing.T) { test(t, maps.Clone) })
	t.Run("1.1", func(t *testing.T) {
		test(t, func(all files) files {
			old, err := folder.WithoutLineage(all)
			must(t, err)
			return old
		})
	})
}

// merged copies each folder over the one before, and deletes nothing.
func merged(folders ...files) files {
	all := files{}
	for _, one := range folders {
		maps.Copy(all, one)
	}
	return all
}

func afterAll(t *testing.T, start files, commands ...command) files {
	t.Helper()
	store := storagetest.NewMemoryStore(start)
	for _, run := range commands {
		must(t, run(t.Context(), store))
	}
	return store.Files()
}

// inOneCommit is a backup that makes no saves.
func (u *user) inOneCommit(tag string) command {
	return func(ctx context.Context, store storage.Store) error {
		return u.backUpTo(ctx, folder.Folder{Store: store, PartSize: 3 * fileSize}, tag)
	}
}

func wantKept(t *testing.T, store *storagetest.MemoryStore, want files) {
	t.Helper()
	now := store.Files()
	for name, content := range want {
		if now[name] != content {
			t.Fatalf("%s is gone, or has changed", name)
		}
	}
}

func repair(t *testing.T, store storage.Store, options folder.RepairOptions) {
	t.Helper()
	repairs, err := placeIn(store).Repair(t.Context(), options)
	must(t, errors.Join(err, errors.Join(repairs.Remaining...)))
}

func remarksOf(t *testing.T, store storage.Store) []storage.Remark {
	t.Helper()
	view, err := placeIn(store).Open(t.Context())
	must(t, err)
	parted, _ := view.(storage.Parted)
	return parted.Remarks()
}

// historiesIn returns the names in the one remark that a folder should have.
func historiesIn(t *testing.T, store storage.Store) (other, inUse string) {
	t.Helper()
	remarks := remarksOf(t, store)
	if len(remarks) != 1 {
		t.Fatalf("the remarks are %v, want one", remarks)
	}
	names := regexp.MustCompile(`--history (\w+)`).FindAllStringSubmatch(remarks[0].Err.Error(), -1)
	return names[0][1], names[1][1]
}

// wantHistories copies both histories of a folder out, and wants one to hold
// the snapshots a and the other the snapshots b.
func (u *user) wantHistories(t *testing.T, store storage.Store, a, b []string) {
	t.Helper()
	other, inUse := historiesIn(t, store)
	var found [][]string
	for _, name := range []string{other, inUse} {
		out := new(storagetest.MemoryStore)
		repair(t, store, folder.RepairOptions{Into: new(placeIn(out)), History: name})
		found = append(found, u.wantSnapshots(t, out, a, b))
		wantNoStrays(t, out)
	}
	if slices.Equal(found[0], found[1]) {
		t.Fatalf("both histories have %q", found[0])
	}
}

func TestMirrorWithOldRecordLosesNothing(t *testing.T) {
	u := newCarefulUser(t)
	first := folderAfter(t, u.backUp("old"))
	last := afterAll(t, first, u.backUp("mid"), u.backUp("new"), u.backUp("other"))
	eachRelease(t, func(t *testing.T, asWritten func(files) files) {
		start := asWritten(merged(first, withoutRecord(last)))
		store := storagetest.NewMemoryStore(start)
		for _, run := range []command{u.backUp("old"), u.remove(1), u.reading} {
			wantError(t, run(t.Context(), store), format.ErrDamaged)
		}
		wantUnchanged(t, store, start)

		repair(t, store, folder.RepairOptions{})
		u.wantSnapshots(t, store, []string{"old", "mid", "new", "other"})
		wantNoStrays(t, store)
	})
}

func TestMirrorThatIsOneCommitBehindCatchesUp(t *testing.T) {
	u := newUser(t)
	first := folderAfter(t, u.backUp("new"))
	second := afterAll(t, first, u.inOneCommit("old"))
	eachRelease(t, func(t *testing.T, asWritten func(files) files) {
		store := storagetest.NewMemoryStore(asWritten(merged(first, withoutRecord(second))))
		u.wantSnapshots(t, store, []string{"new"})
		must(t, u.backUp("other")(t.Context(), store))
		u.wantSnapshots(t, store, []string{"new", "old", "other"})
		wantNoStrays(t, store)
	})
}

func TestCommitThatHasHalfArrivedIsKept(t *testing.T) {
	u := newUser(t)
	first := folderAfter(t, u.backUp("new"))
	second := afterAll(t, first, u.inOneCommit("old"))
	start := merged(first, withoutRecord(second))
	late := newParts(t, first, second)[0]
	delete(start, late)
	store := storagetest.NewMemoryStore(start)
	wantError(t, u.backUp("other")(t.Context(), store), format.ErrDamaged)
	wantUnchanged(t, store, start)
}

func TestMergedCopiesKeepBothHistories(t *testing.T) {
	u := newUser(t)
	base := folderAfter(t, u.backUp("old"))
	short := afterAll(t, base, u.inOneCommit("mid"), u.inOneCommit("new"))
	asLong := afterAll(t, base, u.inOneCommit("other"), u.inOneCommit("other"))
	long := afterAll(t, asLong, u.inOneCommit("other"))
	for name, c := range map[string]struct {
		all  files
		tags []string
	}{
		"both records":           {merged(short, long), []string{"old", "other", "other", "other"}},
		"one record overwritten": {merged(short, asLong), []string{"old", "other", "other"}},
	} {
		t.Run(name, func(t *testing.T) {
			eachRelease(t, func(t *testing.T, asWritten func(files) files) {
				store := storagetest.NewMemoryStore(asWritten(c.all))
				shortTags := []string{"old", "mid", "new"}
				u.wantHistories(t, store, shortTags, c.tags)

				wantText(t, u.backUp("new")(t.Context(), store), "another history")
				must(t, u.remove(1)(t.Context(), store))
				tags := append(slices.Clone(c.tags[1:]), "new")
				u.wantHistories(t, store, shortTags, tags)

				other, _ := historiesIn(t, store)
				repair(t, store, folder.RepairOptions{History: other})
				u.wantHistories(t, store, shortTags, tags)
				_, err := placeIn(store).Repair(t.Context(), folder.RepairOptions{DiscardOthers: true})
				wantError(t, err, folder.ErrMixed)
				formerlyInUse, _ := historiesIn(t, store)
				repair(t, store, folder.RepairOptions{History: formerlyInUse, DiscardOthers: true})
				u.wantSnapshots(t, store, tags)
				wantNoStrays(t, store)
			})
		})
	}
}

func TestRepairFromLabelsDoesNotMixHistories(t *testing.T) {
	u := newUser(t)
	base := folderAfter(t, u.backUp("new"))
	large := afterAll(t, base, u.inOneCommit("old"))
	later := afterAll(t, base, u.inOneCommit("new"), u.inOneCommit("new"))
	eachRelease(t, func(t *testing.T, asWritten func(files) files) {
		store := storagetest.NewMemoryStore(asWritten(withoutRecord(merged(large, later))))
		repair(t, store, folder.RepairOptions{})
		u.wantHistories(t, store, []string{"new", "old"}, []string{"new", "new", "new"})
	})
}

func TestWritersDoNotGuessBetweenArchives(t *testing.T) {
	u := newUser(t)
	own := folderAfter(t, u.inOneCommit("old"), u.inOneCommit("mid"))
	for count := 1; count <= 3; count++ {
		foreign := folderAfter(t, slices.Repeat([]command{u.inOneCommit("other")}, count)...)
		eachRelease(t, func(t *testing.T, asWritten func(files) files) {
			start := asWritten(merged(own, foreign))
			store := storagetest.NewMemoryStore(start)
			wantError(t, u.backUp("new")(t.Context(), store), folder.ErrMixed)
			wantError(t, u.remove(1)(t.Context(), store), folder.ErrMixed)
			_, err := placeIn(store).Create(t.Context(), true)
			wantError(t, err, folder.ErrMixed)
			wantText(t, u.reading(t.Context(), store), "another archive")
			wantUnchanged(t, store, start)
			u.wantHistories(t, store, []string{"old", "mid"}, slices.Repeat([]string{"other"}, count))
		})
	}
}

func TestCopyThatDeletesNothingStaysUsable(t *testing.T) {
	u := newUser(t)
	states := []files{folderAfter(t, u.backUp("old"))}
	for _, run := range []command{u.backUp("mid"), u.backUp("new"), u.remove(1, 2), u.backUp("other")} {
		states = append(states, afterAll(t, states[len(states)-1], run))
	}
	eachRelease(t, func(t *testing.T, asWritten func(files) files) {
		store := storagetest.NewMemoryStore(asWritten(merged(states...)))
		must(t, u.backUp("mid")(t.Context(), store))
		must(t, u.remove(3)(t.Context(), store))
		u.wantSnapshots(t, store, []string{"other", "mid"})
		if strings.HasSuffix(t.Name(), "1.1") {
			repair(t, store, folder.RepairOptions{DiscardOthers: true}) // its labels prove too little
		}
		wantNoStrays(t, store)
	})
}

func TestOldPartsStayWhileListedOnesAreMissing(t *testing.T) {
	u := newUser(t)
	before := u.threeSnapshots(t)
	pruned := afterAll(t, before, u.remove(1, 2))
	start := merged(before, pruned)
	delete(start, newParts(t, before, pruned)[0])
	store := storagetest.NewMemoryStore(start)
	wantText(t, u.backUp("other")(t.Context(), store), "is missing")
	wantKept(t, store, before)
}

// While a backup is suspended, its folder is deleted and another archive is made there.
func TestWriterWakesInAReplacedFolder(t *testing.T) {
	u := newUser(t)
	old := folderAfter(t, u.inOneCommit("new"))
	fresh := folderAfter(t, u.inOneCommit("other"))
	eachStop(t, func(t *testing.T, stopAt int) bool {
		store := storagetest.NewMemoryStore(old)
		shared := storagetest.WithUselessLock(store)
		isWrite := func(op storagetest.Op) bool { return op.Method == "Put" || isCommit(op) }
		slow := runUntil(t.Context(), u.inOneCommit("mid"), shared, isWrite, stopAt)
		if !slow.hasStopped {
			must(t, slow.finish())
			return false
		}
		lock, err := shared.Lock(t.Context())
		must(t, err)
		for name := range store.Files() {
			must(t, lock.Remove(t.Context(), name))
		}
		for name, content := range fresh {
			must(t, lock.Put(t.Context(), name, []byte(content)))
		}
		wantError(t, slow.finish(), storage.ErrOvertaken)
		wantUnchanged(t, store, fresh)
		return true
	})
}

func TestRepairNamesAPartThatWasLostWithTheRecord(t *testing.T) {
	u := newUser(t)
	sound := folderAfter(t, u.inOneCommit("old"), u.inOneCommit("other"))
	lost := newParts(t, nil, sound)[2]
	eachRelease(t, func(t *testing.T, asWritten func(files) files) {
		start := asWritten(withoutRecord(sound))
		late := files{lost: start[lost]}
		delete(start, lost)
		store := storagetest.NewMemoryStore(start)
		repairs, err := placeIn(store).Repair(t.Context(), folder.RepairOptions{})
		must(t, err)
		wantText(t, errors.Join(repairs.Remaining...), "a part is missing")

		_ = u.backUp("old")(t.Context(), store) // it may report the damage
		latest, err := u.open(t.Context(), store)
		must(t, err)
		must(t, compare(t.Context(), latest.Chosen, treeOf("old")))

		store = storagetest.NewMemoryStore(after(t, merged(store.Files(), late), u.backUp("new")))
		repair(t, store, folder.RepairOptions{})
		u.wantSnapshots(t, store, []string{"old", "other", "old", "new"})
	})
}

func TestRepairTakesNoPrunedPartForLost(t *testing.T) {
	u := newUser(t)
	pruned := afterAll(t, u.threeSnapshots(t), u.remove(1, 2), u.backUp("other"))
	eachRelease(t, func(t *testing.T, asWritten func(files) files) {
		store := storagetest.NewMemoryStore(asWritten(withoutRecord(pruned)))
		repair(t, store, folder.RepairOptions{})
		u.wantSnapshots(t, store, []string{"new", "other"})
	})
}

func headsIn(t *testing.T, all files) (names []string) {
	for _, part := range recordOf(t, storagetest.NewMemoryStore(all)).Parts {
		if part.Held() == 0 {
			names = append(names, pathOf(part))
		}
	}
	return names
}

func TestAnyCopyOfTheKeyOpensAFolder(t *testing.T) {
	u := newCarefulUser(t)
	sound := folderAfter(t, u.backUp("new"))
	heads := headsIn(t, sound)
	if len(heads) != 3 {
		t.Fatalf("%d parts have the key", len(heads))
	}
	for _, kept := range heads {
		start := withoutRecord(sound)
		maps.DeleteFunc(start, func(name, _ string) bool { return name != kept && slices.Contains(heads, name) })
		store := storagetest.NewMemoryStore(start)
		repair(t, store, folder.RepairOptions{})
		must(t, u.backUp("other")(t.Context(), store))
		u.wantSnapshots(t, store, []string{"new", "other"})
		if count := len(headsIn(t, store.Files())); count != 3 {
			t.Errorf("after a backup, %d parts have the key", count)
		}
	}
}

// renamed is a store that is not taken for another of its kind.
type renamed struct{ storage.Store }

func (renamed) Name() string { return "out" }

func TestRepairReplacesOnlyAnEarlierCopy(t *testing.T) {
	u := newUser(t)
	earlier := folderAfter(t, u.backUp("old"))
	source := afterAll(t, earlier, u.backUp("mid"))
	replace := func(start files) (*storagetest.MemoryStore, error) {
		out := storagetest.NewMemoryStore(start)
		_, err := placeIn(storagetest.NewMemoryStore(source)).Repair(t.Context(), folder.RepairOptions{Into: new(placeIn(renamed{out})), Replace: true})
		return out, err
	}
	out, err := replace(earlier)
	must(t, err)
	u.wantSnapshots(t, out, []string{"old", "mid"})
	wantNoStrays(t, out)

	for _, start := range []files{afterAll(t, source, u.backUp("new")), afterAll(t, earlier, u.backUp("new")), folderAfter(t, u.backUp("old"))} {
		out, err := replace(start)
		wantError(t, err, folder.ErrHasOtherSnapshots)
		wantUnchanged(t, out, start)
	}
}

func TestFileWithoutALabelIsKept(t *testing.T) {
	u := newUser(t)
	junk := files{storage.PartPath(format.PartName{Generation: 1}): "half a part", format.RecordName(1): "half a record"}
	store := storagetest.NewMemoryStore(merged(u.threeSnapshots(t), junk))
	must(t, u.remove(1)(t.Context(), store))
	wantKept(t, store, junk)
	if remarks := remarksOf(t, store); len(remarks) != 1 || remarks[0].Severity != problem.Notice {
		t.Errorf("the remarks are %v", remarks)
	}
}
