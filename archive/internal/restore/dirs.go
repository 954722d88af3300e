package restore

import (
	"errors"
	"io/fs"
	"slices"
	"strings"

	"hzip/archive/internal/extract"
	"hzip/archive/internal/fsys"
	"hzip/archive/internal/pathtable"
	"hzip/archive/internal/pipeline"
	"hzip/format"
)

// directory is one that was created or merged into. It gets its metadata last, since its
// mode could keep its content out, and creating that content changes its time. The Ref of
// its record in Restorer.paths is its index in Restorer.dirs.
type directory struct {
	parent   uint32
	name     string
	metadata *metadata // nil to leave it as it is
}

// rootRef is the Ref of the destination itself.
const rootRef = 0

// A directory that has an entry is private until it gets that entry's mode.
const (
	privateDir  = 0o700
	implicitDir = 0o777
)

// othersEnter is the bit of a directory's mode that lets everyone reach what is in it.
const othersEnter = 0o001

// makeImplicitDir makes a directory that has no entry, or none so far.
func (r *Restorer) makeImplicitDir(path string, parent pathtable.Record) (pathtable.Record, error) {
	return r.makeDir(place{path: path, parent: parent}, implicitDir)
}

func (r *Restorer) beginDir(e *format.Entry, at place) (target extract.Target, err error) {
	fields := r.oldDirFields(e, at)
	record := at.earlier
	if record.Kind != pathtable.Dir {
		at.private = e.Mode&othersEnter == 0
		at.unlisted = e.Unlisted
		if record, err = r.makeDir(at, privateDir); err != nil {
			return nil, err
		}
		r.paths.Set(at.path, record)
	}
	if record.Skipped {
		return nil, nil
	}
	takesMetadata := record.Fresh || r.Overwrite
	if takesMetadata && !record.Merged {
		mayHaveACLs := at.parent.InheritsACL || !record.Fresh
		r.dirs[record.Ref].metadata = new(r.metadataOf(e, mayHaveACLs))
		if !record.Fresh && len(fields) > 0 {
			r.announce(Action{Path: at.path, Verb: Mend, Fields: fields})
		}
	}
	return extract.Nothing{}, nil
}

func (r *Restorer) makeDir(at place, perm uint32) (pathtable.Record, error) {
	if err := r.count(&format.Entry{Type: format.TypeDir}); err != nil {
		return pathtable.Record{}, err
	}
	record, err := r.createOrAdopt(at, perm)
	if err != nil {
		return pathtable.Record{Kind: pathtable.Dir, Skipped: true}, r.failed(at.path, err)
	}
	_, name := fsys.Split(at.path)
	record.Kind = pathtable.Dir
	record.Ref = uint32(len(r.dirs))
	r.dirs = append(r.dirs, directory{parent: at.parent.Ref, name: strings.Clone(name)})
	return record, nil
}

func (r *Restorer) createOrAdopt(at place, perm uint32) (pathtable.Record, error) {
	fresh := pathtable.Record{Fresh: true, InheritsACL: at.parent.InheritsACL}
	if err := checkName(at); err != nil {
		return fresh, err
	}
	created := Action{Path: at.path, Verb: Create}
	if r.DryRun && at.parent.Fresh {
		r.announce(created)
		return fresh, nil
	}
	parent, name, err := r.workers[pipeline.Caller].Parent(at.path)
	if err != nil {
		return fresh, err
	}
	err = r.mkdir(parent, name, perm)
	if err == nil {
		r.announce(created)
	}
	if !errors.Is(err, fs.ErrExist) {
		return fresh, err
	}

	old, err := parent.Stat(name)
	isDir := err == nil && old.Type == format.TypeDir
	folded := !at.repeat && !r.old.isSpelledAlike(at, parent)
	isAnother := folded || at.parent.Merged
	switch {
	case isDir && slices.Contains(r.Protect, old.ID):
		return fresh, errIsArchive
	case isDir && isAnother:
		return r.mergeSpellings(at)
	case isDir:
		return r.adopt(at, parent.Node(name), old, perm)
	case folded:
		return fresh, errFolded
	}

	// Something that is not a directory has the name.
	if err := r.checkLink(at, old, true); err != nil {
		return fresh, err
	}
	at.old = true
	if err := r.makeRoom(at, parent, name); err != nil {
		return fresh, err
	}
	if !r.DryRun {
		if err := parent.Remove(name); err != nil {
			return fresh, err
		}
		if err := parent.Mkdir(name, perm); err != nil {
			return fresh, err
		}
	}
	r.announce(Action{Path: at.path, Verb: Replace, Fields: []string{"type"}})
	return fresh, nil
}

// mkdir creates a directory. In a dry run it only tells whether the name is free.
func (r *Restorer) mkdir(parent *fsys.Dir, name string, perm uint32) error {
	if !r.DryRun {
		return parent.Mkdir(name, perm)
	}
	_, err := parent.Stat(name)
	switch {
	case err == nil:
		return fs.ErrExist
	case errors.Is(err, fs.ErrNotExist):
		return nil
	}
	return err
}

// adopt merges into a directory that exists.
func (r *Restorer) adopt(at place, node fsys.Node, old fsys.Info, perm uint32) (pathtable.Record, error) {
	if r.Overwrite && !r.DryRun && perm == privateDir && old.Mode&privateDir != privateDir {
		_ = node.Chmod(old.Mode | privateDir) // if it fails, so does what goes inside, and says so
	}
	dir, err := r.workers[pipeline.Caller].Move(at.path)
	if err != nil {
		return pathtable.Record{}, err
	}
	// Below a directory that this restore created, nothing is old enough to be replaced.
	fresh := at.parent.Fresh
	if (r.Overwrite || r.Delete) && !fresh {
		r.old.add(uint32(len(r.dirs)), dir)
	}
	return pathtable.Record{Fresh: fresh, InheritsACL: dir.HandsDownACL()}, nil
}

// finishDirs goes backward, so that no directory is closed to us while something
// below it still needs work.
func (r *Restorer) finishDirs() {
	for i, d := range slices.Backward(r.dirs) {
		if d.metadata == nil {
			continue
		}
		path := r.dirPath(uint32(i))
		dir, err := r.workers[pipeline.Caller].Move(path)
		if err != nil {
			r.refused(path, []refusal{{what: "metadata", why: err}})
			continue
		}
		if r.Update {
			r.refused(path, r.updateDir(dir.Node(fsys.Self), d.metadata))
		} else {
			r.refused(path, r.apply(dir.Node(fsys.Self), d.metadata))
		}
	}
}

func (r *Restorer) dirPath(ref uint32) string {
	var names []string
	for ref != rootRef {
		names = append(names, r.dirs[ref].name)
		ref = r.dirs[ref].parent
	}
	slices.Reverse(names)
	return strings.Join(names, "/")
}
