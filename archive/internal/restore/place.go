package restore

// This file finds where an entry goes, and what is in its way.

import (
	"cmp"
	"errors"
	"strings"

	"github.com/cespare/xxhash/v2"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/pathtable"
	"hzip/archive/internal/pipeline"
	"hzip/format"
)

var (
	errNoName     = errors.New("stripping leaves no name")
	errStripClash = errors.New("after stripping, an earlier entry has its name")
)

// place is where an entry goes.
type place struct {
	path     string // below the destination
	origin   uint32 // a hash of what Strip took off
	parent   pathtable.Record
	earlier  pathtable.Record // what earlier entries have made of the name
	old      bool             // the name is known to have been there before the restore
	repeat   bool             // an earlier entry has created the name
	private  bool             // it is a directory that others may not enter
	unlisted bool             // it is a directory whose content the archive does not list

	// These are set by findOld, for an entry that is not a directory.
	found   *fsys.Info // what has the name
	differs []string   // how that is known to differ from the entry
	temp    string     // the path to write to, if the entry has to wait for its name
}

// onDisk returns the path under which an entry that is not a directory is created.
func (at place) onDisk() string { return cmp.Or(at.temp, at.path) }

// strip returns a place with only its path and origin.
func (r *Restorer) strip(path string) place {
	rest := path
	for range r.Strip {
		_, rest, _ = strings.Cut(rest, "/")
		if rest == "" {
			break
		}
	}
	prefix := path[:len(path)-len(rest)]
	return place{path: rest, origin: uint32(xxhash.Sum64String(prefix))}
}

// locate returns the place of e, or why the archive leaves it none. It creates the
// directories above e that have no entry. Asking again gives the same answer.
func (r *Restorer) locate(e *format.Entry) (place, error) {
	at := r.strip(e.Path)
	r.stripped = strings.TrimSuffix(e.Path, at.path)
	r.noteOrigin(e)
	if at.path == "" {
		return place{}, errNoName
	}
	parent, err := r.paths.Parent(at.path, r.makeImplicitDir)
	if err != nil {
		return place{}, err
	}
	at.parent = parent
	at.earlier = r.paths.Get(at.path)
	at.old = r.Overwrite && r.old.has(at)

	switch {
	case at.earlier.Kind == pathtable.Dir && e.Type != format.TypeDir:
		return place{}, pathtable.ErrDirTaken
	case r.replacesLeaf(at):
		at.repeat = !at.earlier.Skipped
	case at.earlier.Kind == pathtable.Leaf:
		return place{}, errStripClash
	}
	return at, nil
}

// replacesLeaf reports whether an entry takes over the name of an earlier one that is not a
// directory. Paths that are equal only after stripping do so only with Overwrite.
func (r *Restorer) replacesLeaf(at place) bool {
	if at.earlier.Kind != pathtable.Leaf {
		return false
	}
	return at.earlier.Ref == at.origin || r.Overwrite
}

// checkName reports why neither a directory nor anything else can be created at a place.
func checkName(at place) error {
	if at.parent.Skipped {
		return errNoParent
	}
	_, name := fsys.Split(at.path)
	return fsys.CheckName(name)
}

// leafObstacle returns what is known, before any work is done, to stand in the way of an
// entry that is not a directory.
func (r *Restorer) leafObstacle(at place) error {
	if err := checkName(at); err != nil {
		return err
	}
	if at.parent.Fresh || at.repeat || r.Overwrite {
		return nil // nothing there has to be kept
	}
	dir, name, err := r.workers[pipeline.Caller].Parent(at.path)
	if err != nil {
		return err
	}
	if _, err := dir.Stat(name); err != nil {
		return nil // if it is not simply absent, creating it will say why
	}
	if !r.old.isSpelledAlike(at, dir) {
		return errFolded
	}
	return errExists
}
