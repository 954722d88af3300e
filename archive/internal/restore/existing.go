package restore

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"sync"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/problem"
	"hzip/format"
)

// ErrExists is the warning about a name that was left as it was.
var ErrExists = fmt.Errorf("kept as it is: %w", fs.ErrExist)

var (
	errNoParent = errors.New("a directory above it was not restored")
	errFolded   = errors.New("the destination takes its name for that of another entry")
)

// failed reports why an entry was not restored. It returns an error only if
// there is no point in going on.
func (r *Restorer) failed(path string, why error) error {
	switch {
	case why == nil:
	case fsys.IsDeviceFailure(why) || errors.Is(why, ErrLimit):
		return r.fatal(path, why)
	case errors.Is(why, fsys.ErrEscapes):
		r.Log.Add(problem.Damage, path, problem.Unsafe(why))
	case errors.Is(why, ErrExists) && r.SkipExisting:
	case errors.Is(why, ErrExists):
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

// inodes holds what a run has made or replaced in directories that it found
// there. Where the destination folds case, it is how Overwrite tells an old file
// from one that the run has just restored under another spelling.
type inodes struct {
	mutex sync.Mutex
	ids   map[fsys.ID]struct{}
}

func (s *inodes) has(id fsys.ID, add bool) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	_, ok := s.ids[id]
	if add && !ok {
		if s.ids == nil {
			s.ids = map[fsys.ID]struct{}{}
		}
		s.ids[id] = struct{}{}
	}
	return ok
}

func (r *Restorer) noteMade(at place, node fsys.Node) {
	if r.Overwrite && !at.parent.Fresh {
		if info, err := node.Stat(); err == nil {
			r.made.has(info.ID, true)
		}
	}
}

// makeRoom reports whether what is at name may be replaced. An empty directory,
// which a rename would not replace, it removes.
func (r *Restorer) makeRoom(at place, dir *fsys.Dir, name string) error {
	switch {
	case at.repeat:
		return nil
	case at.parent.Fresh:
		return errFolded
	case !r.Overwrite:
		return ErrExists
	}
	old, err := dir.Stat(name)
	switch {
	case err != nil:
		return err
	case slices.Contains(r.Protect, old.ID):
		return errors.New("that name is the archive being read")
	case r.made.has(old.ID, old.Links == 1 && old.Type != format.TypeDir):
		return errFolded
	case old.Type == format.TypeDir:
		if err := dir.RemoveDir(name); err != nil {
			return fmt.Errorf("a directory is in its place: %s", err.Error())
		}
	}
	return nil
}
