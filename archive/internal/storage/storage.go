// Package storage is where an archive's bytes are.
//
// An archive is one range of offsets. A [Place] lets readers fetch any part of it, and lets
// one writer at a time add to it or replace it. Nothing that a writer does counts until its
// one Commit. The rest of hzip sees only these interfaces, so it does not know whether the
// bytes are in a file, in parts or on a server.
//
// [File] is a local file, and package folder makes a Place of parts in a [Store]. Every Place
// and every Store must pass its suite in package storagetest.
package storage

import (
	"context"
	"errors"
	"io"

	"hzip/archive/internal/fsys"
)

// ErrLocked means that another writer holds the lock.
var ErrLocked = errors.New("another backup or prune is writing it")

// Reader reads an archive of a fixed size. Its methods may be called by several
// goroutines at once.
type Reader interface {
	// ReadAt fills p from an offset. It gives io.EOF, with the bytes that there are, only
	// if p reaches past Size. No other error matches io.EOF, or is damage to the archive.
	ReadAt(ctx context.Context, p []byte, offset int64) (int, error)
	Size() int64
}

// Place is where one archive is kept, or will be. The errors of its methods, and of
// what they return, name the place. Those of ReadAt do not.
type Place interface {
	// Name is for messages.
	Name() string
	// LocalFiles identifies the files on this machine that hold the archive, so that it
	// is neither backed up into itself nor unpacked over.
	LocalFiles() []fsys.ID

	// Open returns the archive as it is now. It needs no write access, and waits for no writer.
	Open(ctx context.Context) (View, error)
	// Lock takes the writers' lock, or fails with ErrLocked. An archive that does not exist
	// is fs.ErrNotExist, unless create is set: it is then empty.
	Lock(ctx context.Context, create bool) (Lock, error)
	// Create starts a whole new archive. If one exists, that is fs.ErrExist unless replace
	// is set, and ErrLocked while it is being written.
	Create(ctx context.Context, replace bool) (Update, error)
}

// View is an archive as it was when it was opened. It may end with some of an update that
// had not been committed, and a writer may drop or overwrite those bytes meanwhile. Once the
// archive has been replaced, a read may fail, but it never gives bytes of the new one.
type View interface {
	Reader
	// WriterAtWork reports whether the lock was held when the view was opened.
	WriterAtWork() bool
	LocalFiles() []fsys.ID
	Close() error
}

// Lock is the right to change an archive. It reads the archive as it was when it was locked,
// except for what Append has dropped. It serves one update, and must not be read once Commit
// has been called.
type Lock interface {
	Reader
	// Append drops what follows offset, and starts an update that goes on from there.
	// What it has dropped need not come back if the update is aborted. A folder shows
	// only what was committed, so it has nothing to drop, and offset must be its size.
	Append(ctx context.Context, offset int64) (Update, error)
	// Replace starts an update from offset 0 that will take the archive's place. Size is an
	// estimate, by which a place that lacks the room can refuse at once.
	Replace(ctx context.Context, size int64) (Update, error)
	// Unlock gives the lock up. An archive that Lock created, and to which nothing was
	// committed, does not stay. Unlock may be called again, as after a failure.
	Unlock() error
}

// Update is bytes on their way into an archive. It reads as the archive would after a
// commit, until Commit or Abort is called. Only ReadAt may be called by several goroutines
// at once.
type Update interface {
	Reader
	// Name is that of its place.
	Name() string
	// Write adds p at the end.
	Write(ctx context.Context, p []byte) error
	// Restrict keeps a new archive for its owner alone. It reports whether others can read
	// the archive all the same, as they can one that exists and is open to them.
	Restrict() (tooOpen bool, err error)
	LocalFiles() []fsys.ID

	// Commit adds last, which may be empty, and makes the update the archive, durably. No
	// reader, even after a crash, finds any of last unless all that came before it is there.
	// It fails if something else has changed the archive meanwhile, unless Create was told
	// to replace it and no backup was added. A whole new archive may be in place, for good, when Commit fails to make
	// that durable. So may any update of a folder. A folder of no bytes counts as no archive.
	Commit(ctx context.Context, last []byte) error
	// Abort takes back an update that has not been committed, also after a failed Commit.
	// After a good one it does nothing, so it can be deferred.
	Abort() error
}

// Saver is an Update that can commit what it has so far, and go on.
type Saver interface {
	// Save is Commit, but keeps the lock. Abort then takes back only what came after. It
	// may return before it is done, and leave a failure to a later call.
	Save(ctx context.Context, last []byte) error
}

// Reserver is an Update that can take some of its bytes out of order, on several threads.
type Reserver interface {
	// Reserve adds a gap of that length at the end. Any goroutine may fill it, with exactly
	// that many bytes, and must have done so before the update is read or committed.
	// After Abort, filling fails.
	Reserve(length int) (fill func([]byte) error)
}

// Writer returns u as an io.Writer.
func Writer(ctx context.Context, u Update) io.Writer { return updateWriter{ctx: ctx, update: u} }

type updateWriter struct {
	ctx    context.Context
	update Update
}

func (w updateWriter) Write(p []byte) (int, error) {
	before := w.update.Size()
	err := w.update.Write(w.ctx, p)
	return int(w.update.Size() - before), err
}

// ReaderAt returns r as an io.ReaderAt.
func ReaderAt(ctx context.Context, r Reader) io.ReaderAt { return readerAt{ctx: ctx, reader: r} }

type readerAt struct {
	ctx    context.Context
	reader Reader
}

func (r readerAt) ReadAt(p []byte, offset int64) (int, error) {
	return r.reader.ReadAt(r.ctx, p, offset)
}

// Fill reads p from an offset, with zeros for what lies past the end.
func Fill(ctx context.Context, r Reader, p []byte, offset int64) error {
	n, err := r.ReadAt(ctx, p, offset)
	if errors.Is(err, io.EOF) {
		clear(p[n:])
		return nil
	}
	return err
}

// ReadWithin helps to implement ReadAt for an archive of that size. It calls read with the
// part of p that lies inside the archive, if there is any.
func ReadWithin(size int64, p []byte, offset int64, read func(inside []byte) error) (int, error) {
	n := int(max(0, min(int64(len(p)), size-offset)))
	if n > 0 {
		if err := read(p[:n]); err != nil {
			return 0, err
		}
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}
