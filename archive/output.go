package archive

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/problem"
	"hzip/format"
)

// Output is a new file that appears under its name only on Commit, whole and
// durable. Until then a crash leaves the name as it was.
type Output struct {
	name    string
	replace bool
	ids     []fsys.ID // of the new file, and of the one that it will replace

	dir   *fsys.Dir
	base  string
	draft *fsys.Draft
	disk  diskWriter

	direct *os.File // instead of those, for a device or a pipe
}

// Create starts the file name. If a file has that name already, the error wraps
// [fs.ErrExist] unless replace is set; the new file then takes over its mode and
// owner. A device or a pipe of that name is simply written to.
func Create(name string, replace bool) (*Output, error) {
	if old, err := os.Stat(name); replace && err == nil && old.Mode().IsRegular() && isLocked(name) {
		return nil, problem.At(name, ErrLocked)
	}
	return create(name, replace)
}

func isLocked(name string) bool {
	file, err := os.Open(name)
	if err != nil {
		return false
	}
	defer closeInput(file)
	return fsys.FileOf(file).Locked()
}

// closeInput closes a file of which nothing can be lost.
func closeInput(file io.Closer) { _ = file.Close() }

func create(name string, replace bool) (*Output, error) {
	o := &Output{name: name, replace: replace}
	old, err := os.Stat(name)
	switch {
	case err == nil && old.IsDir():
		err = errors.New("it is a directory")
	case err == nil && old.Mode().Type() == fs.ModeDevice && !replace:
		err = fs.ErrExist // a disk holds data as a file does
	case err == nil && !old.Mode().IsRegular():
		o.direct, err = os.OpenFile(name, os.O_WRONLY, 0)
	default:
		err = o.startDraft()
	}
	if err != nil {
		return nil, errors.Join(problem.At(name, fsys.Cause(err)), o.Close())
	}
	return o, nil
}

func (o *Output) startDraft() (err error) {
	path := o.name
	if target, err := filepath.EvalSymlinks(path); err == nil && path != "" {
		path = target
	}
	var parent string
	if parent, o.base = filepath.Split(path); o.base == "" {
		return errors.New("it is not the name of a file")
	}
	if o.dir, err = fsys.OpenRoot(cmp.Or(parent, ".")); err != nil {
		return err
	}
	old, err := o.dir.Stat(o.base)
	exists, perm := err == nil, uint32(0o666)
	switch {
	case exists && !o.replace:
		return fs.ErrExist
	case exists:
		o.ids, perm = append(o.ids, old.ID), 0o600
	case !errors.Is(err, fs.ErrNotExist):
		return err
	}
	draft, err := o.dir.NewDraft(perm)
	if err != nil {
		return err
	}
	o.draft, o.disk = draft, diskWriter{name: o.name, file: draft.File}
	if exists && old.Type == format.TypeFile {
		// Where these fail the file stays private, which is the safe side.
		if draft.Node().Chown(old.UID, old.GID) == nil {
			_ = draft.Node().Chmod(old.Mode & 0o777)
		}
	}
	info, err := draft.Stat()
	o.ids = append(o.ids, info.ID)
	return err
}

// Write implements [io.Writer].
func (o *Output) Write(p []byte) (int, error) {
	switch {
	case o.direct != nil:
		n, err := o.direct.Write(p)
		return n, problem.At(o.name, fsys.Cause(err))
	case o.draft == nil:
		return 0, problem.At(o.name, fs.ErrClosed)
	}
	return o.disk.Write(p)
}

// Commit syncs the file, gives it its name, and closes it.
func (o *Output) Commit() error {
	if o.direct != nil {
		return o.Close()
	}
	if o.draft == nil {
		return problem.At(o.name, fs.ErrClosed)
	}
	err := o.draft.Sync()
	if draft := o.draft; err == nil {
		o.draft = nil
		err = draft.Publish(o.dir, o.base, func() error {
			if !o.replace {
				return fs.ErrExist
			}
			return nil
		})
	}
	if err == nil {
		err = o.dir.Sync()
	}
	return errors.Join(problem.At(o.name, err), o.Close())
}

// Close discards the file, unless it has been committed.
func (o *Output) Close() (err error) {
	if o.direct != nil {
		err = fsys.Cause(o.direct.Close())
	}
	if o.draft != nil {
		err = o.draft.Discard(o.dir)
	}
	if o.dir != nil {
		o.dir.Close()
	}
	o.direct, o.draft, o.dir = nil, nil, nil
	return problem.At(o.name, err)
}

// Finish commits the file if the call that wrote it and returned err has finished,
// and discards it if not. It returns err, unless it fails itself.
func (o *Output) Finish(err error) error {
	if !finished(err) {
		return errors.Join(err, o.Close())
	}
	if commitErr := o.Commit(); commitErr != nil {
		return commitErr
	}
	return err
}

// existing stands for the file name in a dry run.
func existing(name string) *Output {
	o := &Output{name: name}
	if id, err := fsys.IDAt(name); err == nil {
		o.ids = []fsys.ID{id}
	}
	return o
}

// idsWritten returns the files that writing to w changes, as far as is known.
func idsWritten(w io.Writer) []fsys.ID {
	switch w := w.(type) {
	case *Output:
		return w.ids
	case fsys.OSFile:
		return idsOf(w)
	}
	return nil
}

// idsRead returns the file that r reads, if it is one.
func idsRead(r io.ReaderAt) []fsys.ID {
	if file, ok := r.(fsys.OSFile); ok {
		return idsOf(file)
	}
	return nil
}

func idsOf(file fsys.OSFile) []fsys.ID {
	if info, err := fsys.FileOf(file).Stat(); err == nil && info.Type == format.TypeFile {
		return []fsys.ID{info.ID}
	}
	return nil
}

func refuseSameFile(input []fsys.ID, w io.Writer) error {
	if len(input) > 0 && slices.Contains(idsWritten(w), input[0]) {
		return errors.New("the input and the output are the same file")
	}
	return nil
}

// diskWriter writes a file in order, and has the system write it back as it
// goes, so that the final sync has little left to wait for.
type diskWriter struct {
	name            string
	file            fsys.File
	offset, flushed int64
}

func (d *diskWriter) Write(p []byte) (int, error) {
	const flushStep = 8 << 20
	n, err := d.file.WriteAt(p, d.offset)
	if d.offset += int64(n); d.offset-d.flushed >= flushStep {
		d.file.StartSync(d.flushed, d.offset-d.flushed)
		d.flushed = d.offset
	}
	return n, problem.At(d.name, err)
}

func (d *diskWriter) sync() error { return problem.At(d.name, d.file.Sync()) }
