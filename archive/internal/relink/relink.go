// Package relink keeps a snapshot's hard links whole while some of its entries are left out.
//
// A hard link has no data: it names an earlier entry. If that entry is left out, the first link
// that stays becomes the file, and later links point to it. A converted tar may also have one
// path twice, so a path can stop being a name of its file at any entry.
package relink

import (
	"context"
	"strings"

	"hzip/archive/internal/index"
	"hzip/format"
)

// Targets is the paths that the hard links of a snapshot name.
type Targets map[string]bool

// Add takes an entry of the snapshot.
func (t Targets) Add(e *format.Entry) {
	if e.Type == format.TypeHardlink && !t[e.Link] {
		t[strings.Clone(e.Link)] = true
	}
}

// TargetsOf reads a snapshot's whole index.
func TargetsOf(ctx context.Context, s *index.Snapshot) (Targets, error) {
	targets := Targets{}
	return targets, s.EachIndexed(ctx, nil, func(e *format.Entry) error {
		targets.Add(e)
		return nil
	})
}

// Tracker follows the entries of one snapshot, in order.
type Tracker struct {
	// OnShared, if set, hears of a path that stays, and has the data of a path that is left out.
	OnShared func(path string)

	targets Targets
	names   map[string]name
}

// name is what a path stands for so far.
type name struct {
	file  *file
	stays bool
}

// file is an entry that hard links name.
type file struct {
	entry format.Entry
	// keptNames were given to the file in the new snapshot. A later entry may have taken some of them.
	keptNames []string
	lostName  bool
}

// NewTracker returns a tracker for a snapshot with those targets.
func NewTracker(targets Targets) *Tracker {
	return &Tracker{targets: targets, names: map[string]name{}}
}

// Track takes the next entry, and whether it stays. It changes a hard link that stays while its
// target does not.
func (t *Tracker) Track(e *format.Entry, stays bool) {
	target := t.names[e.Link]
	var f *file
	switch {
	case e.Type == format.TypeHardlink:
		f = target.file
	case e.Type != format.TypeDir && t.targets[e.Path]:
		f = &file{entry: e.Clone()}
	}
	if f == nil {
		delete(t.names, e.Path)
		return
	}

	path := strings.Clone(e.Path)
	if stays && e.Type == format.TypeHardlink && !target.stays {
		t.redirect(e, f)
	}
	t.names[path] = name{file: f, stays: stays}
	if stays {
		f.keptNames = append(f.keptNames, path)
	}
	f.lostName = f.lostName || !stays
	if kept := t.keptName(f); f.lostName && kept != "" && t.OnShared != nil {
		t.OnShared(kept)
	}
}

// Dangles reports whether the next entry is a hard link that names no earlier file.
func (t *Tracker) Dangles(e *format.Entry) bool {
	return e.Type == format.TypeHardlink && t.names[e.Link].file == nil
}

// redirect makes a link name the file as the new snapshot has it, or else makes it the file.
func (t *Tracker) redirect(link *format.Entry, f *file) {
	if kept := t.keptName(f); kept != "" {
		link.Link = kept
		return
	}
	path := link.Path
	*link = f.entry.Clone()
	link.Path = path
}

// keptName returns the first path that still stands for a file in the new snapshot, or "".
func (t *Tracker) keptName(f *file) string {
	for len(f.keptNames) > 0 {
		if t.names[f.keptNames[0]] == (name{file: f, stays: true}) {
			return f.keptNames[0]
		}
		f.keptNames = f.keptNames[1:]
	}
	return ""
}
