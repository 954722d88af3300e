package archive

import (
	"errors"
	"io/fs"
	"os"

	"hzip/archive/internal/fsys"
	"hzip/format"
)

// lockedFile is an archive that no other process is writing.
type lockedFile struct {
	fsys.File
	handle  *os.File
	info    fsys.Info
	created bool
}

// openLocked takes the writer's lock on the file name.
func openLocked(name string, create bool) (*lockedFile, error) {
	for {
		f := new(lockedFile)
		var err error
		if f.handle, err = os.OpenFile(name, os.O_RDWR, 0); errors.Is(err, fs.ErrNotExist) && create {
			f.handle, err = os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
			if f.created = true; errors.Is(err, fs.ErrExist) {
				f.handle, err = os.OpenFile(name, os.O_RDWR, 0)
				f.created = false
			}
		}
		if err != nil {
			return nil, fsys.Cause(err)
		}
		current, err := f.lock(name)
		if current {
			return f, nil
		}
		if closeInput(f.handle); err != nil {
			return nil, err
		}
	}
}

// lock reports false without an error if the name has meanwhile gone to another
// file, as it does when a prune ends.
func (f *lockedFile) lock(name string) (bool, error) {
	f.File = fsys.FileOf(f.handle)
	free, err := f.TryLock()
	if err == nil && !free {
		err = ErrLocked
	}
	if err == nil {
		f.info, err = f.Stat()
	}
	if err == nil && f.info.Type != format.TypeFile {
		err = errors.New("it is not a regular file")
	}
	if err != nil {
		return false, err
	}
	id, err := fsys.IDAt(name)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil && id == f.info.ID, err
}
