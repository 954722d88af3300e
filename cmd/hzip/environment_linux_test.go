package main

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/sys/unix"
)

func TestFewDescriptorsAndManyThreads(t *testing.T) {
	s := newSandbox(t)
	for depth := range 150 {
		s.write("d/"+strings.Repeat("n/", depth)+"z", prose("deep", 100+depth))
	}
	for i := range 300 {
		name := fmt.Sprintf("d/wide/%d/%d", i%100, i)
		s.write(name, noise(name, 1+i%4/3*300<<10))
	}
	shell, err := exec.LookPath("sh")
	s.must(err)
	for _, line := range []string{"pack d a.hz", "backup d b.hz", "unpack a.hz a", "unpack b.hz b", "unpack --overwrite b.hz a", "diff a.hz"} {
		cmd := s.command("")
		cmd.Path, cmd.Args = shell, []string{"sh", "-c", "ulimit -n 64 && exec hzip --threads 64 " + line}
		s.wait(s.start(cmd), 0)
	}
	want := s.tree("d")
	s.must(s.tree("a/d").equals(want), s.tree("b/d").equals(want))
}

func TestArchiveDoesNotDependOnEnvironment(t *testing.T) {
	s := newSandbox(t)
	for i, generate := range []func(string, int) []byte{prose, dna, noise, repeats} {
		s.write(fmt.Sprint("d/large", i), generate("large", 1200<<10))
		for _, name := range []string{"a", "B", "é", "\xe9", "_", "10", "9"} {
			s.write(fmt.Sprint("d/", i, "/", name), generate(name, 3000))
		}
	}
	for _, flags := range []string{"--level 1", "--level 2 --recovery 5%"} {
		s.env = nil
		want, _ := s.run(0, "pack d - "+flags)
		for threads, env := range map[string][]string{
			"1":  {"HZIP_CPU=portable", "LC_ALL=C", "TZ=Pacific/Kiritimati"},
			"3":  {"HZIP_CPU=avx2", "LC_ALL=tr_TR.UTF-8", "TZ=America/St_Johns"},
			"16": {"HZIP_CPU=avx512", "LC_ALL=de_DE.ISO-8859-1", "GOMAXPROCS=1"},
		} {
			s.env = env
			if got, _ := s.run(0, "pack d - --threads "+threads+" "+flags); got != want {
				t.Errorf("%s gives other bytes with %s threads and %s", flags, threads, env)
			}
		}
		s.write("a.hz", []byte(want))
		s.wantRestored(s.tree("d"), "a.hz")
	}
}

func TestPipeThatDeliversByteByByte(t *testing.T) {
	s := newSandbox(t)
	s.write("d/a", prose("a", 20<<10))
	packed, _ := s.run(0, "pack d -")
	cmd := s.command("unpack - out")
	cmd.Stdin = iotest.OneByteReader(strings.NewReader(packed))
	s.wait(s.start(cmd), 0)
	s.must(s.tree("out/d").equals(s.tree("d")))
}

func TestOutputThatFails(t *testing.T) {
	s := newSandbox(t)
	s.write("d/a", []byte("text"))
	s.run(0, "pack d a.hz")
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	s.must(err)
	for _, line := range []string{"pack d -", "list a.hz", "cat a.hz d/a", "info a.hz", "verify --json a.hz", "convert a.hz -", "man", "--help"} {
		cmd := s.command(line)
		cmd.Stdout = full
		_, said := s.wait(s.start(cmd), 2)
		s.wantMatch(said, "^hzip: error: standard output: no space left on device\n")
	}
	s.must(full.Close())
}

func TestSocketIsSkippedWithANote(t *testing.T) {
	s := newSandbox(t)
	s.write("d/a", nil)
	s.must(unix.Mknod(s.path("d/socket"), unix.S_IFSOCK|0o600, 0))
	_, said := s.run(0, "pack d a.hz")
	s.wantMatch(said, `^hzip: note: d/socket: .*\npacked 2 entries`)
}

func TestDevicesAndXattrsAreListed(t *testing.T) {
	s := newSandbox(t)
	s.write("d/tagged", nil)
	for _, err := range []error{
		unix.Mknod(s.path("d/block"), unix.S_IFBLK|0o600, int(unix.Mkdev(240, 0))),
		unix.Mknod(s.path("d/char"), unix.S_IFCHR|0o600, int(unix.Mkdev(240, 7))),
		unix.Setxattr(s.path("d/tagged"), "user.colour", []byte("red"), 0),
	} {
		if err != nil {
			t.Skipf("cannot make devices and xattrs: %v", err)
		}
	}
	s.run(0, "pack d a.hz")
	table, _ := s.run(0, "list a.hz")
	s.wantMatch(table, `\nbrw------- +240,0 .* d/block\ncrw------- +240,7 .* d/char\n`)
	objects, _ := s.run(0, "list --json a.hz")
	s.wantMatch(objects, `"type":"block".*"major":240,"minor":0.*\n.*"type":"char".*"major":240,"minor":7.*\n.*"xattrs":\[.*"user.colour"`)
	s.wantRestored(s.tree("d"), "a.hz")
}
