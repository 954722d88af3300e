package compare

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"hzip/archive/internal/generated"

	"hzip/archive/internal/extract"
	"hzip/archive/internal/fsys"
	"hzip/archive/internal/match"
	"hzip/archive/internal/owner"
	"hzip/archive/internal/pathtable"
	"hzip/archive/internal/pipeline"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/walk"
	"hzip/archive/internal/walked"
	"hzip/format"
)

// Options say what counts as a difference from a directory.
type Options struct {
	Policy owner.Policy
	Select *match.Selection
	Ignore []fsys.ID // files that are never additions
	Log    *problem.Log
	// TimeStep is the coarsest step in which the archive may hold times, or 0 if they are exact.
	TimeStep time.Duration
}

// Dir is the extract.Sink that compares entries with a directory.
type Dir struct {
	Options
	root    *fsys.Dir
	cursors []*fsys.Cursor // one for each worker
	linking *fsys.Cursor   // for the targets of hard links
	paths   *pathtable.Table
	found   map[string]Difference

	unlisted    pathtable.Unlisted
	omissions   *walked.Omissions
	omitsCaches bool

	ctx         context.Context            // ends the wait for a generated file
	fileSystems map[uint64]fsys.FileSystem // by device
}

// OpenDir returns a sink for the directory at path.
func OpenDir(ctx context.Context, path string, options Options, threads int) (*Dir, error) {
	root, err := fsys.OpenRoot(path)
	if err != nil {
		return nil, problem.At(path, err)
	}
	d := &Dir{
		Options: options,
		root:    root,
		linking: fsys.NewCursor(root),
		paths:   pathtable.New(pathtable.Record{}),
		found:   map[string]Difference{},

		ctx:         ctx,
		fileSystems: map[uint64]fsys.FileSystem{},
	}
	for range threads {
		d.cursors = append(d.cursors, fsys.NewCursor(root))
	}
	return d, nil
}

// Release closes the directory.
func (d *Dir) Release() {
	for _, cursor := range d.cursors {
		cursor.Close()
	}
	d.linking.Close()
	d.root.Close()
}

// verdict is the target of an entry that has been compared. It is recorded only when the
// entry is done, so that the last entry of a repeated name counts.
type verdict struct {
	extract.Nothing
	*Dir
	Difference
}

func (v *verdict) Done() (bool, error) {
	delete(v.found, v.Path)
	if !v.isEmpty() {
		v.found[v.Path] = v.Difference
	}
	return true, nil
}

var _ extract.Linker = (*Dir)(nil)

// NeedsCopy implements extract.Linker. A link whose target was not compared is compared
// by its content.
func (d *Dir) NeedsCopy(link *format.Entry) bool {
	return d.paths.Get(link.Link).Kind != pathtable.Leaf
}

// BeginCopy implements extract.Linker.
func (d *Dir) BeginCopy(e *format.Entry, _ string) (extract.Target, error) { return d.Begin(e) }

// Begin implements extract.Sink.
func (d *Dir) Begin(e *format.Entry) (extract.Target, error) {
	if err := d.paths.Admit(e); err != nil {
		d.Log.Add(problem.SeverityOf(err), e.Path, err)
		return nil, nil
	}
	if e.Type == format.TypeDir {
		d.unlisted.Note(e.Path, e.Unlisted)
	}
	v := &verdict{Dir: d, Difference: Difference{Path: e.Path, Change: Changed}}
	disk, err := d.describe(e.Path)
	switch {
	case errors.Is(err, fs.ErrNotExist) || errors.Is(err, fsys.ErrNotDir):
		v.Change = Removed
	case err != nil:
		d.unreadable(e.Path, err)
		return nil, nil
	case e.Type == format.TypeHardlink:
		if !d.isFile(e.Link, disk.Info.ID) {
			v.Fields = []string{"link"}
		}
	default:
		// The time of an unlisted directory changes with content that is not compared.
		if e.Unlisted || isRoundedFrom(e.Mtime, disk.Mtime, d.TimeStep) {
			disk.Mtime = e.Mtime
		}
		v.Fields = MetadataFields(d.asUnpacked(e, disk), &disk.Entry)
		if e.Type == format.TypeFile && disk.Type == format.TypeFile {
			return d.beginFile(v, e, disk), nil
		}
	}
	return v, nil
}

// beginFile returns the target that compares the data of e with a regular file on disk.
func (d *Dir) beginFile(v *verdict, e *format.Entry, disk *walk.Item) extract.Target {
	system := d.fileSystemOf(disk)
	if !generated.Is(system, disk.Size) {
		return newFile(v, e, disk.Size)
	}
	content, err := d.readGenerated(e.Path, system)
	if err != nil {
		d.unreadable(e.Path, err)
		return v
	}
	return newGeneratedFile(v, e, content)
}

func (d *Dir) unreadable(path string, why error) {
	d.Log.Add(problem.Warning, path, fmt.Errorf("not compared: %w", why))
}

// describe returns what is at path on disk, as packing would see it.
func (d *Dir) describe(path string) (*walk.Item, error) {
	dir, name, err := d.cursors[pipeline.Caller].Parent(path)
	if err != nil {
		return nil, err
	}
	info, err := dir.Stat(name)
	if err != nil {
		return nil, err
	}
	item := &walk.Item{Entry: format.Entry{Path: path}}
	item.Describe(info)
	if info.Type == format.TypeSymlink {
		if item.Link, err = dir.Readlink(name); err != nil {
			return nil, err
		}
	}
	return item, item.ReadXattrs(dir.Node(name))
}

func (d *Dir) isFile(path string, id fsys.ID) bool {
	dir, name, err := d.linking.Parent(path)
	if err != nil {
		return false
	}
	info, err := dir.Stat(name)
	return err == nil && info.ID == id
}

// asUnpacked returns what unpacking would make of e, and takes out of both sides
// what unpacking has no say in.
func (d *Dir) asUnpacked(e *format.Entry, disk *walk.Item) *format.Entry {
	want := *e
	fsys.Reduce(&want)
	want.Mode = d.Policy.Mode(want.Mode)
	disk.Mode = d.Policy.Mode(disk.Mode)
	want.Xattrs, _ = d.Policy.LocalXattrs(&want) // unpacking merges clashing rules in the same way
	disk.Xattrs = d.Policy.Xattrs(disk.Xattrs)
	want.Owner = disk.Owner
	if d.Policy.Privileged() {
		want.Owner.UID, want.Owner.GID = d.Policy.IDs(e.Owner)
	}
	return &want
}
