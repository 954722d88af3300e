package restore

// This file remembers what deleting has to know of the archive, beyond what was restored.

import (
	"hash/maphash"
	"slices"
	"strings"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/pathtable"
	"hzip/archive/internal/walked"
	"hzip/format"
)

// top is a directory that has an entry, and so is the archive's own with all below it.
// One that only leads to entries, as var does to var/www, is not: it has no entry, or an
// unlisted one.
type top struct {
	path   string // below the destination
	prefix string // what Strip took off
}

type listing struct {
	tops     []top
	sources  walked.TopFinder   // before stripping
	unlisted pathtable.Unlisted // by paths below the destination
	seed     maphash.Seed
	// leftOut has the types of the entries that were not begun, by a hash of their path in
	// the archive. Two paths with one hash can only keep a name from being deleted.
	leftOut map[uint64]format.EntryType
	// folding has the directories in which the destination took one name for another.
	folding map[string]bool
}

func newListing() listing {
	return listing{seed: maphash.MakeSeed(), leftOut: map[uint64]format.EntryType{}, folding: map[string]bool{}}
}

// noteTop records e if it is a directory that is unlisted, or outside the latest top.
func (r *Restorer) noteTop(e *format.Entry) {
	if !r.Delete || e.Type != format.TypeDir || e.Check() != nil {
		return
	}
	r.listing.sources.Add(e)
	path := r.strip(e.Path).path
	r.listing.unlisted.Note(path, e.Unlisted)
	prefix := strings.TrimSuffix(e.Path, path)
	tops := r.listing.tops
	isInLatest := len(tops) > 0 && tops[len(tops)-1].prefix == prefix && fsys.Within(path, tops[len(tops)-1].path)
	if path != "" && !isInLatest && !e.Unlisted {
		r.listing.tops = append(tops, top{path: strings.Clone(path), prefix: strings.Clone(prefix)})
	}
}

// Tops returns the archive's own outermost directories by their paths in it, as far as it has been read.
func (r *Restorer) Tops() []walked.Top { return r.listing.sources.Tops }

func (r *Restorer) noteLeftOut(e *format.Entry) {
	if r.Delete {
		r.noteTop(e)
		r.listing.leftOut[maphash.String(r.listing.seed, e.Path)] = e.Type
	}
}

func (l *listing) leftOutType(archivePath string) (_ format.EntryType, found bool) {
	t, found := l.leftOut[maphash.String(l.seed, archivePath)]
	return t, found
}

// noteFolded records that the destination has another spelling of path's last name.
func (r *Restorer) noteFolded(path string) {
	if r.Delete {
		dir, _ := fsys.Split(path)
		r.listing.folding[strings.Clone(dir)] = true
	}
}

// groupTops returns each outermost top, followed by those that stripping has merged into it.
func groupTops(tops []top) [][]top {
	slices.SortStableFunc(tops, func(a, b top) int { return format.ComparePaths(a.path, b.path) })
	var groups [][]top
	for _, t := range tops {
		last := len(groups) - 1
		switch {
		case last < 0 || !fsys.Within(t.path, groups[last][0].path):
			groups = append(groups, []top{t})
		case t.prefix != groups[last][0].prefix:
			groups[last] = append(groups[last], t)
		}
	}
	return groups
}
