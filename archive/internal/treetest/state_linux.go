package treetest

import (
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

func systemState(t T, path, name string, info fs.FileInfo, firstNames map[uint64]string) string {
	t.Helper()
	stat, _ := info.Sys().(*syscall.Stat_t)
	if firstNames[stat.Ino] == "" {
		firstNames[stat.Ino] = name
	}
	buf := make([]byte, 64<<10)
	n, _ := unix.Llistxattr(path, buf)
	var xattrs []string
	for _, xattr := range strings.FieldsFunc(string(buf[:max(n, 0)]), func(r rune) bool { return r == 0 }) {
		n, err := unix.Lgetxattr(path, xattr, buf)
		Must(t, err)
		xattrs = append(xattrs, fmt.Sprintf("%s=%x", xattr, buf[:n]))
	}
	slices.Sort(xattrs)
	return fmt.Sprintf("%d:%d device %x, first called %s, %v", stat.Uid, stat.Gid, stat.Rdev, firstNames[stat.Ino], xattrs)
}
