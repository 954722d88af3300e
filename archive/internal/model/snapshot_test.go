package model

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"hzip/archive/internal/treetest"
)

// snapshot is what one backup, add or pack was given. All copies of it share this value.
type snapshot struct {
	// name is the snapshot's tag, or else the highest stamp in its sources. Later names sort higher.
	name     string
	isTagged bool
	state    treetest.State
	secret   string // the content of secretInArchive, if the snapshot was made with it

	isPacked      bool
	time          time.Time
	isDated       bool // by --time
	hasWrongClock bool
	// follows is the snapshots that the archive had when this snapshot was made in it.
	follows set[*snapshot]

	// mayLackSecret means that some prune has been told to take the secret out.
	mayLackSecret bool
}

// newSnapshot notes what a writer is about to read from a source. A tag lets the source stay
// unchanged. A stamp lets two snapshots differ in nothing but one file's content.
func (w *world) newSnapshot(from *source, isTagged bool) *snapshot {
	s := &snapshot{name: fmt.Sprintf("s%03d", w.nextSerial()), isTagged: isTagged}
	if !isTagged {
		w.writeFile(filepath.Join(from.path, stampName), s.name)
	}
	s.state = w.readSource(from)
	if from.hasSecret() {
		s.secret = w.readSecret(from)
	}
	w.snapshots[s.name] = s
	return s
}

func (s *snapshot) String() string {
	if s == nil {
		return "unknown"
	}
	return s.name
}

// leaveSecretOut is for a snapshot that is made without the secret.
func (s *snapshot) leaveSecretOut() {
	delete(s.state, secretInArchive)
	s.secret = ""
}

// topNames returns the names of the snapshot's sources, joined.
func (s *snapshot) topNames() string {
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(s.state)), func(path string) bool { return path != topName(path) })
	return strings.Join(names, " ")
}

// isDir takes a value of a treetest.State.
func isDir(description string) bool { return strings.HasPrefix(description, "d") }

// withoutLinks drops from a value of a treetest.State which other names the file has. Damage may
// have cost those names.
func withoutLinks(description string) string {
	description, _, _ = strings.Cut(description, ", first called ")
	return description
}

// difference describes the first path at which two states differ, or returns "".
func difference(got, want treetest.State) string {
	paths := slices.AppendSeq(slices.Collect(maps.Keys(got)), maps.Keys(want))
	slices.Sort(paths)
	for _, path := range paths {
		if got[path] != want[path] {
			return fmt.Sprintf("%s is %q, want %q", path, got[path], want[path])
		}
	}
	return ""
}
