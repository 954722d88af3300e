package foreign

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"hzip/format"
)

// run returns a tool's output, and skips the test if the tool is absent.
func run(t *testing.T, dir string, input []byte, command string) []byte {
	t.Helper()
	words := strings.Fields(command)
	if _, err := exec.LookPath(words[0]); err != nil {
		t.Skipf("%s is not installed", words[0])
	}
	var stderr bytes.Buffer
	cmd := exec.Command(words[0], words[1:]...)
	cmd.Dir, cmd.Stdin, cmd.Stderr = dir, bytes.NewReader(input), &stderr
	cmd.Env = append(os.Environ(), "LC_ALL=C.UTF-8")
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", command, err, &stderr)
	}
	return out
}

// feature is something that only some formats hold.
type feature uint

const (
	longNames feature = 1 << iota
	oddNames
	hardLinks
	specialFiles
	holes
	oddTimes
	largeIDs
	xattrs
	nanoseconds
	everything = nanoseconds<<1 - 1
)

// makeTree builds a tree with the given features, as far as the user may.
func makeTree(t *testing.T, features feature) string {
	t.Helper()
	dir := t.TempDir()
	at := func(name string) string { return filepath.Join(dir, name) }
	write := func(name, content string) {
		must(t, os.MkdirAll(filepath.Dir(at(name)), 0o750))
		must(t, os.WriteFile(at(name), []byte(content), 0o640))
	}
	write("dir/text", strings.Repeat("some words\n", 9000))
	write("empty", "")
	write("né", "composed")
	write("program", "#!/bin/sh\n")
	must(t, os.Chmod(at("program"), 0o755|fs.ModeSetuid))
	must(t, os.Mkdir(at("vacant"), 0o700))
	must(t, os.Symlink("dir/text", at("link")))
	if features&longNames != 0 {
		long := strings.Repeat("é", 100) + "/" + strings.Repeat("n", 200)
		write(long, "long")
		must(t, os.Symlink(long, at("long link")))
	}
	if features&oddNames != 0 {
		for _, name := range []string{"a\x80", "a\x81", "ne\u0301", `a\b`, "x\n20 path=evil\n"} {
			write(name, name)
			write(strings.Repeat("d", 120)+"/"+name, name)
		}
		must(t, os.Symlink(strings.Repeat("\xff", 150), at("odd link")))
	}
	if features&hardLinks != 0 {
		must(t, os.Link(at("program"), at("same program")))
	}
	if features&specialFiles != 0 {
		must(t, unix.Mkfifo(at("fifo"), 0o600))
		if err := unix.Mknod(at("device"), unix.S_IFCHR|0o600, int(unix.Mkdev(240, 70000))); !errors.Is(err, unix.EPERM) {
			must(t, err)
		}
	}
	if features&holes != 0 {
		makeSparse(t, at("all hole"), 1<<40)
		makeSparse(t, at("ends in data"), 1<<40+4, 1<<40)
		var offsets []int64
		for i := range int64(60) {
			offsets = append(offsets, i<<20)
		}
		makeSparse(t, at("many holes"), 1<<30, offsets...)
	}
	if features&largeIDs != 0 && os.Geteuid() == 0 {
		must(t, os.Lchown(at("empty"), 3_000_000, 4_000_000))
	}
	if features&xattrs != 0 {
		for name, value := range map[string]string{"user.binary": "\x00\xff\n9 uid=7\n", "user.empty": "", "user.né 5%": "v"} {
			if err := unix.Setxattr(at("dir/text"), name, []byte(value), 0); err != nil {
				t.Skipf("the file system holds no xattrs: %v", err)
			}
		}
		run(t, dir, nil, "setfacl -m u:54321:rwx,g:0:r-x,u:0:r-- dir/text")
		run(t, dir, nil, "setfacl -d -m g:54321:r-x vacant")
	}
	setTime := func(name string, mtime unix.Timespec) {
		must(t, unix.UtimesNanoAt(unix.AT_FDCWD, at(name), []unix.Timespec{mtime, mtime}, unix.AT_SYMLINK_NOFOLLOW))
	}
	mtime := unix.Timespec{Sec: 1_500_000_001}
	if features&nanoseconds != 0 {
		mtime.Nsec = 12_345_678
	}
	for _, m := range readTree(t, dir) {
		setTime(m.Path, mtime)
	}
	if features&oddTimes != 0 {
		setTime("empty", unix.Timespec{Sec: -1_000_000})
	}
	return dir
}

func makeSparse(t *testing.T, path string, size int64, offsets ...int64) {
	f, err := os.Create(path)
	must(t, err)
	must(t, f.Truncate(size))
	for _, offset := range offsets {
		_, err := f.WriteAt([]byte("data"), offset)
		must(t, err)
	}
	must(t, f.Close())
}

// readTree returns what is under dir, in order of path.
func readTree(t *testing.T, dir string) (members []member) {
	t.Helper()
	types := map[uint32]format.EntryType{
		unix.S_IFDIR: format.TypeDir, unix.S_IFLNK: format.TypeSymlink, unix.S_IFIFO: format.TypeFIFO, unix.S_IFCHR: format.TypeChar,
	}
	firstNames := map[uint64]string{}
	must(t, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || path == dir {
			return err
		}
		var st unix.Stat_t
		must(t, unix.Lstat(path, &st))
		sec, nsec := st.Mtim.Unix()
		m := member{Entry: format.Entry{
			Path: path[len(dir)+1:], Type: types[st.Mode&unix.S_IFMT], Mode: st.Mode & 0o7777,
			Owner: format.Owner{UID: st.Uid, GID: st.Gid}, Mtime: format.Time{Sec: sec, Nsec: int32(nsec)},
			Major: unix.Major(st.Rdev), Minor: unix.Minor(st.Rdev), Xattrs: readXattrs(t, path),
		}}
		switch first := firstNames[st.Ino]; {
		case first != "":
			m.Type, m.Link = format.TypeHardlink, first
		case m.Type == format.TypeSymlink:
			m.Link, err = os.Readlink(path)
		case m.Type == format.TypeFile:
			firstNames[st.Ino], m.Size = m.Path, st.Size
			readData(t, path, &m)
		}
		members = append(members, m)
		return err
	}))
	return members
}

func readData(t *testing.T, path string, m *member) {
	f, err := os.Open(path)
	must(t, err)
	for end := int64(0); ; {
		start, err := f.Seek(end, unix.SEEK_DATA)
		if errors.Is(err, unix.ENXIO) {
			break
		}
		must(t, err)
		end, err = f.Seek(start, unix.SEEK_HOLE)
		must(t, err)
		if end-start > 1<<24 {
			t.Fatalf("%s has lost its holes", path)
		}
		data := make([]byte, end-start)
		_, err = f.ReadAt(data, start)
		must(t, err)
		// Trimming makes extents that lie off block boundaries.
		m.add(start, bytes.TrimRight(data, "\x00"))
	}
	must(t, f.Close())
}

func readXattrs(t *testing.T, path string) (list []format.Xattr) {
	buffer := make([]byte, 4096)
	n, err := unix.Llistxattr(path, buffer)
	if errors.Is(err, unix.ENOTSUP) {
		return nil
	}
	must(t, err)
	for _, name := range slices.Sorted(strings.SplitSeq(string(buffer[:n]), "\x00")) {
		if strings.HasPrefix(name, "user.") || strings.HasPrefix(name, "system.posix_acl_") {
			n, err := unix.Lgetxattr(path, name, buffer)
			must(t, err)
			list = append(list, format.Xattr{Name: name, Value: string(buffer[:n])})
		}
	}
	return list
}

// asTree puts members into the form that readTree gives.
func asTree(members []member) []member {
	for i := range members {
		m := &members[i]
		m.Owner.User, m.Owner.Group = "", ""
		if m.Type == format.TypeHardlink && m.Link > m.Path {
			target := &members[slices.IndexFunc(members, func(o member) bool { return o.Path == m.Link })]
			m.Path, m.Link, target.Path = m.Link, m.Path, m.Path
		}
	}
	slices.SortFunc(members, func(a, b member) int { return format.ComparePaths(a.Path, b.Path) })
	return members
}
