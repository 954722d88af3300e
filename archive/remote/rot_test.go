package remote

// In these tests a file on the server rots, and keeps its size, its time and its ETag.

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"hzip/archive"
	"hzip/archive/internal/index"
	"hzip/archive/internal/storage"
	"hzip/format"
)

func withoutCache(s site) site { return s.with(env{"XDG_CACHE_HOME": ""}) }

// layout is where the frames of the latest snapshot of the folder a/ are.
type layout struct {
	*user
	archive *index.Archive
	catalog *format.Catalog
}

func layoutOf(t *testing.T, s site) layout {
	u := withoutCache(s).newUser(t)
	view, err := u.place("a/").Open(t.Context())
	must(t, err)
	a, err := index.Open(t.Context(), view, nil, false)
	must(t, err)
	catalog, err := a.Last.Catalog(t.Context())
	must(t, err)
	return layout{user: u, archive: a, catalog: catalog}
}

func (l layout) blocks() (frames []format.Ref) {
	for row, err := range l.archive.Last.Blocks(l.ctx, 0) {
		must(l.t, err)
		frames = append(frames, row.Frame)
	}
	return frames
}

func (l layout) partOf(frame format.Ref) string {
	_, part := l.archive.Folder.Locate(frame.Offset)
	return filepath.Join(l.site.dir, "a", storage.PartPath(part.Name))
}

func (l layout) rot(frames ...format.Ref) {
	for _, frame := range frames {
		header := make([]byte, format.FrameHeaderSize)
		must(l.t, l.archive.Fill(l.ctx, header, frame.Offset))
		path := l.partOf(frame)
		info, err := os.Stat(path)
		must(l.t, err)
		data := readFile(l.t, path)
		data[bytes.Index(data, header)+len(header)+frame.Length/2] ^= 1
		must(l.t, os.WriteFile(path, data, 0o600))
		must(l.t, os.Chtimes(path, info.ModTime(), info.ModTime()))
	}
}

// warmBackup returns a site whose cache holds all of the index of a backup.
func warmBackup(t *testing.T, files tree) (s site, root string) {
	s, _ = withCache(t, startDirectS3(t))
	root = create(t, files)
	for range 2 {
		must(t, s.newUser(t).backup("a/", root))
	}
	must(t, s.newUser(t).unpack("a/", files))
	return s, root
}

// wantRestorable wants every file back, whatever is reported of earlier snapshots.
func wantRestorable(t *testing.T, s site, files tree) {
	t.Helper()
	must(t, withoutCache(s).newUser(t).unpack("a/", files))
}

func TestBackupBuildsOnNothingRotten(t *testing.T) {
	t.Parallel()
	for name, pick := range map[string]func(layout) []format.Ref{
		"page":        func(l layout) []format.Ref { return l.catalog.Pages[0].Frames.Refs() },
		"catalog":     func(l layout) []format.Ref { return l.archive.Last.Manifest.Catalog.Refs() },
		"block table": func(l layout) []format.Ref { return []format.Ref{l.catalog.BlockTables[0].Frame} },
		"block":       layout.blocks,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			files := someFiles(1)
			s, root := warmBackup(t, files)
			l := layoutOf(t, s)
			l.rot(pick(l)...)
			wantError(t, s.newUser(t).backup("a/", root), archive.ErrIncomplete)
			wantRestorable(t, s, files)
			must(t, s.newUser(t).backup("a/", root))
		})
	}
}

func TestBackupsComeToAllOfALargeArchive(t *testing.T) {
	t.Parallel()
	files := tree{"large": long}
	s, root := warmBackup(t, files)
	l := layoutOf(t, s)
	blocks := l.blocks()
	l.rot(blocks[1])
	warnings := 0
	for range len(blocks) + 2 {
		err := s.newUser(t).backup("a/", root)
		if errors.Is(err, archive.ErrIncomplete) {
			warnings++
		} else {
			must(t, err)
		}
	}
	if warnings != 1 {
		t.Errorf("%d backups have warned, want 1", warnings)
	}
	wantRestorable(t, s, files)
}

func TestCacheHidesNoDamageThatWasSeen(t *testing.T) {
	t.Parallel()
	files := someFiles(1)
	s, _ := warmBackup(t, files)
	l := layoutOf(t, s)
	l.rot(l.catalog.Pages[0].Frames.Refs()...)
	wantError(t, s.newUser(t).verify("a/"), archive.ErrDamaged)
	wantError(t, s.newUser(t).unpack("a/", files), archive.ErrDamaged)
}

func TestPruneAndCopyDoNotRestOnTheCache(t *testing.T) {
	t.Parallel()
	for name, call := range map[string]func(u *user) error{
		"prune": func(u *user) error { return u.keepLast() },
		"copy": func(u *user) error {
			_, err := archive.Copy(u.ctx, u.url("a/"), u.url("b/"), archive.CopyOptions{Remote: u})
			return err
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, _ := warmBackup(t, someFiles(1))
			l := layoutOf(t, s)
			l.rot(l.catalog.Pages[0].Frames.Refs()...)
			wantError(t, call(s.newUser(t)), archive.ErrDamaged)
		})
	}
}

func TestCopiesOfAPageLieInDifferentParts(t *testing.T) {
	t.Parallel()
	s := startDirectS3(t)
	root := t.TempDir()
	for i := range 2 {
		must(t, s.newUser(t).backup("a/", tree{fmt.Sprint(i): ""}.Create(t, root)))
		l := layoutOf(t, s)
		copies := l.catalog.Pages[0].Frames.Refs()
		if l.partOf(copies[0]) == l.partOf(copies[1]) {
			t.Errorf("both copies lie in %s", l.partOf(copies[0]))
		}
	}
}

func TestCacheOfAnEarlierFolderChangesNoResult(t *testing.T) {
	t.Parallel()
	s, root := warmBackup(t, tree{"a": "first"})
	must(t, os.RemoveAll(filepath.Join(s.dir, "a")))
	other := tree{"a": "other"}
	must(t, withoutCache(s).newUser(t).backup("a/", create(t, other)))
	must(t, s.newUser(t).unpack("a/", other))
	must(t, s.newUser(t).backup("a/", root))
	wantRestorable(t, s, tree{"a": "first"})
}
