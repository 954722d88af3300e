package walked_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"hzip/archive"
	"hzip/archive/internal/walked"
	"hzip/format"
)

func TestUnchangedBackupSharesItsCatalog(t *testing.T) {
	enterTree(t)
	must(t, os.WriteFile("srv/app/.gitignore", []byte("*.tmp\n"), 0o666))
	name := filepath.Join(t.TempDir(), "a.hz")
	options := archive.BackupOptions{WalkOptions: archive.WalkOptions{Exclude: []string{"/config"}, Gitignore: true}, IgnoreInode: true}
	var catalogs []format.Twin
	for range 2 {
		_, err := archive.Backup(t.Context(), name, []string{"srv/app/."}, options)
		must(t, err)
		catalogs = append(catalogs, latestOf(t, name).Manifest.Catalog)
	}
	if catalogs[0] != catalogs[1] {
		t.Errorf("the catalogs are %v", catalogs)
	}
}

func TestRecordIsReproducible(t *testing.T) {
	var packed [2]bytes.Buffer
	for i := range packed {
		here := enterTree(t)
		must(t, os.Chmod("srv/app", []os.FileMode{0o700, 0o755}[i]))
		options := archive.PackOptions{Reproducible: true}
		options.Exclude = []string{here + "/srv/app/config", here + "/other", "lib/config"}
		_, err := archive.Pack(t.Context(), &packed[i], []string{here + "/srv/app/."}, options)
		must(t, err)
	}
	if !bytes.Equal(packed[0].Bytes(), packed[1].Bytes()) {
		t.Error("copies of a tree give different archives")
	}
}

func TestNothingIsDeletedPastTheLimit(t *testing.T) {
	enterTree(t)
	var options archive.PackOptions
	options.Exclude = []string{"*.tmp", "#" + strings.Repeat("x", format.MaxWalkSize)}
	var packed bytes.Buffer
	_, err := archive.Pack(t.Context(), &packed, []string{"srv/app"}, options)
	must(t, err)
	reader, err := archive.NewReader(&packed, archive.OpenOptions{})
	must(t, err)
	defer func() { must(t, reader.Close()) }()
	if _, err = archive.Unpack(t.Context(), reader, "srv", archive.UnpackOptions{Update: true, Delete: true}); !errors.Is(err, archive.ErrIncomplete) {
		t.Errorf("got %v, want a warning", err)
	}
	_, err = os.Stat("srv/app/x.tmp")
	must(t, err)
}

func TestLongListKeepsItsPatterns(t *testing.T) {
	enterTree(t)
	options := archive.WalkOptions{Exclude: []string{"*.tmp"}, Listed: []string{"srv/app"}}
	for i := range format.MaxSources {
		name := fmt.Sprint("srv/t/", i)
		must(t, os.WriteFile(name, nil, 0o666))
		options.Listed = append(options.Listed, name)
	}
	record, err := walked.RecordOf(t.Context(), backUp(t, nil, options))
	must(t, err)
	if len(record.Sources) != 1 || !walked.OmissionsOf(record).Has("srv/app/x.tmp", false) {
		t.Errorf("%d sources are recorded, the first as %+v", len(record.Sources), record.Sources[0])
	}
}

func TestRemovedPathsAreOmittedWithoutTheirNames(t *testing.T) {
	before := &format.Walk{Links: []string{"s/secret/link"}, Omitted: []string{"s/secret.hz"}, RemovedPaths: []format.PathDigest{format.DigestPath("*.pem")}}
	record := walked.Without(before, func(path string) bool { return strings.HasPrefix(path, "s/secret") })
	record.RemovedPaths = append(record.RemovedPaths, format.DigestPath("s/secret"))
	if text := fmt.Sprint(*record); strings.Contains(text, "secret") {
		t.Errorf("the record is %s", text)
	}
	omissions := walked.OmissionsOf(record)
	for path, want := range map[string]bool{"s/secret/x": true, "s/secret.hz": true, "s/a/id.old.pem": true, "s/other": false} {
		if omissions.Has(path, false) != want {
			t.Errorf("%s: omitted is not %t", path, want)
		}
	}
}

func TestLinksOfASnapshotWithoutARecord(t *testing.T) {
	here := enterTree(t)
	for _, name := range []string{"above", "other"} {
		if err := os.Symlink("srv", name); err != nil {
			t.Skip(err)
		}
	}
	labels := format.Labels{Sources: []format.Source{{Path: filepath.Join(here, "above", "app")}}}
	pruned := &format.Walk{RemovedPaths: []format.PathDigest{format.DigestPath("*.pem")}}
	for _, record := range []*format.Walk{nil, pruned} {
		for name, want := range map[string]bool{"above": true, "other": false} {
			link, _ := walked.SymlinkAt(name)
			if walked.LinksOf(record, &format.Manifest{Run: &format.Run{Labels: labels}}).LeadsToSource(link) != want {
				t.Errorf("%s: leading to a source is not %t", name, want)
			}
		}
	}
}

func TestAddingAgainDoesNotGrowTheRecord(t *testing.T) {
	added := &format.Walk{IgnoreFiles: []format.IgnoreFile{{Afresh: true, Rules: []string{"*.o"}}, {Rules: []string{"!kept.o"}}}}
	joined := walked.Join(format.Walk{IgnoreFiles: []format.IgnoreFile{{Afresh: true, Rules: []string{"*.iso"}}}}, added)
	joined = walked.Join(*joined, added)
	if len(joined.IgnoreFiles) != 3 {
		t.Errorf("the record has the ignore files %v", joined.IgnoreFiles)
	}
	for path, want := range map[string]bool{"a.iso": true, "a.o": true, "kept.o": false} {
		if walked.OmissionsOf(joined).Has(path, false) != want {
			t.Errorf("%s: being left out is not %t", path, want)
		}
	}
}
