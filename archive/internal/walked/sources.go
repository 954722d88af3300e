// Package walked answers questions about how a snapshot's tree was walked: where its sources
// are stored, what was left out on purpose, and what a user's patterns mean for it.
//
// A snapshot says so in a format.Walk. Snapshots of releases 1.0 and 1.1 have none.
// Without a Walk, the sources are worked out from the snapshot's labels and entries.
package walked

import (
	"context"
	"path/filepath"
	"slices"
	"strings"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/index"
	"hzip/format"
)

// Top is an entry that lies in no directory whose content was listed.
type Top struct {
	Path  string
	IsDir bool
	// IsFullPath means that the directories above it have entries, which are unlisted.
	IsFullPath bool
}

// RecordOf returns a snapshot's record, which may be nil. If the catalog is lost, so is all
// that the record said.
func RecordOf(ctx context.Context, s *index.Snapshot) (*format.Walk, error) {
	catalog, err := s.Catalog(ctx)
	if err != nil || catalog == nil {
		return Lost(), err
	}
	return catalog.Walk, nil
}

// Lost returns the record of a snapshot of which nothing is known.
func Lost() *format.Walk { return &format.Walk{RulesLost: true, LinksLost: true} }

// HasSources reports whether a record, which may be nil, says where the sources are stored.
func HasSources(record *format.Walk) bool { return record != nil && len(record.Sources) > 0 }

// Sources returns the sources of a snapshot.
func Sources(ctx context.Context, s *index.Snapshot) ([]format.WalkSource, error) {
	record, err := RecordOf(ctx, s)
	if err != nil {
		return nil, err
	}
	if HasSources(record) {
		return record.Sources, nil
	}
	tree, err := s.Tree(ctx, 0)
	if err != nil {
		return nil, err
	}
	tops, err := Tops(ctx, tree, 0)
	return InferSources(tops, s.Labels(), s.Features&format.Rooted != 0), err
}

// Tops returns the outermost entries that are not unlisted directories. It considers only
// entries whose paths have more than depth names.
func Tops(ctx context.Context, tree *index.Tree, depth int) ([]Top, error) {
	var tops []Top
	unlisted := map[string]bool{}
	next := ""
	for {
		found, err := tree.Seek(ctx, next)
		if found.Entry == nil || err != nil {
			return tops, err
		}
		path := strings.Clone(found.Path)
		isDir := found.Type == format.TypeDir
		if isDir && found.Unlisted || strings.Count(path, "/") < depth {
			unlisted[path] = found.Unlisted
			next = path + "/"
			continue
		}
		parent, _ := fsys.Split(path)
		tops = append(tops, Top{Path: path, IsDir: isDir, IsFullPath: unlisted[parent]})
		next = path + "\x00" // this sorts after all that is below path
	}
}

// TopFinder finds the tops that are directories in one pass, where there is no index.
type TopFinder struct {
	Tops     []Top
	unlisted map[string]bool
}

// Add takes the next directory.
func (f *TopFinder) Add(dir *format.Entry) {
	if n := len(f.Tops); n > 0 && fsys.Within(dir.Path, f.Tops[n-1].Path) {
		return
	}
	path := strings.Clone(dir.Path)
	if !dir.Unlisted {
		parent, _ := fsys.Split(path)
		f.Tops = append(f.Tops, Top{Path: path, IsDir: true, IsFullPath: f.unlisted[parent]})
		return
	}
	if f.unlisted == nil {
		f.unlisted = map[string]bool{}
	}
	f.unlisted[path] = true
}

// InferSources works out the sources of a snapshot that does not record them.
func InferSources(tops []Top, labels format.Labels, isRooted bool) []format.WalkSource {
	var paths []string
	if labels.ListDigest == (format.Digest{}) {
		for _, source := range labels.Sources {
			paths = append(paths, source.Path)
		}
	}
	if isRooted && len(paths) <= 1 {
		return []format.WalkSource{{Dir: strings.Join(paths, "")}}
	}

	var sources []format.WalkSource
	placed := map[string]bool{}
	var unplaced []Top
	for _, top := range tops {
		path := pathOf(top, paths)
		if path == "" && !top.IsFullPath {
			unplaced = append(unplaced, top)
			continue
		}
		placed[path] = true
		sources = append(sources, top.asSource(path))
	}
	if len(paths) == 0 {
		for _, top := range unplaced {
			sources = append(sources, top.asSource(""))
		}
	} else if len(unplaced) > 0 {
		// These entries are the content of the sources that have no entry of their own.
		for _, path := range slices.DeleteFunc(paths, func(path string) bool { return placed[path] }) {
			sources = append(sources, format.WalkSource{Dir: path})
		}
	}
	return sources
}

// pathOf returns the one of the sources' paths that is stored as top, or else "".
func pathOf(top Top, paths []string) string {
	best := ""
	for _, path := range paths {
		if strings.HasSuffix(filepath.ToSlash(path), "/"+top.Path) && (best == "" || len(path) < len(best)) {
			best = path
		}
	}
	return best
}

// asSource takes the top's absolute path, if that is known.
func (t Top) asSource(path string) format.WalkSource {
	if path == "" && t.IsFullPath {
		path = filepath.FromSlash("/" + t.Path)
	}
	s := format.WalkSource{Stored: t.Path, Kind: format.OtherSource}
	wasListed := !t.IsFullPath && strings.Contains(t.Path, "/")
	switch {
	case wasListed && t.IsDir:
		s.Kind = format.ListedDir
	case t.IsDir:
		s.Kind = format.NamedDir
		s.Base = t.Path
	case !wasListed:
		s.Base, _ = fsys.Split(t.Path)
	}
	if path != "" {
		s.Dir = filepath.Clean(path[:len(path)-len(below(s.Base, t.Path))])
	}
	return s
}

// below returns the way from dir to a path that is dir or lies in it.
func below(dir, path string) string { return strings.TrimPrefix(strings.TrimPrefix(path, dir), "/") }

// eachAbove visits the root, each directory above path, and path itself, until visit returns true.
func eachAbove(path string, visit func(dir string) bool) bool {
	for end := range len(path) + 1 {
		endsName := end == 0 || end == len(path) || path[end] == '/'
		if endsName && visit(path[:end]) {
			return true
		}
	}
	return false
}
