package storage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"syscall"

	"hzip/archive/internal/fsys"
	"hzip/format"
)

// fileDraft is an update that is a whole new file. It is committed when it gets the
// archive's name, so a crash before that leaves the old archive as it was.
type fileDraft struct {
	fileWriter
	replace  bool
	lock     *fileLock // of the file that it will replace, if that is held
	ids      []fsys.ID // of the new file, and of the one that it will replace
	replaced fsys.Info // the file that had the name at the start, if any

	dir   *fsys.Dir
	base  string      // its name in dir
	draft *fsys.Draft // nil once the update has ended
	// filling is shared by the threads that fill gaps, and keeps the update from ending under
	// them: the file's descriptor could by then be another file's.
	filling sync.RWMutex

	// A new file is private until Commit gives it usualMode, unless keepsMode is set.
	usualMode uint32
	keepsMode bool
}

func (f File) startDraft(replace bool) (*fileDraft, error) {
	d := &fileDraft{fileWriter: fileWriter{place: f}, replace: replace}
	if err := d.start(); err != nil {
		return nil, errors.Join(f.at(err), d.Abort())
	}
	return d, nil
}

func (d *fileDraft) start() error {
	if err := d.openDir(); err != nil {
		return err
	}
	old, err := d.dir.Stat(d.base)
	exists := err == nil
	switch {
	case exists && !d.replace:
		return fs.ErrExist
	case exists:
		d.ids = append(d.ids, old.ID)
		d.replaced = old
	case !errors.Is(err, fs.ErrNotExist):
		return err
	}

	draft, usualMode, err := d.dir.NewPrivateDraft()
	if err != nil {
		return err
	}
	d.draft = draft
	d.file = draft.File
	d.usualMode = usualMode

	if exists && old.Type == format.TypeFile {
		d.keepsMode = true
		if err := fsys.TakeOverAccess(draft.Node(), d.dir.Node(d.base), old); err != nil {
			return fmt.Errorf("it is left as it is, since replacing it would change who may use it: %w; "+
				"run this as its owner or as root", err)
		}
	}
	info, err := draft.Stat()
	d.ids = append(d.ids, info.ID)
	return err
}

// openDir follows a symlink, so that it is the link's target that gets replaced.
func (d *fileDraft) openDir() (err error) {
	path := d.place.Name()
	if target, err := filepath.EvalSymlinks(path); err == nil && path != "" {
		path = target
	}
	parent, base := filepath.Split(path)
	if base == "" {
		return errors.New("it is not the name of a file")
	}
	d.base = base
	d.dir, err = fsys.OpenRoot(cmp.Or(parent, "."))
	return err
}

func (d *fileDraft) LocalFiles() []fsys.ID { return d.ids }

func (d *fileDraft) Write(ctx context.Context, p []byte) error {
	if d.draft == nil {
		return d.place.at(fs.ErrClosed)
	}
	return d.write(ctx, p)
}

// Reserve implements Reserver. No one sees the gaps of a file that has no name yet.
func (d *fileDraft) Reserve(length int) (fill func([]byte) error) {
	if d.draft == nil {
		return func([]byte) error { return d.place.at(fs.ErrClosed) }
	}
	offset := d.end
	d.end += int64(length)
	startSync := d.claimFlush()
	return func(p []byte) error {
		d.filling.RLock()
		defer d.filling.RUnlock()
		if d.draft == nil {
			return d.place.at(fs.ErrClosed)
		}
		_, err := d.file.WriteAt(p, offset)
		startSync()
		return d.place.at(err)
	}
}

func (d *fileDraft) Restrict() (tooOpen bool, err error) {
	if d.draft == nil {
		return false, d.place.at(fs.ErrClosed)
	}
	d.keepsMode = true
	tooOpen, err = isOpenToOthers(d.file)
	return tooOpen, d.place.at(err)
}

func (d *fileDraft) Commit(ctx context.Context, last []byte) error {
	if err := d.Write(ctx, last); err != nil {
		return err
	}
	if !d.keepsMode {
		if err := d.draft.OpenUp(d.usualMode); err != nil {
			return d.place.at(err)
		}
	}
	if err := d.draft.Sync(); err != nil {
		return d.place.at(err)
	}
	if d.lock != nil {
		// Another program may have changed or replaced the file. Its data must not be lost.
		if err := d.lock.checkUnwritten(); err != nil {
			return err
		}
		if runtime.GOOS == "windows" {
			// Windows cannot replace an open file, so the lock is given up at the last moment.
			d.lock.close()
		}
	}
	if d.lock == nil && d.replace && d.place.hasNewBackup(d.replaced) {
		return d.place.at(errNewBackup)
	}
	return d.place.at(d.publish())
}

var errNewBackup = errors.New("a backup was made into it meanwhile, so it is not replaced")

// hasNewBackup reports whether a backup is being added to the file, or whether the file has
// changed and is an archive of backups. Leave to replace it was given for the file as it was.
func (f File) hasNewBackup(was fsys.Info) bool {
	file, err := os.OpenFile(f.Name(), os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return false
	}
	defer release(file)
	if fsys.FileOf(file).Locked() {
		return true
	}
	now, err := fsys.FileOf(file).Stat()
	if err != nil || now.ID == was.ID && now.Size == was.Size {
		return false
	}
	preamble := make([]byte, format.PreambleSize)
	n, _ := file.ReadAt(preamble, 0) // what cannot be read is no preamble
	features, err := format.ParsePreamble(preamble[:n])
	hasGrown := now.ID == was.ID // a backup onto a packed archive keeps its preamble
	return err == nil && (hasGrown || features&format.Deduplicated != 0)
}

func (d *fileDraft) publish() error {
	draft := d.takeDraft()
	defer d.closeDir()
	mayReplace := func() error {
		if !d.replace {
			return fs.ErrExist
		}
		return nil
	}
	if err := draft.Publish(d.dir, d.base, mayReplace); err != nil {
		return err
	}
	return d.dir.Sync()
}

func (d *fileDraft) Abort() error {
	defer d.closeDir()
	if d.draft == nil {
		return nil
	}
	draft := d.takeDraft()
	return d.place.at(draft.Discard(d.dir))
}

// takeDraft ends the update, once the fills that are under way have returned.
func (d *fileDraft) takeDraft() *fsys.Draft {
	d.filling.Lock()
	defer d.filling.Unlock()
	draft := d.draft
	d.draft = nil
	return draft
}

func (d *fileDraft) closeDir() {
	if d.dir != nil {
		d.dir.Close()
		d.dir = nil
	}
}
