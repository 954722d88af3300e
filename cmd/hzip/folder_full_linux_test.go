package main

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
)

func (s *sandbox) fillDisk(dir string, size int) {
	s.Helper()
	if os.WriteFile(s.path(dir+"/filler"), make([]byte, size), 0o600) == nil {
		s.Fatal("the disk is not full")
	}
}

// What is dead shares its part with what is not, so nothing can be freed without room.
func TestPruneSaysThatItHadNoRoom(t *testing.T) {
	s := newSandbox(t)
	s.mountTmpfs("tiny", "1m")
	s.write("d/a", noise("a", 300<<10))
	s.write("d/b", noise("b", 300<<10))
	s.run(0, "backup d tiny/f/")
	s.must(os.Remove(s.path("d/b")))
	s.run(0, "backup d tiny/f")
	s.fillDisk("tiny", 1<<20)
	_, said := s.run(1, "prune --keep-last 1 tiny/f")
	s.wantMatch(said, "removed 1 of 2 snapshots, but had no room to free their space")
}

func TestFolderWhoseFirstBackupFilledTheDisk(t *testing.T) {
	s := newSandbox(t)
	s.mountTmpfs("tiny", "10m")
	s.write("d/a", noise("a", 16<<20))
	s.run(2, "backup d tiny/f/")
	_, said := s.run(2, "snapshots tiny/f")
	s.wantMatch(said, "has not finished\nhzip: hint: if that was interrupted, run it again")
}

// The disk has room for the new index, but not for writing the data that stays again.
func TestHintFinishesAnExclusionThatRanOutOfRoom(t *testing.T) {
	s := newSandbox(t)
	s.mountTmpfs("tiny", "4m")
	secret := noise("secret", 300<<10)
	s.write("d/kept", noise("kept", 600<<10))
	s.write("d/secret", secret)
	s.run(0, "backup d tiny/f/")
	s.write("tiny/room", make([]byte, 100<<10))
	s.fillDisk("tiny", 4<<20)
	s.must(os.Remove(s.path("tiny/room")))

	_, said := s.run(1, "prune --exclude secret tiny/f")
	s.wantMatch(said, "(?s)still stored.*hint: .*run 'hzip prune --max-unused 0% ARCHIVE'")
	s.must(os.Remove(s.path("tiny/filler")))
	// Any prune finishes the job, even one that would let this much dead data stay.
	s.run(0, "prune --max-unused 100% tiny/f")

	parts, err := filepath.Glob(s.path("tiny/f/parts/*"))
	s.must(err)
	for _, part := range parts {
		stored, err := os.ReadFile(part)
		s.must(err)
		if bytes.Contains(stored, secret[1000:1032]) {
			t.Errorf("%s still holds the secret", part)
		}
	}
	s.run(0, "verify tiny/f")
}
