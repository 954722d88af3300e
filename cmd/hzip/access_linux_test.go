package main

import (
	"bytes"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

const sharedGroup = 3000

var (
	archiveOwner = &syscall.Credential{Uid: 2000, Gid: 2000}
	groupMember  = &syscall.Credential{Uid: 2001, Gid: 2001, Groups: []uint32{sharedGroup}}
	otherMember  = &syscall.Credential{Uid: 2002, Gid: sharedGroup}
	outsider     = &syscall.Credential{Uid: 2003, Gid: 2001}
)

// newSharedSandbox has a source d, and an archive shared/a.hz of two snapshots that its
// owner and its group may use. If kind is not empty, shared is such a file system.
func newSharedSandbox(t *testing.T, kind string) *sandbox {
	if os.Geteuid() != 0 {
		t.Skip("needs root")
	}
	s := newUserSandbox(t)
	s.write("d/a", []byte("text"))
	s.must(os.Mkdir(s.path("shared"), 0o777))
	if kind != "" {
		if err := unix.Mount(kind, s.path("shared"), kind, 0, ""); err != nil {
			t.Skipf("cannot mount here: %v", err)
		}
		t.Cleanup(func() { s.must(unix.Unmount(s.path("shared"), 0)) })
	}
	s.each(func(path string) error { return os.Chmod(path, 0o777) })
	s.run(0, "pack d plain.hz")
	s.run(0, "convert plain.hz plain.tar")
	s.run(0, "backup d shared/a.hz")
	s.run(0, "backup d shared/a.hz")
	s.write("copy.hz", s.read("shared/a.hz"))
	s.must(os.Chown(s.path("shared/a.hz"), int(archiveOwner.Uid), sharedGroup))
	s.must(os.Chmod(s.path("shared/a.hz"), 0o660))
	return s
}

var replacingCommands = []string{
	"prune --keep-last 1 shared/a.hz",
	"pack --discard-backups d shared/a.hz",
	"convert --discard-backups plain.tar shared/a.hz",
	"repair --force copy.hz shared/a.hz",
}

func TestReplacingAnothersArchiveKeepsAccess(t *testing.T) {
	for _, line := range replacingCommands {
		// The owner is not in the group, so neither of the two can keep both.
		for who, replacer := range map[string]*syscall.Credential{"member": groupMember, "owner": archiveOwner} {
			t.Run(strings.Fields(line)[0]+" by "+who, func(t *testing.T) {
				s := newSharedSandbox(t, "")
				s.attr.Credential = replacer
				s.run(0, line)
				for _, user := range []*syscall.Credential{archiveOwner, groupMember, otherMember} {
					s.attr.Credential = user
					s.run(0, "backup d shared/a.hz")
				}
				s.attr.Credential = outsider
				_, said := s.run(2, "list shared/a.hz")
				s.wantMatch(said, "permission denied")
			})
		}
	}
}

func TestReplacingIsRefusedWhereAccessCannotBeKept(t *testing.T) {
	s := newSharedSandbox(t, "ramfs") // it has no ACLs
	before := s.read("shared/a.hz")
	s.attr.Credential = groupMember
	for _, line := range replacingCommands {
		_, said := s.run(2, line)
		s.wantMatch(said, "shared/a.hz: it is left as it is.*user 2000 and group 3000")
		s.wantNames("shared", "a.hz")
		if !bytes.Equal(s.read("shared/a.hz"), before) {
			t.Fatalf("%s changed the archive", line)
		}
	}
}

func TestXattrsThatOneBackupCouldNotSee(t *testing.T) {
	s := newSharedSandbox(t, "")
	if err := unix.Setxattr(s.path("d/a"), "trusted.mark", []byte("x"), 0); err != nil {
		t.Skipf("cannot set an xattr: %v", err)
	}
	time.Sleep(150 * time.Millisecond) // until the file's times are old enough to be trusted
	s.run(0, "backup d b.hz")
	s.attr.Credential = nil // only root sees that xattr
	s.run(0, "backup d b.hz")
	first, _ := s.run(0, "list --json --snapshot 1 b.hz")
	if strings.Contains(first, "trusted.mark") {
		t.Fatal("the first backup saw it")
	}
	second, _ := s.run(0, "list --json b.hz")
	s.wantMatch(second, "trusted.mark")
}

func TestOwnFilesKeepAccessTimesAmongOthersFiles(t *testing.T) {
	s := newSharedSandbox(t, "")
	s.write("d/own", []byte("text"))
	long := time.Unix(1e9, 0)
	s.must(os.Chown(s.path("d/own"), nobody, nobody), os.Chtimes(s.path("d/own"), long, time.Time{}))
	s.run(0, "pack --threads 1 d b.hz") // d/a is root's, and is read first
	var stat unix.Stat_t
	s.must(unix.Stat(s.path("d/own"), &stat))
	if !time.Unix(stat.Atim.Unix()).Equal(long) {
		t.Error("the access time has moved")
	}
}

// runWithFailingCalls has strace make system calls fail, as its option --inject says.
func (s *sandbox) runWithFailingCalls(injection, line string) {
	s.Helper()
	strace, err := exec.LookPath("strace")
	if err != nil || exec.Command(strace, "-o", os.DevNull, "true").Run() != nil {
		s.Skip("needs strace")
	}
	cmd := s.command(line)
	cmd.Path = strace
	cmd.Args = append([]string{"strace", "-f", "-o", os.DevNull, "--inject=" + injection}, cmd.Args...)
	s.wait(s.start(cmd), 0)
}

func TestNewArchiveStaysPrivateWhereModesCannotChange(t *testing.T) {
	s := newSandbox(t)
	s.write("d/a", []byte("text"))
	s.runWithFailingCalls("fchmod:error=EPERM", "pack d a.hz")
	s.run(0, "verify a.hz")
	info, err := os.Stat(s.path("a.hz"))
	s.must(err)
	if info.Mode().Perm() != 0o600 {
		t.Errorf("the mode is %o", info.Mode().Perm())
	}
}

func TestCallsThatAreInterruptedOrRefused(t *testing.T) {
	const everyOther = ":error=EINTR:when=1+2"
	for name, injection := range map[string]string{
		"interrupted":    "readlinkat,flistxattr,fgetxattr,fsetxattr,lseek,fstatfs,syncfs" + everyOther,
		"link forbidden": "linkat:error=EPERM",
		"no hard links":  "linkat:error=EOPNOTSUPP",
	} {
		t.Run(name, func(t *testing.T) {
			s := newSandbox(t)
			s.write("d/a", []byte("tagged"))
			s.write("d/b", []byte("plain"))
			s.must(os.Symlink("a", s.path("d/link")))
			if err := unix.Setxattr(s.path("d/a"), "user.colour", []byte("red"), 0); err != nil {
				t.Skipf("cannot set an xattr: %v", err)
			}
			s.runWithFailingCalls(injection, "pack d a.hz")
			s.runWithFailingCalls(injection, "pack --force d a.hz")
			s.runWithFailingCalls(injection, "unpack --sync a.hz out")
			s.wantNames(".", "a.hz", "d", "out")
			s.must(s.tree("out/d").equals(s.tree("d")))
			value := make([]byte, 3)
			_, err := unix.Getxattr(s.path("out/d/a"), "user.colour", value)
			s.must(err)
			s.wantMatch(string(value), "red")
		})
	}
}
