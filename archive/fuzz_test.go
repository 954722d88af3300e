package archive_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"hzip/archive"
	"hzip/archive/internal/forge"
	"hzip/archive/internal/treetest"
	"hzip/format"
)

// isRefusal reports whether err is one that an archive's bytes can cause.
func isRefusal(err error) bool {
	return slices.ContainsFunc([]error{
		archive.ErrIncomplete, archive.ErrNotArchive, archive.ErrDamaged, archive.ErrTruncated, archive.ErrUnsafe,
		archive.ErrNewer, archive.ErrKey, archive.ErrNeedsSeek, archive.ErrLimit,
	}, func(class error) bool { return errors.Is(err, class) })
}

func fuzzSeeds(f *testing.F) (seeds [][]byte) {
	root, name := tree{"a": prose(1, 90), "d/b": noise(1, 9), "d/link": "-> ../a", "d/same": "=> a"}.Create(f, f.TempDir()), filepath.Join(f.TempDir(), "a.hz")
	_, err := archive.PackFile(ctx, name, []string{root + "/."}, archive.PackOptions{Reproducible: true})
	must(f, err)
	seeds = append(seeds, readFile(f, name))
	backup(f, name, tree{"d/b": "changed"}.Create(f, root), archive.BackupOptions{Time: time.Unix(1e9, 0)})
	return append(seeds, readFile(f, name), forge.Archive{Entries: []format.Entry{
		{Path: "d", Type: format.TypeDir, Mode: 0o755}, {Path: "d/f", Size: 9, Linked: true}, {Path: "s", Type: format.TypeSymlink, Link: ".."},
		{Path: "t", Type: format.TypeHardlink, Link: "d/f"}, {Path: "u/v", Type: format.TypeFIFO},
	}}.Bytes())
}

// FuzzArchive gives each reader changed archives, mostly behind right checksums.
func FuzzArchive(f *testing.F) {
	for _, seed := range fuzzSeeds(f) {
		f.Add(seed, true)
	}
	f.Fuzz(func(t *testing.T, data []byte, resum bool) {
		if resum {
			data = forge.Resum(data)
		}
		_, indexErr := opener(byIndex).verify(data)
		_, pipeErr := opener(byPipe).verify(data)
		_, readErr := readAll(data)
		_, repairErr := archive.Repair(ctx, io.Discard, bytes.NewReader(data), int64(len(data)), archive.RepairOptions{})
		for _, err := range []error{indexErr, pipeErr, readErr, repairErr} {
			if err != nil && !isRefusal(err) {
				t.Errorf("unexpected error: %v", err)
			}
		}
		if pipeErr == nil && indexErr == nil && !slices.EqualFunc(opener(byIndex).list(t, data), opener(byPipe).list(t, data), sameHeader) {
			t.Error("the two ways of reading list different entries")
		}
		if a, err := archive.Open(ctx, bytes.NewReader(data), int64(len(data)), archive.OpenOptions{}); err == nil {
			_ = fs.WalkDir(a, ".", func(string, fs.DirEntry, error) error { return nil }) // it must only end
			_, _ = archive.DiffArchives(ctx, a, a, archive.DiffOptions{}, new(seen).add)
		}
	})
}

func sameHeader(a, b *archive.Header) bool {
	return a.Path == b.Path && a.Type == b.Type && a.Size == b.Size && a.Mode == b.Mode && a.Link == b.Link && a.XXH64 == b.XXH64
}

// FuzzUnpack checks that no list of entries reaches outside the destination.
func FuzzUnpack(f *testing.F) {
	f.Add([]byte("2s ..\n0s/x \n3h s\n1h/d \n0../x \n3v ../victim\n2w ../victim\n0w \n1s \n0s/y "), true, uint8(0))
	f.Fuzz(func(t *testing.T, script []byte, overwrite bool, strip uint8) {
		var entries []format.Entry
		for line := range bytes.Lines(script[:min(len(script), 400)]) {
			path, link, _ := bytes.Cut(bytes.TrimSuffix(line[1:], []byte("\n")), []byte(" "))
			e := format.Entry{Path: string(path), Type: format.EntryType(line[0]-'0') % format.TypeChar, Mode: 0o777}
			if e.Type == format.TypeSymlink || e.Type == format.TypeHardlink {
				e.Link = string(link)
			}
			// Whatever a fault might do, it does to this test's own files.
			if !bytes.Contains(line, []byte("../..")) && !bytes.HasPrefix(path, []byte("/")) && !bytes.HasPrefix(link, []byte("/")) {
				entries = append(entries, e)
			}
		}
		if len(entries) == 0 {
			return
		}
		outer := tree{"victim": "mine", "dest/out": "-> .."}.Create(t, filepath.Join(t.TempDir(), "a/b/c"))
		before := treetest.Read(t, outer)["victim"]
		options := archive.UnpackOptions{Overwrite: overwrite, Strip: int(strip % 3)}
		if err := opener(byIndex).unpack(forge.Archive{Entries: entries}.Bytes(), filepath.Join(outer, "dest"), options); err != nil && !isRefusal(err) {
			t.Errorf("unexpected error: %v", err)
		}
		must(t, os.RemoveAll(filepath.Join(outer, "dest")))
		treetest.Equal(t, treetest.Read(t, outer), treetest.State{"victim": before})
	})
}
