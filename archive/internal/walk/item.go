// Package walk lists the entries below some sources in a fixed order, with
// their metadata.
package walk

import (
	"hzip/archive/internal/fsys"
	"hzip/format"
)

// Item is an entry on disk. A file's xattrs are left for whoever opens it.
type Item struct {
	format.Entry
	Info   fsys.Info
	Sparse bool // the file has holes

	source    *source
	described bool
	err       error // why it is left out
	warning   error // what of it is left out
}

// Describe takes the entry's metadata from info. Owner names stay if the ids do.
func (i *Item) Describe(info fsys.Info) {
	i.Info, i.Type, i.Mode, i.Mtime = info, info.Type, info.Mode, info.Mtime
	if i.Owner.UID != info.UID || i.Owner.GID != info.GID {
		i.Owner = format.Owner{UID: info.UID, GID: info.GID}
	}
	switch info.Type {
	case format.TypeFile:
		i.Size = info.Size
	case format.TypeChar, format.TypeBlock:
		i.Major, i.Minor = info.Major, info.Minor
	}
}

// Finder reaches items on disk for one thread. The zero value is ready.
type Finder struct {
	rootPath string
	root     *fsys.Dir
	cursor   *fsys.Cursor
}

func (f *Finder) enter(s *source) error {
	if f.root != nil && f.rootPath == s.root {
		return nil
	}
	f.Close()
	root, err := fsys.OpenRoot(s.root)
	if err == nil {
		f.rootPath, f.root, f.cursor = s.root, root, fsys.NewCursor(root)
	}
	return err
}

func (f *Finder) parent(s *source, path string) (*fsys.Dir, string, error) {
	if err := f.enter(s); err != nil {
		return nil, "", err
	}
	return f.cursor.Parent(from(path, s.rootAt))
}

func (f *Finder) dir(s *source, path string) (*fsys.Dir, error) {
	if err := f.enter(s); err != nil {
		return nil, err
	}
	return f.cursor.Move(from(path, s.rootAt))
}

func (f *Finder) stat(s *source, path string) (fsys.Info, error) {
	dir, name, err := f.parent(s, path)
	if err != nil {
		return fsys.Info{}, err
	}
	return dir.Stat(name)
}

// Open opens a file for reading.
func (f *Finder) Open(item *Item) (fsys.File, error) {
	dir, name, err := f.parent(item.source, item.Path)
	if err != nil {
		return fsys.File{}, err
	}
	return dir.Open(name)
}

// Close releases the finder's descriptors.
func (f *Finder) Close() {
	if f.root != nil {
		f.cursor.Close()
		f.root.Close()
		f.root = nil
	}
}

func from(path string, at int) string { return path[min(at, len(path)):] }
