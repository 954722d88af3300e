package fsys

import (
	"errors"

	"golang.org/x/sys/unix"
)

// StartSync begins writing a range back without waiting, so that the final
// Sync finds little left. It is only a hint.
func (f File) StartSync(offset, length int64) {
	_ = unix.SyncFileRange(f.fd, offset, length, unix.SYNC_FILE_RANGE_WRITE)
}

// Cached reports whether the start of the file can be read without waiting for a
// device. A file system that cannot tell counts as cached.
func (f File) Cached() bool {
	_, err := unix.Preadv2(f.fd, [][]byte{make([]byte, 1)}, 0, unix.RWF_NOWAIT)
	return !errors.Is(err, unix.EAGAIN)
}

// Prefetch begins reading the file's first bytes without waiting. It is only a hint.
func (f File) Prefetch(length int64) { _ = unix.Fadvise(f.fd, 0, length, unix.FADV_WILLNEED) }
