package archive_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"hzip/archive"
)

// seen collects differences.
type seen []string

func (s *seen) add(d archive.Difference) error {
	*s = append(*s, fmt.Sprint(d.Change, " ", d.Path, d.Fields))
	return nil
}

func TestDiff(t *testing.T) {
	big := noise(1, 2*large)
	root := tree{
		"big": big, "edited": "before", "gone/file": "x", "grown": "x", "link": "-> a", "mode": "x", "retyped": "x",
		"same": "x", "twin": "=> same", "touched": "x", "x.log": "x",
	}.Create(t, t.TempDir())
	at := func(name string) string { return filepath.Join(root, name) }
	stamp := func(names ...string) {
		for _, name := range names {
			must(t, os.Chtimes(at(name), time.Time{}, time.Unix(1e9, 0)))
		}
	}
	stamp("big", "edited", "grown", "same", "touched")
	data, name := pack(t, root, archive.PackOptions{}), tempName(t)
	writeFile(t, name, data)
	time.Sleep(20 * time.Millisecond) // so that the new symlink has another time
	for _, name := range []string{"gone", "link", "retyped", "twin", "x.log"} {
		must(t, os.RemoveAll(at(name)))
	}
	tree{
		"big": big[:large] + "!" + big[large+1:], "edited": "after!", "grown": "xx", "link": "-> b", "retyped/": "", "twin": "x",
		"touched": "x", "new/file": "x", "y.log": "x",
	}.Create(t, root)
	stamp("big", "edited", "grown", "twin")
	must(t, os.Chmod(at("mode"), 0o400))
	want := []string{
		"changed big[content]", "changed edited[content]", "removed gone[]", "removed gone/file[]", "changed grown[content size]",
		"changed link[link mtime]", "changed mode[mode]", "added new[]", "added new/file[]", "changed retyped[type]",
		"changed touched[mtime]", "changed twin[link]",
	}
	options := archive.DiffOptions{Exclude: []string{"*.log"}}
	eachWay(t, func(t *testing.T, open opener) {
		must(t, open.with(data, archive.OpenOptions{}, func(source archive.Source) error {
			var differences seen
			_, err := archive.Diff(ctx, source, root, options, differences.add)
			wantList(t, differences, want...)
			return err
		}))
	})
	backup(t, name, root, archive.BackupOptions{})
	second := openFS(t, readFile(t, name))
	first, err := second.At(ctx, 1)
	must(t, err)
	var differences seen
	_, err = archive.DiffArchives(ctx, first, second, options, differences.add)
	must(t, err)
	wantList(t, differences, want...)
}

func TestNeighboursOfAPackedDirectoryAreNoDifference(t *testing.T) {
	parent, name := tree{"dir/file": "x", "neighbour": "x"}.Create(t, t.TempDir()), tempName(t)
	_, err := archive.PackFile(ctx, name, []string{filepath.Join(parent, "dir")}, archive.PackOptions{})
	must(t, err)
	var differences seen
	_, err = archive.Diff(ctx, openFS(t, readFile(t, name)), parent, archive.DiffOptions{}, differences.add)
	must(t, err)
	wantList(t, differences)
}
