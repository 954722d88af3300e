package model

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"filippo.io/age"
)

const maxPlaces = 3

type layout int

const (
	oneFile layout = iota
	localFolder
	remoteFolder // with a warm cache
)

// fileName is the name of an archive of one file, in its place's directory.
const fileName = "archive.hz"

// condition says how much the model can expect of a place.
type condition int

const (
	sound condition = iota
	// unfinished is sound, but readers may warn of what an interrupted writer has left.
	unfinished
	// troubled has met with a mishap. Any command may fail there, and only the three checks hold.
	troubled
)

// place is where one archive is kept.
type place struct {
	label  string // for the history
	name   string // for hzip
	dir    string // which holds the archive's files, unless they are on a real server
	layout layout

	// These are as of the last step.
	files files
	view  *view
	// basis is what the next writer builds on. That is the view, unless a folder has all parts of
	// a commit but not its record: the next writer may complete such a commit.
	basis *view
	ledger
}

// ledger is what the model remembers of an archive. A copy of the archive's files takes it along.
type ledger struct {
	// origin is equal for the copies of one archive.
	origin    string
	condition condition
	// hasRottenData means that stored content may be wrong. Only backup --reread looks for that.
	hasRottenData bool
	// hasRottenIndex means that index pages may be wrong. No new snapshot may rest on those.
	hasRottenIndex bool

	// held is every snapshot that the archive has listed, and released is every one that a
	// writer has been told to remove. secretReleased is the same for a snapshot's secret.
	held, released, secretReleased set[*snapshot]
	// scrubbed is the snapshots out of which a prune has taken the secret, with exit 0.
	scrubbed set[*snapshot]
	// allowedSecrets is the secrets whose bytes may lie in the archive's files.
	allowedSecrets set[string]
	lastSource     *source // of a backup
	oldRecords     files

	// The rest is known only until the archive is troubled.
	highest      int64
	pruned       set[*snapshot]
	isJustPacked bool
	keys         []age.Identity // in the order of their slots
}

// takeIn is for an archive that gets files of another.
func (l *ledger) takeIn(other ledger) {
	l.hasRottenData = l.hasRottenData || other.hasRottenData
	l.hasRottenIndex = l.hasRottenIndex || other.hasRottenIndex
	l.held.add(other.held...)
	l.released.add(other.released...)
	l.secretReleased.add(other.secretReleased...)
	l.allowedSecrets.add(other.allowedSecrets...)
	l.scrubbed.keepOnly(other.scrubbed.has)
}

// set is a set whose zero value is ready for use. Changing one set never changes a copy of it.
type set[T comparable] []T

func (s set[T]) has(item T) bool { return slices.Contains(s, item) }

func (s *set[T]) add(items ...T) {
	for _, item := range items {
		if !s.has(item) {
			*s = append(slices.Clip(*s), item)
		}
	}
}

func (s *set[T]) keepOnly(stays func(T) bool) {
	*s = slices.DeleteFunc(slices.Clone(*s), func(item T) bool { return !stays(item) })
}

func (s *set[T]) remove(item T) { s.keepOnly(func(other T) bool { return other != item }) }

func (p *place) String() string { return p.label }

func (p *place) isFolder() bool   { return p.layout != oneFile }
func (p *place) isTroubled() bool { return p.condition == troubled }

// hasSnapshots reports whether a reader finds a snapshot there.
func (p *place) hasSnapshots() bool { return len(p.view.rows) > 0 }

// isNew reports whether a writer finds no snapshot there.
func (p *place) isNew() bool { return len(p.basis.rows) == 0 }

func (w *world) drawLayout() layout {
	return pickOf(w, oneFile, localFolder, remoteFolder)
}

// newPlace returns a place with no archive yet. If there are too many, the model forgets one,
// though not one of the spared.
func (w *world) newPlace(l layout, spared ...*place) *place {
	label := fmt.Sprint("a", w.step)
	p := &place{layout: l, dir: filepath.Join(w.scratch, label), view: &view{}, basis: &view{}}
	w.must(os.Mkdir(p.dir, 0o755))
	switch {
	case w.server != nil:
		p.layout = remoteFolder
		p.label = label + "/"
		p.name = fmt.Sprintf("%s/%s-%s", w.server.url, filepath.Base(w.scratch), p.label)
	case l == remoteFolder:
		p.label = fakeScheme + label + "/"
		p.name = p.label
	case l == localFolder:
		p.label = label + "/"
		p.name = p.dir + "/"
	default:
		p.label = label + ".hz"
		p.name = filepath.Join(p.dir, fileName)
	}
	p.origin = p.label
	if w.isEncrypted() {
		p.keys = w.keys[:1:1]
	}
	if len(w.places) == maxPlaces {
		forgotten := w.pickPlace(func(other *place) bool { return !slices.Contains(spared, other) })
		w.places = slices.DeleteFunc(w.places, func(other *place) bool { return other == forgotten })
	}
	w.places = append(w.places, p)
	return p
}

// pickPlace returns nil if no place suits.
func (w *world) pickPlace(suits func(*place) bool) *place {
	return pick(w, slices.DeleteFunc(slices.Clone(w.places), func(p *place) bool { return !suits(p) }))
}

func anyPlace(*place) bool { return true }

// refresh looks at a place whose files may have changed.
func (w *world) refresh(p *place) {
	if w.server != nil {
		p.view = w.read(p.name)
	} else {
		p.files = w.readFiles(p.dir)
		p.view = w.viewOf(p.files, p.layout)
	}
	w.say("    %v has %v", p, p.view)
	p.held.add(p.view.snapshots()...)

	p.basis = p.view
	if completed := w.completedFiles(p); completed != nil {
		p.basis = w.viewOf(completed, p.layout)
	}
	if !slices.Equal(listingOf(p.basis.rows), listingOf(p.view.rows)) {
		w.say("    and with a new record, %v", p.basis)
	}
	if !p.isNew() {
		p.highest = max(p.highest, p.basis.latest().Number)
	}
}

// completedFiles returns what repair makes of a folder, if repair writes a new record. Otherwise
// it returns nil.
func (w *world) completedFiles(p *place) files {
	if p.condition == sound || !p.isFolder() {
		return nil
	}
	repaired := w.repairCopy(p.files, p.layout)
	if maps.Equal(repaired.only(isRecord), p.files.only(isRecord)) {
		return nil
	}
	return repaired
}
