package restore

// This file leaves alone the symlinks that the backup went through. The entries behind such a
// link cannot be restored, since nothing is written through a symlink. Replacing the link
// would leave the real files as they are, and hide all else that it leads to.

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/pipeline"
	"hzip/format"
)

// ErrSymlinkKept marks the warning about an entry whose place such a symlink has.
var ErrSymlinkKept = errors.New("the symlink in its place is left alone")

var (
	errWentThrough = fmt.Errorf("%w, since the backup went through it", ErrSymlinkKept)
	errMayHaveGone = fmt.Errorf("%w, since the backup may have gone through it", ErrSymlinkKept)
)

// checkLink reports why what has an entry's name must not be replaced, if it is such a symlink.
func (r *Restorer) checkLink(at place, old fsys.Info, isDir bool) error {
	if old.Type != format.TypeSymlink || at.repeat || !r.Overwrite {
		return nil
	}
	switch {
	case r.Links.Has(r.stripped + at.path):
		return errWentThrough
	case r.Links.LeadsToSource(old.ID), at.unlisted:
		return errMayHaveGone
	case !r.Links.MayHave(r.stripped+at.path, isDir):
		return nil
	}
	// A link to a file cannot have stood for a directory, nor the other way round.
	if target, err := os.Stat(filepath.Join(r.dest, at.path)); err == nil && target.IsDir() != isDir {
		return nil
	}
	return errMayHaveGone
}

// linkObstacle is checkLink for an entry that is not a directory.
func (r *Restorer) linkObstacle(e *format.Entry, at place) error {
	if e.Type == format.TypeSymlink || !at.old || r.Links.IsEmpty() {
		return nil
	}
	dir, name, err := r.workers[pipeline.Caller].Parent(at.path)
	if err != nil {
		return err
	}
	old, err := dir.Stat(name)
	if err != nil {
		return nil // if it is not simply absent, creating it will say why
	}
	return r.checkLink(at, old, false)
}
