package storage

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"hzip/archive/internal/fsys"
	"hzip/format"
)

// The lock keeps out only hzip's own writers. These are what other programs can do meanwhile.
var (
	errGone    = errors.New("it was deleted, moved or replaced during the run")
	errResized = errors.New("another program changed its length during the run")
	errWritten = errors.New("another program wrote to it during the run")
)

// fileLock is an open file on which the system holds a lock until it is closed.
type fileLock struct {
	section
	place       File
	handle      *os.File // nil once it is closed
	id          fsys.ID
	mtime       format.Time // when it was locked
	isNew       bool        // Lock has created the file, and nothing has been committed to it
	hasAppended bool
}

// Lock implements Place.
func (f File) Lock(ctx context.Context, create bool) (Lock, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	lock, err := f.lock(create)
	if err != nil {
		return nil, f.at(err)
	}
	return lock, nil
}

func (f File) lock(create bool) (*fileLock, error) {
	// A prune that ends between the opening and the locking gives the name to another file.
	const attempts = 3
	for range attempts {
		handle, created, err := f.openWritable(create)
		if err != nil {
			return nil, err
		}
		info, err := takeLock(fsys.FileOf(handle))
		if err != nil {
			release(handle)
			return nil, err
		}
		lock := &fileLock{
			section: fileSection(fsys.FileOf(handle), info.Size),
			place:   f,
			handle:  handle,
			id:      info.ID,
			mtime:   info.Mtime,
			isNew:   created && info.Size == 0, // another writer may have been quicker to lock it
		}
		if lock.hasName() {
			return lock, nil
		}
		release(handle)
	}
	return nil, errors.New("the name keeps leading to another file")
}

// openWritable creates a file as private, since what will go into it is not yet known.
func (f File) openWritable(create bool) (handle *os.File, created bool, err error) {
	if create {
		handle, err = os.OpenFile(f.Name(), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
		if !errors.Is(err, fs.ErrExist) {
			return handle, true, err
		}
	}
	handle, err = os.OpenFile(f.Name(), os.O_RDWR, 0)
	return handle, false, err
}

func takeLock(file fsys.File) (fsys.Info, error) {
	free, err := file.TryLock()
	if err != nil {
		return fsys.Info{}, err
	}
	if !free {
		return fsys.Info{}, ErrLocked
	}
	info, err := file.Stat()
	if err == nil && info.Type != format.TypeFile {
		err = errors.New("it is not a regular file")
	}
	return info, err
}

// hasName reports whether the place's name still leads to the locked file.
func (l *fileLock) hasName() bool {
	id, ok := fsys.IDAt(l.place.Name())
	return ok && id == l.id
}

func (l *fileLock) checkLength(want int64) error {
	info, err := l.file.Stat()
	if err == nil && info.Size != want {
		err = errResized
	}
	return l.place.at(err)
}

// checkUntouched makes sure that the file is under its name, and has the length.
func (l *fileLock) checkUntouched(length int64) error {
	if err := l.checkLength(length); err != nil {
		return err
	}
	if !l.hasName() {
		return l.place.at(errGone)
	}
	return nil
}

// checkUnwritten is checkUntouched for a file to which this lock has written nothing. It also
// finds one that was overwritten with as many bytes.
func (l *fileLock) checkUnwritten() error {
	if err := l.checkUntouched(l.size); err != nil {
		return err
	}
	info, err := l.file.Stat()
	if err == nil && info.Mtime != l.mtime {
		err = errWritten
	}
	return l.place.at(err)
}

func (l *fileLock) Replace(ctx context.Context, size int64) (Update, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	draft, err := l.place.startDraft(true)
	if err != nil {
		return nil, err
	}
	draft.lock = l
	if free, err := draft.dir.FreeSpace(); err == nil && free < size {
		tooFull := fmt.Errorf("pruning needs about %d bytes free beside it, and there are %d", size, free)
		return nil, errors.Join(l.place.at(tooFull), draft.Abort())
	}
	return draft, nil
}

func (l *fileLock) Unlock() error {
	defer l.close()
	if !l.isNew || !l.hasName() {
		return nil
	}
	l.isNew = false
	if info, err := os.Stat(l.place.Name()); err == nil && info.Size() > 0 && !l.hasAppended {
		return nil // another program has filled it
	}
	if os.Remove(l.place.Name()) == nil {
		return nil
	}
	l.close() // Windows cannot remove a file that is open
	return l.place.at(os.Remove(l.place.Name()))
}

func (l *fileLock) close() {
	if l.handle != nil {
		release(l.handle)
		l.handle = nil
	}
}
