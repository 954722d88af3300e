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
	paths  map[string]bool
	onDisk map[fsys.ID]bool
	// inTopLevel means that any top-level directory may have been such a symlink.
	inTopLevel bool
	// areUnknown means that any path may have been such a symlink.
	areUnknown bool
}

// LinksOf takes a snapshot's record and its manifest. Each may be nil.
func LinksOf(record *format.Walk, m *format.Manifest) Links {
	l := Links{paths: map[string]bool{}, onDisk: map[fsys.ID]bool{}}
	if record != nil {
		l.areUnknown = record.LinksLost
		for _, path := range record.Links {
			l.paths[path] = true
		}
	}
	if HasSources(record) || m == nil {
		return l
	}
	l.inTopLevel = isBackupWithoutSources(m)

	// A backup of 1.1 may have gone through any symlink that is now on the way to a source.
	seen := map[string]bool{}
	for _, source := range m.Labels().Sources {
		for path := source.Path; filepath.IsAbs(path) && !seen[path]; path = filepath.Dir(path) {
			seen[path] = true
			if id, ok := SymlinkAt(path); ok {
				l.onDisk[id] = true
			}
		}
	}
	return l
}

// isBackupWithoutSources reports whether a snapshot is a backup whose labels do not say where
// its top-level directories were, as with release 1.0. A packed archive has no time.
func isBackupWithoutSources(m *format.Manifest) bool {
	return m.Time != format.Time{} && len(m.Labels().Sources) == 0 && m.Features&format.Rooted == 0
}

// MayHave reports whether the snapshot records too little to rule out a symlink at an entry's path.
func (l Links) MayHave(archivePath string, isDir bool) bool {
	return l.areUnknown || l.inTopLevel && isDir && !strings.Contains(archivePath, "/")
}

// LeadsToSource reports whether a symlink is on the way to a source of a snapshot that has no record.
func (l Links) LeadsToSource(link fsys.ID) bool { return l.onDisk[link] }

// Has reports whether the record names the path.
func (l Links) Has(archivePath string) bool { return l.paths[archivePath] }

// IsEmpty reports whether no symlink is known or suspected.
func (l Links) IsEmpty() bool {
	return !l.areUnknown && !l.inTopLevel && len(l.paths)+len(l.onDisk) == 0
}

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
