package archive_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"filippo.io/age"

	"hzip/archive"
	"hzip/archive/internal/fsys"
	"hzip/archive/internal/treetest"
)

func snapshotsIn(t treetest.T, name string, identities ...age.Identity) []archive.Snapshot {
	t.Helper()
	a, err := archive.OpenFile(ctx, name, archive.OpenOptions{Identities: identities})
	must(t, err)
	defer func() { must(t, a.Close()) }()
	all, err := a.Snapshots(ctx, archive.ReadOptions{})
	must(t, err)
	return all
}

// idsOf returns the snapshots' IDs, sorted.
func idsOf(snapshots []archive.Snapshot) (ids []string) {
	for _, s := range snapshots {
		ids = append(ids, s.ID)
	}
	slices.Sort(ids)
	return ids
}

// inFileAndFolder runs a test twice. Each call of newName gives the name of a new archive.
func inFileAndFolder(t *testing.T, test func(t *testing.T, newName func() string)) {
	for kind, ending := range map[string]string{"file": ".hz", "folder": "/"} {
		t.Run(kind, func(t *testing.T) {
			test(t, func() string { return filepath.Join(t.TempDir(), "a") + ending })
		})
	}
}

// wantCopied copies, and checks the source's numbers of the snapshots that were sent.
func wantCopied(t *testing.T, from, to string, options archive.CopyOptions, want ...int64) archive.Copying {
	t.Helper()
	copying, err := archive.Copy(ctx, from, to, options)
	must(t, err)
	var sent []int64
	for _, one := range copying.Copied {
		sent = append(sent, one.From)
	}
	wantList(t, sent, want...)
	return copying
}

func mustPrune(t treetest.T, name string, options archive.PruneOptions) archive.Pruning {
	t.Helper()
	pruning, err := archive.Prune(ctx, name, options)
	must(t, err)
	return pruning
}

func TestSnapshotKeepsWhatItRecords(t *testing.T) {
	inFileAndFolder(t, func(t *testing.T, newName func() string) {
		first, second := newIdentity(t), newIdentity(t)
		identities := []age.Identity{first, second}
		name := newName()
		root := tree{"kept": "k", "secret": "s", "dangling": "-> nowhere"}.Create(t, t.TempDir())
		options := archive.BackupOptions{WriteOptions: sealedTo(first), Identities: identities, Series: "nightly"}
		options.Follow = true
		for range 2 {
			_, err := archive.Backup(ctx, name, []string{root}, options)
			wantError(t, err, archive.ErrIncomplete)
		}
		want := snapshotsIn(t, name, first)[1]
		if want.ID == "" || want.Series != "nightly" || want.Warnings != 1 || want.Duration <= 0 {
			t.Fatalf("the snapshot records %+v", want)
		}

		mustPrune(t, name, archive.PruneOptions{KeepLast: 1, Exclude: []string{"secret"}, Identities: identities})
		add := func() ([]age.Recipient, error) { return []age.Recipient{second.Recipient()}, nil }
		_, err := archive.ChangeKeys(ctx, name, archive.ChangeKeysOptions{Identities: identities, Add: add, Remove: []int{1}})
		must(t, err)
		copied := newName()
		wantCopied(t, name, copied, archive.CopyOptions{Identities: identities, Recipients: sealedTo(first).Recipients}, 2)

		got := snapshotsIn(t, copied, first)[0]
		if got.ID != want.ID || got.Series != want.Series || got.Warnings != want.Warnings || got.Duration != want.Duration {
			t.Errorf("the snapshot now records %+v, want %+v", got, want)
		}
	})
}

// Each pair agrees in its time, its labels and its totals.
func TestTwoSnapshotsAreNeverTakenForOne(t *testing.T) {
	root := t.TempDir()
	sources := []string{root + "/."}
	when := dayOf(2001, 1)
	fill := func(t *testing.T, text string) { writeFile(t, filepath.Join(root, "file"), text) }
	packInto := func(t *testing.T, name string, reproducible bool) {
		_, err := archive.PackFile(ctx, name, sources, archive.PackOptions{Reproducible: reproducible})
		must(t, err)
	}

	for kind, write := range map[string]func(t *testing.T, name, text string){
		"backups at one reading of the clock": func(t *testing.T, name, text string) {
			fill(t, text)
			backUpAt(t, name, root, when)
		},
		"additions of one date to copies of one snapshot": func(t *testing.T, name, text string) {
			fill(t, text)
			backUpAt(t, name, root, when)
			_, err := archive.Add(ctx, name, sources, archive.AddOptions{Time: when})
			must(t, err)
			mustPrune(t, name, archive.PruneOptions{Remove: []archive.Range{{First: 1, Last: 1}}})
		},
		"packed archives": func(t *testing.T, name, text string) {
			fill(t, text)
			packInto(t, name, true)
		},
		"packed archives that differ in the top directory alone": func(t *testing.T, name, text string) {
			if !fsys.HasModes {
				t.Skip("the system has no modes")
			}
			must(t, os.Chmod(root, map[string]os.FileMode{"one": 0o700, "two": 0o750}[text]))
			packInto(t, name, false)
		},
	} {
		t.Run(kind, func(t *testing.T) {
			both := tempName(t)
			for _, text := range []string{"one", "two"} {
				name := tempName(t)
				write(t, name, text)
				wantCopied(t, name, both, archive.CopyOptions{}, numbers(snapshotsIn(t, name))...)
				wantCopied(t, name, both, archive.CopyOptions{})
			}
			if ids := idsOf(snapshotsIn(t, both)); len(slices.Compact(ids)) != 2 {
				t.Errorf("the two have the IDs %v", ids)
			}
		})
	}
}

func TestPackedArchiveIsNotTakenForOneWithMorePaths(t *testing.T) {
	root := tree{"a": "1", "b": "2"}.Create(t, t.TempDir())
	both := filepath.Join(t.TempDir(), "both") + "/"
	for _, sources := range [][]string{{root + "/a"}, {root + "/a", root + "/b"}} {
		name := filepath.Join(t.TempDir(), "packed") + "/"
		_, err := archive.PackFile(ctx, name, sources, archive.PackOptions{})
		must(t, err)
		wantCopied(t, name, both, archive.CopyOptions{}, 1)
	}
}

// The frozen archives were written by releases 1.0 and 1.1, which recorded no IDs.
func TestReleasedSnapshotsKeepAnIdentity(t *testing.T) {
	for _, frozen := range []string{"valid/backup.hz", "valid/backup-series.hz", "valid/pack-then-backup.hz", "valid/entries.hz", "folders/plain"} {
		t.Run(frozen, func(t *testing.T) {
			inFileAndFolder(t, func(t *testing.T, newName func() string) {
				source := filepath.Join(t.TempDir(), "source")
				if strings.HasSuffix(frozen, ".hz") {
					writeFile(t, source, readFile(t, "../testdata/"+frozen))
				} else {
					must(t, os.CopyFS(source, os.DirFS("../testdata/"+frozen)))
				}
				all := numbers(snapshotsIn(t, source))
				target := newName()
				wantCopied(t, source, target, archive.CopyOptions{}, all...)

				everything := archive.PruneOptions{Exclude: []string{"*"}}
				mustPrune(t, target, everything)
				wantCopied(t, source, target, archive.CopyOptions{})
				wantCopied(t, target, source, archive.CopyOptions{})
				mustPrune(t, source, everything)
				wantList(t, idsOf(snapshotsIn(t, source)), idsOf(snapshotsIn(t, target))...)
			})
		})
	}
}

func TestRemovedSnapshotsOfAReleaseStayAway(t *testing.T) {
	for _, frozen := range []string{"backup.hz", "backup-series.hz"} {
		target := tempName(t)
		writeFile(t, target, readFile(t, "../testdata/valid/"+frozen))
		mustPrune(t, target, archive.PruneOptions{Remove: []archive.Range{{First: 1, Last: 1}}})
		wantList(t, wantCopied(t, "../testdata/valid/"+frozen, target, archive.CopyOptions{}).Pruned, 1)
	}
}

// There are enough removals for a folder to move their list out of its root, twice.
func TestLongListOfRemovedSnapshotsLasts(t *testing.T) {
	const count = 80
	source := tempName(t)
	root := tree{"file": "text"}.Create(t, t.TempDir())
	for range count {
		backup(t, source, root, archive.BackupOptions{})
	}
	inFileAndFolder(t, func(t *testing.T, newName func() string) {
		target := newName()
		wantCopied(t, source, target, archive.CopyOptions{}, numbers(snapshotsIn(t, source))...)
		for _, keep := range []int{45, 40, 3, 1} {
			mustPrune(t, target, archive.PruneOptions{KeepLast: keep, MaxUnused: archive.NoUnused})
			if pruned := wantCopied(t, source, target, archive.CopyOptions{}).Pruned; len(pruned) != count-keep {
				t.Errorf("%d snapshots stay away, want %d", len(pruned), count-keep)
			}
		}
		backup(t, target, root, archive.BackupOptions{})
		mustPrune(t, target, archive.PruneOptions{Exclude: []string{"file"}})
		wantCopied(t, source, target, archive.CopyOptions{})

		a, err := archive.OpenFile(ctx, target, archive.OpenOptions{})
		must(t, err)
		_, err = archive.Verify(ctx, a, archive.ReadOptions{})
		must(t, err)
		must(t, a.Close())
	})
}

// contentsOf follows the members of a tar, as pairs of a name and a content, to what each name holds.
func contentsOf(members []string) tree {
	contents := tree{}
	for i := 0; i < len(members); i += 2 {
		content := members[i+1]
		if target, isLink := strings.CutPrefix(content, "=> "); isLink {
			content = contents[target]
		}
		contents[members[i]] = content
	}
	return contents
}

// wantLinksWhole takes x.tmp out of a converted tar, by a prune and by replacing it.
func wantLinksWhole(t treetest.T, dir string, tarData []byte, want tree) {
	replacement := filepath.Join(dir, "x.tmp")
	writeFile(t, replacement, "replaced")
	for _, way := range []string{"pruned.hz", "pruned/", "added.hz"} {
		name := dir + "/" + way
		out, err := archive.Create(name, archive.CreateOptions{})
		must(t, err)
		_, err = archive.Import(ctx, out, bytes.NewReader(tarData), archive.WriteOptions{})
		must(t, out.Finish(err))
		delete(want, "x.tmp")
		if way == "added.hz" {
			want["x.tmp"] = "replaced"
			_, err = archive.Add(ctx, name, []string{replacement}, archive.AddOptions{})
			must(t, err)
		} else {
			mustPrune(t, name, archive.PruneOptions{Exclude: []string{"x.tmp"}})
		}

		a, err := archive.OpenFile(ctx, name, archive.OpenOptions{})
		must(t, err)
		dest := filepath.Join(dir, "dest")
		_, err = archive.Unpack(ctx, a, dest, archive.UnpackOptions{})
		must(t, err)
		must(t, a.Close())
		treetest.Equal(t, treetest.Files(t, dest), want)
		must(t, os.RemoveAll(dest))
	}
}

func TestHardLinkKeepsItsContentWhenItsTargetGoes(t *testing.T) {
	for _, members := range [][]string{
		{"x.tmp", "old", "a", "=> x.tmp", "a", "new", "c", "=> x.tmp"},
		{"a", "old", "x.tmp", "=> a", "a", "new", "c", "=> x.tmp"},
	} {
		wantLinksWhole(t, t.TempDir(), tarOf(t, members...), tree{"a": "new", "c": "old"})
	}

	random := rand.New(rand.NewPCG(1, 2))
	names := []string{"a", "b", "c", "x.tmp"}
	for range 40 / stride(8) {
		members := []string{"x.tmp", "first"}
		for i := range 1 + random.IntN(7) {
			content := fmt.Sprint("content ", i)
			if random.IntN(3) > 0 {
				content = "=> " + members[2*random.IntN(i+1)]
			}
			members = append(members, names[random.IntN(len(names))], content)
		}
		wantLinksWhole(t, t.TempDir(), tarOf(t, members...), contentsOf(members))
		if t.Failed() {
			t.Fatalf("the tar has the members %q", members)
		}
	}
}
