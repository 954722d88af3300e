package model

// This file finds out what a reader gets from an archive, and checks those bytes.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"hzip/archive"
	"hzip/archive/internal/treetest"
)

// view is what a reader with no cache gets from an archive.
type view struct {
	rows []row // by rising number
	err  error // the first that opening, listing or unpacking gave
}

// row is one snapshot in a view.
type row struct {
	archive.Snapshot
	snapshot *snapshot // nil if damage hides which one it is
	// restored is the paths, other than directories, that come back right.
	restored set[string]
	// isWhole means that everything comes back right, except perhaps a secret that was excluded.
	isWhole bool
}

func (r row) hasSecret() bool { return r.restored.has(secretInArchive) }

func (r row) String() string {
	text := fmt.Sprintf("%d=%v", r.Number, r.snapshot)
	if r.hasSecret() {
		text += "+secret"
	}
	if !r.isWhole {
		text += "(damaged)"
	}
	return text
}

func (v *view) String() string {
	if v.err != nil {
		return fmt.Sprintf("%v: %v", v.rows, v.err)
	}
	return fmt.Sprint(v.rows)
}

func (v *view) snapshots() (listed set[*snapshot]) {
	for _, r := range v.rows {
		if r.snapshot != nil {
			listed.add(r.snapshot)
		}
	}
	return listed
}

func (v *view) hasWhole(s *snapshot) bool {
	return slices.ContainsFunc(v.rows, func(r row) bool { return r.snapshot == s && r.isWhole })
}

func (v *view) restores(s *snapshot, path string) bool {
	return slices.ContainsFunc(v.rows, func(r row) bool { return r.snapshot == s && r.restored.has(path) })
}

func (v *view) latest() row { return v.rows[len(v.rows)-1] }

// layOut puts files into a scratch directory, and returns the archive's name there.
func (w *world) layOut(f files, l layout) (dir, name string) {
	dir = filepath.Join(w.scratch, "scratch")
	w.writeFiles(dir, f.only(isStored))
	if l == oneFile {
		return dir, filepath.Join(dir, fileName)
	}
	return dir, dir + "/"
}

// viewOf reads a copy of the files, as another machine would.
func (w *world) viewOf(f files, l layout) *view {
	key := f.fingerprint()
	if w.views[key] == nil {
		_, name := w.layOut(f, l)
		w.views[key] = w.read(name)
	}
	return w.views[key]
}

func (w *world) read(name string) *view {
	opened, err := w.open(name)
	if err != nil {
		return &view{err: err}
	}
	defer func() { w.must(opened.Close()) }()
	listed, err := opened.Snapshots(context.Background(), archive.ReadOptions{})
	v := &view{err: err}
	for _, described := range listed {
		r, err := w.readSnapshot(opened, described)
		v.rows = append(v.rows, r)
		v.err = cmp.Or(v.err, err)
	}
	return v
}

// readSnapshot unpacks a snapshot. Even with an error, no file may come back wrong.
func (w *world) readSnapshot(opened *archive.Archive, described archive.Snapshot) (row, error) {
	dest := filepath.Join(w.scratch, "dest")
	w.must(os.Mkdir(dest, 0o755))
	defer func() { w.must(os.RemoveAll(dest)) }()
	chosen, err := opened.At(context.Background(), described.Number)
	if err == nil {
		_, err = archive.Unpack(context.Background(), chosen, dest, archive.UnpackOptions{ReadOptions: archive.ReadOptions{Threads: 1}})
	}
	got := treetest.Read(w, dest)

	r := row{Snapshot: described, snapshot: w.identify(described, dest)}
	if r.snapshot == nil {
		if err == nil {
			w.fail(rightBytes, "snapshot %d is none that was made", r.Number)
		}
		return r, err
	}
	want := maps.Clone(r.snapshot.state)
	if got[secretInArchive] == "" && r.snapshot.mayLackSecret {
		delete(want, secretInArchive)
	}
	wrong := difference(got, want)
	if wrong != "" && err == nil {
		w.fail(rightBytes, "snapshot %d unpacks with exit 0, but %s", r.Number, wrong)
	}
	r.isWhole = wrong == ""
	for path, description := range got {
		switch {
		case isDir(description):
		case withoutLinks(description) == withoutLinks(want[path]):
			r.restored.add(path)
		default:
			w.fail(rightBytes, "in snapshot %d, %s is %q, want %q", r.Number, path, description, want[path])
		}
	}
	return r, err
}

// identify tells which snapshot has been unpacked into dest, without asking hzip for its identity.
func (w *world) identify(described archive.Snapshot, dest string) *snapshot {
	if tags := described.Tags(); len(tags) > 0 {
		return w.snapshots[tags[0]]
	}
	var highest string
	for _, top := range []string{"etc", "docs"} {
		stamp, err := os.ReadFile(filepath.Join(dest, top, stampName))
		if !errors.Is(err, os.ErrNotExist) {
			w.must(err)
		}
		highest = max(highest, string(stamp))
	}
	// If damage has cost the highest stamp, a lower one names another snapshot.
	if s := w.snapshots[highest]; s != nil && s.time.Equal(described.Time) {
		return s
	}
	return nil
}
