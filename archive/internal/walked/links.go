package walked

import (
	"cmp"
	"path/filepath"
	"strings"

	"hzip/archive/internal/fsys"
	"hzip/format"
)

// Links knows the symlinks that a snapshot's walk went through. The snapshot has a file or a
// directory in the place of each, and restoring that would cut the link off from the real files.
type Links struct {
	// AreUnknown means that any path may have been such a symlink.
	AreUnknown bool

	paths  map[string]bool
	onDisk map[fsys.ID]bool
}

// LinksOf takes a snapshot's record, which may be nil, and its labels.
func LinksOf(record *format.Walk, labels format.Labels) Links {
	l := Links{paths: map[string]bool{}, onDisk: map[fsys.ID]bool{}}
	if record != nil {
		l.AreUnknown = record.LinksLost
		for _, path := range record.Links {
			l.paths[path] = true
		}
	}
	if HasSources(record) {
		return l
	}

	// A backup of 1.1 may have gone through any symlink that is now on the way to a source.
	seen := map[string]bool{}
	for _, source := range labels.Sources {
		for path := source.Path; filepath.IsAbs(path) && !seen[path]; path = filepath.Dir(path) {
			seen[path] = true
			if id, ok := SymlinkAt(path); ok {
				l.onDisk[id] = true
			}
		}
	}
	return l
}

// LeadsToSource reports whether a symlink is on the way to a source of a snapshot that has no record.
func (l Links) LeadsToSource(link fsys.ID) bool { return l.onDisk[link] }

// Has reports whether the record names the path.
func (l Links) Has(archivePath string) bool { return l.paths[archivePath] }

// IsEmpty reports whether no symlink is known or suspected.
func (l Links) IsEmpty() bool { return !l.AreUnknown && len(l.paths)+len(l.onDisk) == 0 }

// SymlinkAt identifies the symlink at a path on disk, if there is one.
func SymlinkAt(path string) (fsys.ID, bool) {
	parent, name := filepath.Split(strings.TrimRight(filepath.ToSlash(path), "/"))
	dir, err := fsys.OpenRoot(cmp.Or(parent, "."))
	if err != nil {
		return fsys.ID{}, false
	}
	defer dir.Close()
	info, err := dir.Stat(name)
	return info.ID, err == nil && info.Type == format.TypeSymlink
}
