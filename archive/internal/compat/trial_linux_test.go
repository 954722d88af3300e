package compat

import (
	"archive/tar"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"hzip/archive/internal/frames"
	"hzip/format"
)

// duty is what a command of a release owes an archive, besides doing it no harm.
type duty int

const (
	mayRefuse duty = iota
	mustWork
	mustAskForUpgrade
)

// trial runs the commands of a release on one archive. A command must either give
// the right result, or refuse with exit 2 and leave the archive alone.
type trial struct {
	*workshop
	release  program
	readers  duty
	writers  duty
	cut      bool // the last run is cut off, so a warning is due
	mustKeep bool // the writers may not change a byte
}

// input is how a reader gets the archive.
type input int

const (
	fromFile input = iota
	fromPipe
)

func (t trial) withCopy() trial {
	t.workshop = t.branch(t.T)
	return t
}

// worked checks the exit code, and reports whether there is a result to check.
func (t trial) worked(r result, owed duty) bool {
	t.Helper()
	if owed == mustWork && r.exit == exitFailed {
		t.Errorf("the release may not refuse this kind: %v", r)
	}
	if owed == mustAskForUpgrade && !r.asksForUpgrade() {
		t.Errorf("the release must ask for an upgrade: %v", r)
	}
	allowed := []int{exitComplete, exitFailed}
	if t.cut {
		allowed = append(allowed, exitIncomplete)
	}
	// A Go program that panics exits 2 as well.
	panicked := strings.Contains(r.stderr, "goroutine ")
	if panicked || !slices.Contains(allowed, r.exit) {
		t.Error(r)
		return false
	}
	return r.finished()
}

// tryReader runs a reader, and reports whether there is a result to check.
func (t trial) tryReader(from input, command string, args ...string) (result, bool) {
	t.Helper()
	r := t.runReader(t.release, from, command, args)
	owed := t.readers
	// No program reads backups from a pipe.
	if from == fromPipe && owed == mustWork && !r.finished() && !t.runReader(today, from, command, args).finished() {
		owed = mayRefuse
	}
	return r, t.worked(r, owed)
}

func (t trial) runReader(p program, from input, command string, args []string) result {
	t.Helper()
	if from == fromPipe {
		pipe := bytes.NewReader(t.read(archiveName))
		return t.runWithInput(p, pipe, slices.Concat([]string{command, "-"}, args)...)
	}
	return t.run(p, slices.Concat([]string{command, archiveName}, args)...)
}

// tryReaders runs each command that reads an archive, but mount, which needs FUSE. They all
// read a pipe by the same code, so verify and unpack stand for the others there.
func (t trial) tryReaders() {
	before := t.stored()
	t.tryVerify(fromFile)
	t.tryUnpackAndDiff()
	if !t.isFolder {
		t.tryVerify(fromPipe)
		t.tryUnpack(fromPipe)
	}
	t.tryFirstSnapshot()
	t.tryList()
	t.tryInfo()
	t.tryCat()
	t.tryConvert()
	t.trySnapshots()
	t.tryRepair()
	if !t.release.isBefore(release11) {
		t.tryVersions("history")
		t.tryVersions("find")
		t.tryCopyFrom()
		t.tryKeyList()
	}
	if !maps.Equal(t.stored(), before) {
		t.Fatal("a reader of the release has changed the archive")
	}
}

func (t trial) tryVerify(from input) {
	r, worked := t.tryReader(from, "verify", "--json")
	if worked && t.totalsIn(r).Snapshots != len(t.snapshots) {
		t.Errorf("%s did not check %d snapshots: %s", r.command, len(t.snapshots), r.stdout)
	}
}

func (t trial) tryUnpack(from input) (dir string, worked bool) {
	dir = t.TempDir()
	if _, worked = t.tryReader(from, "unpack", dir); worked {
		t.wantUnpacked(dir, t.latest())
	}
	return dir, worked
}

// tryFirstSnapshot asks for the snapshot that the release may have written itself.
func (t trial) tryFirstSnapshot() {
	first := t.numbers()[0]
	if first == t.latest() {
		return
	}
	dir := t.TempDir()
	if _, worked := t.tryReader(fromFile, "unpack", dir, "--snapshot", fmt.Sprint(first)); worked {
		t.wantUnpacked(dir, first)
	}
}

func (t trial) tryList() {
	if r, worked := t.tryReader(fromFile, "list", "--null"); worked {
		t.wantLatestNames(r, strings.Split(strings.TrimSuffix(r.stdout, "\x00"), "\x00"))
	}
}

func (t trial) wantLatestNames(r result, got []string) {
	t.Helper()
	slices.Sort(got)
	want := slices.Sorted(maps.Keys(t.snapshots[t.latest()].state))
	if !slices.Equal(got, want) {
		t.Errorf("%s gave %q, want %q", r.command, got, want)
	}
}

func (t trial) tryInfo() {
	want := totals{Snapshots: len(t.snapshots), Snapshot: t.latest(), Entries: len(t.snapshots[t.latest()].state)}
	r, worked := t.tryReader(fromFile, "info", "--json")
	if worked && t.totalsIn(r) != want {
		t.Errorf("%s gave %s, want %+v", r.command, r.stdout, want)
	}
}

func (t trial) tryCat() {
	want := t.snapshots[t.latest()].notes
	if want == "" {
		t.readers = mayRefuse // the snapshot has no such file
	}
	r, worked := t.tryReader(fromFile, "cat", notesEntry)
	if worked && r.stdout != want {
		t.Errorf("%s gave %q, want %q", r.command, r.stdout, want)
	}
}

// tryUnpackAndDiff compares the archive with what has been unpacked of it.
func (t trial) tryUnpackAndDiff() {
	dir, worked := t.tryUnpack(fromFile)
	if !worked {
		dir = t.TempDir()
		t.succeed(today, "unpack", archiveName, dir)
	}
	r, worked := t.tryReader(fromFile, "diff", dir)
	if worked && r.stdout != "" {
		t.Errorf("%s found differences:\n%s", r.command, r.stdout)
	}
}

func (t trial) tryConvert() {
	r, worked := t.tryReader(fromFile, "convert", "-")
	if !worked {
		return
	}
	var names []string
	members := tar.NewReader(strings.NewReader(r.stdout))
	for {
		member, err := members.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		t.must(err)
		names = append(names, path.Clean(member.Name))
	}
	t.wantLatestNames(r, names)
}

func (t trial) trySnapshots() {
	if r, worked := t.tryReader(fromFile, "snapshots", "--json"); worked {
		t.wantNumbers(t.numbersIn(r))
	}
}

// tryVersions runs history or find, which must name each snapshot that has the notes.
func (t trial) tryVersions(command string) {
	r, worked := t.tryReader(fromFile, command, notesEntry, "--json")
	if !worked {
		return
	}
	var got []int
	for line := range strings.Lines(r.stdout) {
		var version struct{ Snapshots []int }
		t.must(json.Unmarshal([]byte(line), &version))
		got = append(got, version.Snapshots...)
	}
	slices.Sort(got)
	want := slices.DeleteFunc(t.numbers(), func(number int) bool { return t.snapshots[number].notes == "" })
	if !slices.Equal(got, want) {
		t.Errorf("%s named the snapshots %v, want %v", r.command, got, want)
	}
}

// tryCopyFrom copies a file into a folder, and a folder into a file.
func (t trial) tryCopyFrom() {
	target := filepath.Join(t.TempDir(), "copy")
	if !t.isFolder {
		target += "/"
	}
	if _, worked := t.tryReader(fromFile, "copy", target); worked {
		t.branchWith(t.T, target).wantVerified()
	}
}

func (t trial) tryKeyList() {
	if !t.isEncrypted() {
		return
	}
	args := []string{"key", "list", "--json", archiveName}
	r := t.run(t.release, args...)
	if !t.worked(r, t.readers) {
		return
	}
	got := t.numbersIn(r)
	want := t.numbersIn(t.succeed(today, args...))
	if !slices.Equal(got, want) {
		t.Errorf("%s gave the keys %v, want %v", r.command, got, want)
	}
}

func (t trial) tryRepair() {
	if t.release == release10 && t.cut && t.lacksOnlyItsEnd() {
		return
	}
	mended := t.spelled(filepath.Join(t.TempDir(), "mended"))
	r, worked := t.tryReader(fromFile, "repair", mended)
	if !worked || maps.Equal(readStored(t.T, mended), t.stored()) {
		return
	}
	if !t.cut && !t.isFolder {
		t.Errorf("%s gave other bytes than those of the sound archive", r.command)
	}
	t.branchWith(t.T, mended).wantRestorable()
}

// lacksOnlyItsEnd reports whether the archive is cut after the manifest of its last run.
// The repair of release 1.0 finds that the footer is missing, which is true, and cannot add one
// of a later format. It reports that with exit 3, and never changes its input.
func (t trial) lacksOnlyItsEnd() bool {
	data := t.read(archiveName)
	lacksFooter := false
	for found, err := range frames.NewScanner(bytes.NewReader(data[format.PreambleSize:]), format.PreambleSize).Frames() {
		t.must(err)
		if found.Offset > 0 && found.Err == nil && found.Type != format.FrameParity {
			lacksFooter = found.Type == format.FrameManifest
		}
	}
	return lacksFooter
}

// totals are from the last line that verify or info prints with --json.
type totals struct{ Snapshots, Snapshot, Entries int }

func (w *workshop) totalsIn(r result) totals {
	w.Helper()
	lines := strings.Split(strings.TrimSpace(r.stdout), "\n")
	var found totals
	w.must(json.Unmarshal([]byte(lines[len(lines)-1]), &found))
	return found
}
