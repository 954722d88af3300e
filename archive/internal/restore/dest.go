package restore

// This file creates the destination. A new one stands for a directory of the archive, if the
// archive is that directory's content or stripping makes it so, and then gets its metadata.

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/pipeline"
	"hzip/format"
)

// newDest is what is known of a destination that this restore has created.
type newDest struct {
	usualMode uint32        // as it was created
	isPrivate bool          // its mode has been narrowed until Finish
	entry     *format.Entry // of the directory that it stands for
	origin    string        // the archive path that Strip turns into the destination
	isMerged  bool          // several paths are stripped to it, so it stands for none
	isUnknown bool          // the archive's record of its top directory has not been read
}

// openDest creates dest if it is missing. If that is only pretended, the directory above
// stands in for it, and is never looked into.
func openDest(dest string, pretend bool) (root *fsys.Dir, isFresh bool, err error) {
	_, err = os.Stat(dest)
	isMissing := errors.Is(err, fs.ErrNotExist)
	if isMissing && pretend {
		root, err = fsys.OpenRoot(existingPart(dest))
		return root, true, err
	}
	if isMissing {
		isFresh, err = createDest(dest)
	} else {
		err = os.MkdirAll(dest, implicitDir) // it only says why this is no directory
	}
	if err != nil {
		return nil, false, fsys.Cause(err)
	}
	root, err = fsys.OpenRoot(dest)
	return root, isFresh, err
}

// createDest reports whether it was this call that created the directory. It was not if
// another process came first, or for a path such as "new/../old".
func createDest(dest string) (bool, error) {
	path := filepath.ToSlash(dest)
	for strings.HasSuffix(path, "/") || strings.HasSuffix(path, "/.") {
		path = path[:len(path)-1]
	}
	if parent, _ := filepath.Split(path); parent != "" {
		if err := os.MkdirAll(parent, implicitDir); err != nil {
			return false, err
		}
	}
	if err := os.Mkdir(path, implicitDir); err == nil {
		return true, nil
	}
	return false, os.MkdirAll(dest, implicitDir)
}

// hideNewDest keeps other users out of a new destination until its mode is known.
func (r *Restorer) hideNewDest() {
	const groupAndOthers = 0o077
	if !fsys.HasModes {
		return
	}
	self := r.root.Node(fsys.Self)
	if info, err := self.Stat(); err == nil {
		r.made.usualMode = info.Mode
		// A file system that refuses this has no modes, and Finish says so if one is to be restored.
		r.made.isPrivate = self.Chmod(info.Mode&^groupAndOthers) == nil
	}
}

// noteOrigin takes the part of an entry's path that Strip drops, if that is all of it or leads to more.
func (r *Restorer) noteOrigin(e *format.Entry) {
	if r.made == nil || r.Strip == 0 || r.made.isMerged {
		return
	}
	origin := strings.TrimSuffix(r.stripped, "/")
	if strings.Count(origin, "/")+1 != r.Strip || origin == e.Path && e.Type != format.TypeDir {
		return
	}
	if r.made.origin != "" && r.made.origin != origin {
		r.made.isMerged = true
		r.made.entry = nil
		return
	}
	if r.made.origin == "" {
		r.made.origin = strings.Clone(origin)
	}
	if origin == e.Path {
		r.made.entry = new(e.Clone())
	}
}

// SetTop gives the restorer the record of the snapshot's top directory, which may be nil.
// If the record is lost, a new destination stays private.
func (r *Restorer) SetTop(top *format.Entry, isLost bool) {
	if r.made != nil && r.Strip == 0 {
		r.made.entry = top
		r.made.isUnknown = isLost
	}
}

// finishDest comes after all else, which would change the destination's time.
func (r *Restorer) finishDest() {
	if r.made == nil {
		return
	}
	root, err := r.workers[pipeline.Caller].Move("")
	switch {
	case err != nil:
	case r.made.entry != nil:
		m := r.metadataOf(r.made.entry, r.paths.Root().InheritsACL)
		r.refused(".", r.apply(root.Node(fsys.Self), &m))
	case r.made.isPrivate && !r.made.isUnknown:
		err = root.Node(fsys.Self).Chmod(r.made.usualMode)
	}
	if err != nil {
		r.refused(".", []refusal{{what: "mode", why: err}})
	}
}
