package fsys

import (
	"errors"

	"golang.org/x/sys/unix"
)

func fullSync(fd int) error { return unix.Fsync(fd) }

// Open file description locks can be tested without being taken, so a reader
// never turns a writer away.
func tryLock(fd int) (bool, error) {
	err := unix.FcntlFlock(uintptr(fd), unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_WRLCK})
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EACCES) {
		return false, nil
	}
	return err == nil, err
}

func locked(fd int) bool {
	lock := unix.Flock_t{Type: unix.F_RDLCK}
	return unix.FcntlFlock(uintptr(fd), unix.F_OFD_GETLK, &lock) == nil && lock.Type != unix.F_UNLCK
}
