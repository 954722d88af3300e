package archive

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"filippo.io/age"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/overwrite"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/report"
	"hzip/archive/internal/storage"
)

// ErrHoldsBackups means that a file or folder was not replaced, since it holds backups or may hold some.
var ErrHoldsBackups = overwrite.ErrHoldsBackups

// Output is a new file that appears under its name only on Commit, whole and
// durable. Until then a crash leaves the name as it was.
type Output struct {
	ctx    context.Context // io.Writer has none to pass on
	update storage.Update
	guard  *overwrite.Guard
}

// CreateOptions say how to create a file. The zero value gives the defaults.
type CreateOptions struct {
	// Replace lets the new file take the place of one that exists, and take over its
	// owner and permissions. An owner or a group that cannot be kept gets its access by an
	// ACL, and if that is not possible, Create fails. Without Replace, the error wraps
	// [fs.ErrExist].
	//
	// Replace takes the place of a packed archive, or of a file that is no archive. If the old
	// archive holds backups, or is too damaged or too new to tell, the error wraps
	// [ErrHoldsBackups], with or without Replace. Telling that needs no key.
	Replace bool
	// DiscardBackups is Replace for anything, backups included.
	DiscardBackups bool
	// ReplaceCopy is for the output of [Repair]. It lets Replace take the place of a file of
	// backups, provided that the new file has all that is sound in the old one. If the new
	// file does not, Write or Commit fails with [ErrHoldsBackups].
	ReplaceCopy bool
	// Identity may be nil. Replace tries it on an encrypted folder that cannot be told from a
	// backup without its key, as is so for all but small ones that release 1.1 has packed.
	Identity age.Identity
	// Wait is how long to wait for another writer, instead of failing with [ErrLocked].
	Wait time.Duration
	// Remote is needed if the name is a URL.
	Remote Remote
}

// Create starts the file name. A device or a pipe of that name is simply written to.
// A folder (see [IsFolder]) can be the output of [Pack], [Import] and [NewWriter] alone.
func Create(name string, options CreateOptions) (*Output, error) {
	return CreateContext(context.Background(), name, options)
}

// CreateContext is [Create] with a context, which ends any wait for another writer or for a
// server. It governs the Output too.
func CreateContext(ctx context.Context, name string, options CreateOptions) (*Output, error) {
	place, err := placeOf(name, options.Remote)
	if err != nil {
		return nil, err
	}
	allowed := overwrite.Options{
		Replace:        options.Replace,
		DiscardBackups: options.DiscardBackups,
		ReplaceCopy:    options.ReplaceCopy,
		Identity:       options.Identity,
	}
	guard, err := storage.WhileLocked(ctx, options.Wait, func() (*overwrite.Guard, error) {
		return overwrite.Start(ctx, place, allowed)
	})
	if err != nil {
		return nil, err
	}
	return &Output{ctx: ctx, update: guard.Update, guard: guard}, nil
}

// Write implements [io.Writer].
func (o *Output) Write(p []byte) (int, error) {
	if folderOf(o) != nil {
		return 0, problem.At(o.update.Name(), errors.New("only an hzip archive can be a folder; name a file"))
	}
	if err := o.guard.Compare(p); err != nil {
		return 0, err
	}
	return storage.Writer(o.ctx, o.update).Write(p)
}

// Commit syncs the file, gives it its name, and closes it.
func (o *Output) Commit() error {
	err := o.guard.Check(o.ctx)
	if err == nil {
		err = o.update.Commit(o.ctx, nil)
	}
	return problem.Also(err, o.Close())
}

// Close discards the file, unless it has been committed.
func (o *Output) Close() error { return problem.Also(o.update.Abort(), o.guard.Release()) }

// Finish commits the file if the call that wrote it and returned err has finished,
// and discards it if not. It returns err, unless it fails itself.
func (o *Output) Finish(err error) error {
	if !problem.Finished(err) {
		return problem.Also(err, o.Close())
	}
	return cmp.Or(o.Commit(), err)
}

// restricterOf returns nil unless w is an Output.
func restricterOf(w io.Writer) report.Restricter {
	if out, ok := w.(*Output); ok {
		return out.update
	}
	return nil
}

// folderOf returns nil unless w is the Output of a folder.
func folderOf(w io.Writer) storage.PartedUpdate {
	if out, ok := w.(*Output); ok {
		if folder, ok := out.update.(storage.PartedUpdate); ok {
			return folder
		}
	}
	return nil
}

// reserveOf returns nil unless w is an Output that can be written out of order.
func reserveOf(w io.Writer) func(length int) (fill func([]byte) error) {
	if out, ok := w.(*Output); ok && !out.guard.InOrder() {
		if reserver, ok := out.update.(storage.Reserver); ok {
			return reserver.Reserve
		}
	}
	return nil
}

// filesWritten returns the files that writing to w changes, as far as is known.
func filesWritten(w io.Writer) []fsys.ID {
	switch w := w.(type) {
	case *Output:
		return w.update.LocalFiles()
	case fsys.OSFile:
		return storage.IDsOf(w)
	}
	return nil
}

func refuseSameFile(input []fsys.ID, w io.Writer) error {
	if len(input) > 0 && slices.Contains(filesWritten(w), input[0]) {
		return errors.New("the input and the output are the same file")
	}
	return nil
}
