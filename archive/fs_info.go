package archive

import (
	"io/fs"
	"time"

	"hzip/archive/internal/fsys"
)

var typeModes = map[Type]fs.FileMode{
	TypeDir: fs.ModeDir, TypeSymlink: fs.ModeSymlink, TypeFIFO: fs.ModeNamedPipe,
	TypeChar: fs.ModeDevice | fs.ModeCharDevice, TypeBlock: fs.ModeDevice,
}

type fileInfo struct{ header *Header }

func (i fileInfo) Name() string {
	_, name := fsys.Split(i.header.Path)
	return name
}

func (i fileInfo) Size() int64        { return i.header.Size }
func (i fileInfo) ModTime() time.Time { return i.header.ModTime }
func (i fileInfo) IsDir() bool        { return i.header.Type == TypeDir }
func (i fileInfo) Sys() any           { return i.header }

func (i fileInfo) Mode() fs.FileMode {
	mode := typeModes[i.header.Type] | fs.FileMode(i.header.Mode).Perm()
	for bit, flag := range [...]fs.FileMode{fs.ModeSticky, fs.ModeSetgid, fs.ModeSetuid} {
		if i.header.Mode&(0o1000<<bit) != 0 {
			mode |= flag
		}
	}
	return mode
}
