package main

import (
	"bytes"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

func (s *sandbox) mountTmpfs(dir, size string) {
	s.Helper()
	s.must(os.MkdirAll(s.path(dir), 0o755))
	if err := syscall.Mount("tmpfs", s.path(dir), "tmpfs", 0, "size="+size); err != nil {
		s.Skipf("cannot mount a tmpfs: %v", err)
	}
	s.Cleanup(func() { s.must(syscall.Unmount(s.path(dir), syscall.MNT_DETACH)) })
}

func TestFullFileSystem(t *testing.T) {
	s := newSandbox(t)
	s.mountTmpfs("tiny", "1m")
	s.write("d/a", []byte("small"))
	first := s.tree("d")
	s.run(0, "backup d tiny/b.hz")
	old := s.read("tiny/b.hz")
	s.write("d/big", noise("big", 3<<20))
	s.run(0, "pack d a.hz")

	for _, line := range []string{
		"pack d tiny/new.hz", "pack --discard-backups d tiny/b.hz", "backup d tiny/b.hz", "backup d tiny/new.hz",
		"convert a.hz tiny/new.tar", "repair a.hz tiny/new.hz",
	} {
		_, said := s.run(2, line)
		s.wantMatch(said, `^hzip: error: tiny/\w+\.\w+: no space left on device\nhzip: hint: free some space`)
		s.wantNames("tiny", "b.hz")
		if !bytes.Equal(s.read("tiny/b.hz"), old) {
			t.Fatalf("%s has changed the old archive", line)
		}
	}
	s.wantRestored(first, "tiny/b.hz")

	_, said := s.run(2, "unpack a.hz tiny")
	s.wantMatch(said, "d/big: no space left on device")
	s.wantNames("tiny/d", "a")

	s.write("d/big", noise("big", 600<<10))
	s.run(0, "backup d tiny/b.hz")
	_, said = s.run(2, "prune --keep-last 1 tiny/b.hz")
	s.wantMatch(said, "needs about")
	s.wantNames("tiny", "b.hz", "d")
	s.wantRestored(first, "tiny/b.hz --snapshot 1")
}

func TestOneFileSystem(t *testing.T) {
	s := newSandbox(t)
	s.mountTmpfs("d/mounted", "1m")
	s.write("d/mounted/a", nil)
	all, _ := s.run(0, "pack --dry-run d a.hz")
	s.wantMatch(all, `^d\nd/mounted\nd/mounted/a\n$`)
	one, _ := s.run(0, "pack --dry-run --one-file-system d a.hz")
	s.wantMatch(one, `^d\nd/mounted\n$`)
}

// mountFolding mounts on dir the first kind of file system that folds case and that
// this system has.
func (s *sandbox) mountFolding(dir string) {
	s.Helper()
	shell := func(script string) ([]byte, error) {
		cmd := exec.Command("sh", "-ec", script, "sh", dir)
		cmd.Dir = s.dir
		return cmd.CombinedOutput()
	}
	var failures []byte
	for _, script := range []string{
		`mkfs.vfat image; mount -o loop image "$1"`,
		`mkfs.exfat image; mount -o loop -t exfat-fuse image "$1"`,
		`mkfs.ext4 -qF -O casefold image; debugfs -w -R 'sif / flags 0x40080000' image; mount -o loop image "$1"`,
	} {
		said, err := shell(`mkdir -p "$1"; rm -f image; truncate -s 8M image; ` + script)
		if err == nil {
			s.Cleanup(func() { _, err := shell(`umount -l "$1"`); s.must(err) })
			return
		}
		failures = append(failures, said...)
	}
	s.Skipf("cannot mount a file system that folds case:\n%s", failures)
}

func TestDestinationThatFoldsCase(t *testing.T) {
	s := newSandbox(t)
	s.mountFolding("out")
	for _, name := range []string{"README", "readme", "zebra"} {
		s.write("d/"+name, []byte(name))
	}
	s.run(0, "pack d a.hz")
	for _, line := range []string{"unpack a.hz out", "unpack --overwrite a.hz out"} {
		_, said := s.run(1, line)
		s.wantMatch(said, "warning: d/readme: ")
		s.wantNames("out/d", "README", "zebra")
		if got := string(s.read("out/d/README")); got != "README" {
			t.Errorf("after %s, README holds %q", line, got)
		}
	}
}

// In a user namespace, root cannot give a file to an owner that is not mapped.
func TestDestinationThatRefusesChown(t *testing.T) {
	s := newSandbox(t)
	for _, name := range []string{"d/a", "d/b", "d/c"} {
		s.write(name, []byte(name))
		if os.Geteuid() == 0 {
			s.must(os.Chown(s.path(name), nobody, nobody))
		}
	}
	s.run(0, "pack d a.hz")
	s.attr = syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}},
	}
	if err := s.command("version").Run(); err != nil {
		t.Skipf("cannot enter a user namespace: %v", err)
	}
	if _, said := s.run(1, "unpack a.hz out"); strings.Count(said, "warning: ") != 1 {
		t.Errorf("want one summary, got %s", said)
	}
	s.must(s.tree("out/d").equals(s.tree("d")))
	s.run(0, "unpack --no-owner a.hz plain")
}
