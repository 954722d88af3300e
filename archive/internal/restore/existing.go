package restore

import (
	"errors"
	"fmt"
	"hash/maphash"
	"io/fs"
	"path/filepath"
	"slices"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/problem"
	"hzip/format"
)

// errExists is the warning about a name that was left as it was.
var errExists = fmt.Errorf("kept as it is: %w", fs.ErrExist)

var (
	errNoParent = errors.New("a directory above it was not restored")
	errFolded   = errors.New("the destination takes its name for one that is spelled differently")
)

// failed reports why an entry was not restored. It returns an error only if
// there is no point in going on.
func (r *Restorer) failed(path string, why error) error {
	switch {
	case why == nil:
	case fsys.IsDeviceFailure(why) || errors.Is(why, problem.ErrLimit):
		return r.fatal(path, why)
	case errors.Is(why, fsys.ErrEscapes):
		r.Log.Add(problem.Damage, path, problem.Unsafe(why))
	case errors.Is(why, errExists) && r.SkipExisting:
	case errors.Is(why, errExists):
		r.Log.Add(problem.Warning, path, why)
	case errors.Is(why, errNoParent) && r.SkipExisting:
		r.groups.Add(problem.Notice, "not restored", path, why)
	case errors.Is(why, errNoParent):
		r.groups.Add(problem.Warning, "not restored", path, why)
	default:
		r.Log.Add(problem.Warning, path, fmt.Errorf("not restored: %w", why))
	}
	return nil
}

func (r *Restorer) fatal(path string, why error) error {
	return problem.At(filepath.Join(r.dest, path), why)
}

// oldNames holds the exact names in the directories that an overwriting run found
// in the destination. A name that is taken and is not among them belongs to another
// spelling, perhaps one that the run has just restored: the destination folds case.
type oldNames struct {
	seed     maphash.Seed
	hashes   map[uint64]struct{}
	unlisted map[uint32]bool
}

func newOldNames() oldNames {
	return oldNames{maphash.MakeSeed(), map[uint64]struct{}{}, map[uint32]bool{}}
}

func (o oldNames) hash(dir uint32, name string) uint64 {
	return maphash.Comparable(o.seed, directory{parent: dir, name: name})
}

func (o oldNames) add(ref uint32, dir *fsys.Dir) {
	children, err := dir.Children()
	if err != nil {
		o.unlisted[ref] = true // then any name may be an old one
	}
	for _, child := range children {
		o.hashes[o.hash(ref, child.Name)] = struct{}{}
	}
}

func (o oldNames) has(at place) bool {
	_, name := fsys.Split(at.path)
	_, ok := o.hashes[o.hash(at.parent.Ref, name)]
	return ok || o.unlisted[at.parent.Ref]
}

// makeRoom reports whether what is at name may be replaced. An empty directory,
// which a rename would not replace, it removes.
func (r *Restorer) makeRoom(at place, dir *fsys.Dir, name string) error {
	switch {
	case at.repeat:
		return nil
	case at.parent.Fresh || r.Overwrite && !at.old:
		return errFolded
	case !r.Overwrite:
		return errExists
	}
	old, err := dir.Stat(name)
	switch {
	case err != nil:
		return err
	case slices.Contains(r.Protect, old.ID):
		return errors.New("that name is the archive being read")
	case old.Type == format.TypeDir:
		if err := dir.RemoveDir(name); err != nil {
			return fmt.Errorf("a directory is in its place: %s", err.Error())
		}
	}
	return nil
}
