package fsys

import (
	"errors"
	"math/bits"
	"unsafe"

	"golang.org/x/sys/unix"

	"hzip/format"
)

const (
	errNoXattr = unix.ENODATA
	accessACL  = "system.posix_acl_access"
	defaultACL = "system.posix_acl_default"
)

// SymlinksHaveModes says whether a symlink's mode can be set.
const SymlinksHaveModes = false

// path names the node through /proc: before 6.13, Linux has no xattr calls
// relative to a directory.
func (n Node) path() string { return procPath(n.fd) + "/" + n.name }

func (n Node) listXattrs(buf []byte) (int, error) {
	switch {
	case n.name == "":
		return unix.Flistxattr(n.fd, buf)
	case !procMounted():
		return 0, errors.ErrUnsupported
	}
	return unix.Llistxattr(n.path(), buf)
}

func (n Node) getXattr(name string, buf []byte) (int, error) {
	if n.name == "" {
		return unix.Fgetxattr(n.fd, name, buf)
	}
	return unix.Lgetxattr(n.path(), name, buf)
}

// SetXattr sets an extended attribute.
func (n Node) SetXattr(x format.Xattr) error {
	if n.name == "" {
		return unix.Fsetxattr(n.fd, x.Name, []byte(x.Value), 0)
	}
	return unix.Lsetxattr(n.path(), x.Name, []byte(x.Value), 0)
}

// DropACLs removes the ACLs that the node inherited from its directory.
func (n Node) DropACLs() error {
	for _, name := range [...]string{accessACL, defaultACL} {
		if size, _ := n.getXattr(name, nil); size <= 0 {
			continue
		}
		var err error
		if n.name == "" {
			err = unix.Fremovexattr(n.fd, name)
		} else {
			err = unix.Lremovexattr(n.path(), name)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// HandsDownACL reports whether new files in d inherit an ACL.
func (d *Dir) HandsDownACL() bool {
	size, _ := unix.Fgetxattr(d.fd, defaultACL, nil)
	return size > 0
}

// chmodNoFollow pins the name before it changes the mode, where the kernel
// (before 6.6) has no chmod that leaves symlinks alone.
func chmodNoFollow(dir int, name string, mode uint32) error {
	err := unix.Fchmodat(dir, name, mode, unix.AT_SYMLINK_NOFOLLOW)
	if !errors.Is(err, unix.EOPNOTSUPP) {
		return err
	}
	fd, err := openAt(dir, name, unix.O_PATH|unix.O_NOFOLLOW, 0)
	if err != nil {
		return err
	}
	defer File{fd}.Release()
	if info, err := stat(fd, ""); err != nil || info.Type == format.TypeSymlink {
		return unix.ELOOP
	}
	return unix.Chmod(procPath(fd), mode)
}

// SetMtime sets the modification time and leaves the access time alone. It
// makes the call itself: x/sys has no futimens, and no 64-bit times on 32-bit
// systems.
func (n Node) SetMtime(t format.Time) error {
	const utimensatTime64 = 412
	call := uintptr(unix.SYS_UTIMENSAT)
	if bits.UintSize == 32 {
		call = utimensatTime64
	}
	var name *byte
	var flags uintptr
	if n.name != "" {
		var err error
		if name, err = unix.BytePtrFromString(n.name); err != nil {
			return err
		}
		flags = unix.AT_SYMLINK_NOFOLLOW
	}
	times := [2][2]int64{{0, unix.UTIME_OMIT}, {t.Sec, int64(t.Nsec)}}
	return retry(func() error {
		_, _, errno := unix.Syscall6(call, uintptr(n.fd), uintptr(unsafe.Pointer(name)), uintptr(unsafe.Pointer(&times)), flags, 0, 0)
		if errno == unix.ENOSYS && call == utimensatTime64 && t.Sec == int64(int32(t.Sec)) { // before Linux 5.1
			short := [2][2]int32{{0, unix.UTIME_OMIT}, {int32(t.Sec), t.Nsec}}
			_, _, errno = unix.Syscall6(unix.SYS_UTIMENSAT, uintptr(n.fd), uintptr(unsafe.Pointer(name)), uintptr(unsafe.Pointer(&short)), flags, 0, 0)
		}
		if errno != 0 {
			return errno
		}
		return nil
	})
}
