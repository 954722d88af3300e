package storage

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"hzip/archive/internal/fsys"
)

// fileAppend is an update that grows a locked file in place. What commits it is the order
// of its writes: the last bytes are written only once all others are synced.
type fileAppend struct {
	fileWriter
	lock       *fileLock
	start      int64
	canUndo    bool // the bytes from start on are this update's, and are not committed
	isNew      bool // the lock has created the file
	restricted bool
}

func (l *fileLock) Append(ctx context.Context, offset int64) (Update, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	// What follows offset was judged when the file was locked, which may be long ago.
	if err := l.checkUnwritten(); err != nil {
		return nil, err
	}
	l.hasAppended = true
	a := &fileAppend{
		fileWriter: fileWriter{place: l.place, file: *l.file, end: offset, flushed: offset},
		lock:       l,
		start:      offset,
		canUndo:    true,
		isNew:      l.isNew,
	}
	if l.isNew {
		// The new file's name must survive a crash too.
		if err := a.inParent((*fsys.Dir).Sync); err != nil {
			return nil, err
		}
	}
	if offset == l.size {
		return a, nil
	}
	if err := a.file.Truncate(offset); err != nil {
		return nil, l.place.at(err)
	}
	if err := a.sync(); err != nil {
		return nil, err
	}
	return a, nil
}

func (a *fileAppend) inParent(use func(*fsys.Dir) error) error {
	dir, err := fsys.OpenRoot(filepath.Dir(a.place.Name()))
	if err != nil {
		return a.place.at(err)
	}
	defer dir.Close()
	return a.place.at(use(dir))
}

func (a *fileAppend) LocalFiles() []fsys.ID { return []fsys.ID{a.lock.id} }

// Write makes sure first that the file still ends where it should. If it has been cut
// short, a write past its end would hide the loss behind zeros.
func (a *fileAppend) Write(ctx context.Context, p []byte) error {
	if err := a.noteResize(a.lock.checkLength(a.end)); err != nil {
		return err
	}
	return a.write(ctx, p)
}

// noteResize leaves a file alone once another program has changed it.
func (a *fileAppend) noteResize(err error) error {
	if errors.Is(err, errResized) {
		a.keep()
	}
	return err
}

func (a *fileAppend) Restrict() (tooOpen bool, err error) {
	a.restricted = true
	tooOpen, err = isOpenToOthers(a.file)
	return tooOpen, a.place.at(err)
}

// Save implements Saver.
func (a *fileAppend) Save(ctx context.Context, last []byte) error {
	if err := a.writeLast(ctx, last); err != nil {
		return err
	}
	a.start = a.end
	a.lock.isNew = false
	return nil
}

func (a *fileAppend) writeLast(ctx context.Context, last []byte) error {
	if err := a.sync(); err != nil {
		return err
	}
	if err := a.Write(ctx, last); err != nil {
		return err
	}
	if err := a.sync(); err != nil {
		return err
	}
	return a.noteResize(a.lock.checkUntouched(a.end))
}

func (a *fileAppend) Commit(ctx context.Context, last []byte) error {
	if err := a.writeLast(ctx, last); err != nil {
		return err
	}
	if a.isNew && !a.restricted {
		if err := a.inParent(func(dir *fsys.Dir) error { return dir.GiveUsualMode(a.file) }); err != nil {
			return err
		}
	}

	// Closing gives the lock up, and is the last chance to hear of a failed write.
	handle := a.lock.handle
	a.lock.handle = nil
	if err := fsys.CloseWritten(handle); err != nil {
		a.lockAgain()
		return a.place.at(fmt.Errorf("closing it failed: %w", err))
	}
	a.keep()
	return nil
}

// keep ends the update with the file as it is.
func (a *fileAppend) keep() {
	a.canUndo = false
	a.lock.isNew = false
}

// lockAgain prepares to undo the update after the lock was given up. If another writer has
// come meanwhile, the update has to stay.
func (a *fileAppend) lockAgain() {
	again, err := a.place.lock(false)
	if err != nil {
		a.keep()
		return
	}
	a.lock.handle = again.handle
	a.file = *again.file
	if again.id != a.lock.id || again.size != a.end {
		a.keep()
	}
}

// Abort cuts the update off. If that fails, the next writer finds an unfinished run.
func (a *fileAppend) Abort() error {
	if !a.canUndo {
		return nil
	}
	if info, err := a.file.Stat(); err == nil && info.Size != a.end {
		a.keep() // another program has written it, so the bytes are no longer ours
		return nil
	}
	a.canUndo = false
	return a.place.at(a.file.Truncate(a.start))
}
