package archive_test

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"hzip/archive"
	"hzip/archive/internal/treetest"
)

// craft writes the headers as they are given, with files taking their data from content.
func craft(t *testing.T, content tree, headers ...archive.Header) []byte {
	t.Helper()
	var out bytes.Buffer
	w, err := archive.NewWriter(&out, archive.WriteOptions{})
	must(t, err)
	for _, h := range headers {
		data := content[h.Path]
		if h.Type == archive.TypeFile && h.Link != "" {
			data, h.Link = h.Link, "" // for one of several files of one name
		}
		h.Size, h.Mode = int64(len(data)), h.Mode|0o700
		must(t, w.WriteHeader(&h))
		_, err = io.WriteString(w, data)
		must(t, err)
	}
	must(t, w.Close())
	return out.Bytes()
}

func TestExistingFiles(t *testing.T) {
	data := packTree(t, tree{"file": "new", "link": "new", "dir/file": "new", "shared": "new", "was-dir": "new", "full": "new", "fresh": "new"}, archive.WriteOptions{})
	prepare := func(t *testing.T) (dest, outside string) {
		outside = tree{"target": "old", "dir/": ""}.Create(t, t.TempDir())
		dest = tree{
			"file": "old and longer", "link": "-> " + outside + "/target", "dir": "-> " + outside + "/dir",
			"other": "old", "shared": "=> other", "was-dir/": "", "full/precious": "old",
		}.Create(t, t.TempDir())
		must(t, os.Chmod(filepath.Join(dest, "file"), 0o400))
		return dest, outside
	}
	eachWay(t, func(t *testing.T, open opener) {
		for _, skip := range []bool{false, true} {
			dest, outside := prepare(t)
			want := treetest.Files(t, dest)
			want["fresh"] = "new"
			var problems heard
			options := problems.unpacking()
			options.SkipExisting = skip
			if err := open.unpack(data, dest, options); skip {
				must(t, err)
			} else {
				wantError(t, err, archive.ErrIncomplete, fs.ErrExist)
				wantList(t, problems.paths(archive.Warning), "dir", "dir/file", "file", "full", "link", "shared", "was-dir")
			}
			treetest.Equal(t, treetest.Files(t, dest), want)
			treetest.Equal(t, treetest.Files(t, outside), tree{"target": "old"})
		}
		dest, outside := prepare(t)
		var problems heard
		options := problems.unpacking()
		options.Overwrite = true
		wantError(t, open.unpack(data, dest, options), archive.ErrIncomplete)
		wantList(t, problems.paths(archive.Warning), "full")
		treetest.Equal(t, treetest.Files(t, dest), tree{
			"file": "new", "link": "new", "dir/file": "new", "shared": "new", "other": "old", "was-dir": "new", "fresh": "new", "full/precious": "old",
		})
		treetest.Equal(t, treetest.Files(t, outside), tree{"target": "old"})
	})
}

func TestOverwriteSparesTheArchiveItself(t *testing.T) {
	data, name := packTree(t, tree{"a.hz": "impostor"}, archive.WriteOptions{}), tempName(t)
	writeFile(t, name, data)
	a, err := archive.OpenFile(ctx, name, archive.OpenOptions{})
	must(t, err)
	_, err = archive.Unpack(ctx, a, filepath.Dir(name), archive.UnpackOptions{Overwrite: true})
	wantText(t, err, "the archive being read")
	must(t, a.Close())
	treetest.Equal(t, treetest.Files(t, filepath.Dir(name)), tree{"a.hz": string(data)})
}

func TestSelection(t *testing.T) {
	root := tree{"top/a/x.go": "1", "top/a/y.txt": "2", "top/b/x.go": "3", "top/[x].txt": "4", "top/c": "=> top/a/y.txt", "top/d": "=> top/a/y.txt"}.Create(t, t.TempDir())
	must(t, os.Chmod(filepath.Join(root, "top/a"), 0o700))
	data := pack(t, root, archive.PackOptions{})
	eachWay(t, func(t *testing.T, open opener) {
		for _, c := range []struct {
			pick  archive.Selection
			strip int
			want  tree
		}{
			{archive.Selection{Paths: []string{"./top/b/", "top/[x].txt"}}, 0, tree{"top/b/x.go": "3", "top/[x].txt": "4"}},
			{archive.Selection{Globs: []string{"*.go"}}, 1, tree{"a/x.go": "1", "b/x.go": "3"}},
			{archive.Selection{Paths: []string{"top/a"}, Exclude: []string{"*.go"}}, 2, tree{"y.txt": "2"}},
			{archive.Selection{Paths: []string{"top/d"}}, 0, tree{"top/d": "2"}},
		} {
			dest := t.TempDir()
			must(t, open.unpack(data, dest, archive.UnpackOptions{Selection: c.pick, Strip: c.strip}))
			treetest.Equal(t, treetest.Files(t, dest), c.want)
		}
		dest := t.TempDir()
		must(t, open.unpack(data, dest, archive.UnpackOptions{Selection: archive.Selection{Paths: []string{"top/a/x.go", "top/c", "top/d"}}}))
		got, want := treetest.Read(t, dest), treetest.Read(t, root)
		wantList(t, []string{got["top/a"]}, want["top/a"])
		first, firstErr := os.Stat(filepath.Join(dest, "top/c"))
		second, secondErr := os.Stat(filepath.Join(dest, "top/d"))
		if firstErr != nil || secondErr != nil || !os.SameFile(first, second) {
			t.Error("two names of a file that were unpacked together are not one file")
		}
		for _, pick := range []archive.Selection{{Paths: []string{"top/a", "top/x"}}, {Globs: []string{"*.c"}}} {
			wantError(t, open.unpack(data, t.TempDir(), archive.UnpackOptions{Selection: pick}), archive.ErrNoMatch)
		}
	})
}

func TestStripDoesNotMergeFilesSilently(t *testing.T) {
	dest := t.TempDir()
	err := opener(byIndex).unpack(packTree(t, tree{"a/x": "first", "b/x": "second"}, archive.WriteOptions{}), dest, archive.UnpackOptions{Strip: 1})
	wantError(t, err, archive.ErrIncomplete)
	treetest.Equal(t, treetest.Files(t, dest), tree{"x": "first"})
}

func TestEntriesInAnyOrderAndRepeated(t *testing.T) {
	data := craft(t, nil,
		archive.Header{Path: "d/e/late", Link: "1"}, archive.Header{Path: "again", Link: "old"},
		archive.Header{Path: "kept", Type: archive.TypeHardlink, Link: "again"}, archive.Header{Path: "again", Link: "new"},
		archive.Header{Path: "d", Type: archive.TypeDir, Mode: 0o711}, archive.Header{Path: "s", Type: archive.TypeSymlink, Link: "d"},
		archive.Header{Path: "s", Type: archive.TypeDir}, archive.Header{Path: "s/inside", Link: "2"})
	eachWay(t, func(t *testing.T, open opener) {
		dest := t.TempDir()
		must(t, open.unpack(data, dest, archive.UnpackOptions{NoOwner: true}))
		treetest.Equal(t, treetest.Files(t, dest), tree{"d/e/late": "1", "again": "new", "kept": "old", "s/inside": "2"})
		if d := treetest.Read(t, dest)["d"]; !strings.HasPrefix(d, "drwx--x--x 0.0") {
			t.Errorf("a directory that follows its content is %q", d)
		}
	})
}

func TestLimitsForStrangers(t *testing.T) {
	files := tree{"a": prose(1, 1000), "deep/er/b": prose(2, large)}
	data := craft(t, files, archive.Header{Path: "a"}, archive.Header{Path: "deep/er/b"})
	eachWay(t, func(t *testing.T, open opener) {
		for _, options := range []archive.UnpackOptions{{MaxSize: 999 + large}, {MaxEntries: 3}} {
			dest := t.TempDir()
			wantError(t, open.unpack(data, dest, options), archive.ErrLimit)
			if wantOnlyRightFiles(t, dest, files) == 0 {
				t.Errorf("%+v let everything through", options)
			}
		}
		must(t, open.unpack(data, t.TempDir(), archive.UnpackOptions{MaxSize: 1000 + large, MaxEntries: 4, NoOwner: true}))
	})
}

// meter counts what is read through it.
type meter struct {
	data         []byte
	reads, bytes atomic.Int64
}

func (m *meter) ReadAt(p []byte, offset int64) (int, error) {
	m.reads.Add(1)
	m.bytes.Add(int64(len(p)))
	return bytes.NewReader(m.data).ReadAt(p, offset)
}

func (m *meter) open(t *testing.T) *archive.Archive {
	t.Helper()
	a, err := archive.Open(ctx, m, int64(len(m.data)), archive.OpenOptions{})
	must(t, err)
	return a
}

func TestOneFileTakesFewReads(t *testing.T) {
	content, headers := tree{}, make([]archive.Header, 20000)
	for i := range headers {
		headers[i].Path = fmt.Sprintf("d%03d/%02d-%x", i/100, i%100, noise(uint64(i), 12))
		content[headers[i].Path] = noise(uint64(i), 500)
	}
	data, wanted := craft(t, content, headers...), headers[12345].Path
	for name, read := range map[string]func(a *archive.Archive) string{
		"unpack": func(a *archive.Archive) string {
			dest := t.TempDir()
			_, err := archive.Unpack(ctx, a, dest, archive.UnpackOptions{Selection: archive.Selection{Paths: []string{wanted}}, NoOwner: true})
			must(t, err)
			return treetest.Files(t, dest)[wanted]
		},
		"cat": func(a *archive.Archive) string {
			var out strings.Builder
			_, err := archive.Cat(ctx, &out, a, []string{wanted}, archive.ReadOptions{})
			must(t, err)
			return out.String()
		},
		"fs": func(a *archive.Archive) string {
			got, err := fs.ReadFile(a, wanted)
			must(t, err)
			return string(got)
		},
	} {
		m := &meter{data: data}
		if got := read(m.open(t)); got != content[wanted] || m.reads.Load() > 10 || m.bytes.Load() > int64(len(data))/8 {
			t.Errorf("%s: %d reads of %d bytes in all, of %d; right content: %v", name, m.reads.Load(), m.bytes.Load(), len(data), got == content[wanted])
		}
	}
}
