//go:build linux || darwin

package fsys

import (
	"errors"
	"io"

	"golang.org/x/sys/unix"
)

// File is an open file: a bare descriptor, since an os.File costs several
// system calls and allocations more for each of many small files.
type File struct{ fd int }

// FileOf lends the descriptor of f, which stays the caller's to close.
func FileOf(f OSFile) File { return File{int(f.Fd())} }

// Stat describes the file.
func (f File) Stat() (Info, error) { return stat(f.fd, "") }

// ReadAt implements io.ReaderAt.
func (f File) ReadAt(p []byte, offset int64) (int, error) {
	if err := fault(OpRead); err != nil {
		return 0, err
	}
	done := 0
	for done < len(p) {
		n, err := unix.Pread(f.fd, p[done:], offset+int64(done))
		switch {
		case errors.Is(err, unix.EINTR):
		case err != nil:
			return done, err
		case n == 0:
			return done, io.EOF
		default:
			done += n
		}
	}
	return done, nil
}

// WriteAt implements io.WriterAt.
func (f File) WriteAt(p []byte, offset int64) (int, error) {
	if err := fault(OpWrite); err != nil {
		return 0, err
	}
	done := 0
	for done < len(p) {
		n, err := unix.Pwrite(f.fd, p[done:], offset+int64(done))
		switch {
		case errors.Is(err, unix.EINTR):
		case err != nil:
			return done, err
		case n == 0:
			return done, io.ErrShortWrite
		default:
			done += n
		}
	}
	return done, nil
}

// AllowHoles prepares a new file for being written with gaps.
func (File) AllowHoles() {}

// Truncate sets the file's size.
func (f File) Truncate(size int64) error {
	if err := fault(OpWrite); err != nil {
		return err
	}
	return retry(func() error { return unix.Ftruncate(f.fd, size) })
}

// Sync makes the file's data durable.
func (f File) Sync() error {
	if err := fault(OpSync); err != nil {
		return err
	}
	return retry(func() error { return fullSync(f.fd) })
}

// Close closes a file that was written.
func (f File) Close() error {
	if err := unix.Close(f.fd); err != nil {
		return err
	}
	return fault(OpClose)
}

// Release closes a file of which nothing can be lost.
func (f File) Release() { _ = unix.Close(f.fd) }

// TryLock takes the writer's lock, which lasts until the file is closed, and
// reports whether it was free.
func (f File) TryLock() (bool, error) { return tryLock(f.fd) }

// Locked reports whether a writer holds the lock.
func (f File) Locked() bool { return locked(f.fd) }
