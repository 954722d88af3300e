package walk

// This file reads exclude patterns for the sources of a snapshot, just as a backup of those
// sources would. They may be gone from the disk, or be another host's, so the snapshot
// answers in place of the disk.

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/match"
	"hzip/format"
)

// StoredPatterns are exclude patterns that have been read for the sources of a snapshot.
type StoredPatterns struct {
	excluder *excluder
	sources  []planned
}

// ReadPatterns reads lines for sources. isDir tells whether the snapshot has a directory at a path.
func ReadPatterns(lines []string, sources []format.WalkSource, isDir func(path string) bool) StoredPatterns {
	disk := &rememberedDisk{isDir: isDir, bases: map[string]string{}, real: map[string]string{}, ways: map[string]bool{}}
	var all []planned
	for _, s := range sources {
		all = append(all, disk.add(s))
	}
	return StoredPatterns{excluder: newExcluder(lines, all, disk), sources: all}
}

// Readings returns the patterns, relative to a source's Base, that a line stands for.
func (p StoredPatterns) Readings(source, line int) []string {
	return p.excluder.readingsOf(line, p.excluder.scopeOf(p.sources[source]))
}

// rememberedDisk is the directories as a snapshot knows them.
type rememberedDisk struct {
	isDir func(path string) bool
	bases map[string]string // from a scope's directory to its path in the archive
	real  map[string]string // from a source's directory to the same without symlinks
	ways  map[string]bool   // both forms of each source's directory, and all directories above
	// hasSource means that a source is on this machine, so that its symlinks may lead there.
	hasSource bool
}

func (d *rememberedDisk) add(s format.WalkSource) planned {
	in := scope{dir: s.Dir, isSource: s.Kind == format.NamedDir}
	if filepath.IsAbs(s.Dir) {
		in.hasFullPath = fullPath(s.Dir) == s.Base
		d.addPlace(s)
	} else {
		in.dir = "\x00/" + s.Base // no path on disk holds a NUL
		in.isUnplaced = true
	}
	if s.Base == "" {
		in.dir += "/." // it has no name in the archive
	}
	d.bases[in.dir] = s.Base

	p := planned{source: &source{root: in.dir}, stored: from(s.Stored, childOffset(s.Base)), scope: in}
	if s.Kind == format.ListedDir {
		p.listed = true
		p.mode = fs.ModeDir
	}
	return p
}

func (d *rememberedDisk) addPlace(s format.WalkSource) {
	dir := filepath.Clean(s.Dir)
	if _, known := d.real[dir]; known {
		return
	}
	realDir := s.RealDir
	if realDir == "" {
		realDir = physical(dir)
	}
	d.real[dir] = realDir
	if _, err := os.Stat(realDir); err == nil {
		d.hasSource = true
	}
	for _, way := range []string{dir, realDir} {
		for !d.ways[way] {
			d.ways[way] = true
			way = filepath.Dir(way)
		}
	}
}

func (d *rememberedDisk) resolve(dir string) string {
	if dir == "." {
		here, _ := Absolute(dir) // without a working directory, no relative path leads anywhere
		return here
	}
	dir = filepath.Clean(dir)
	if realDir, isSource := d.real[dir]; isSource {
		return realDir
	}
	if d.ways[dir] || !d.hasSource {
		return dir
	}
	return physical(dir)
}

// subdirectory takes any name for a directory, since it may have been one.
func (d *rememberedDisk) subdirectory(dir, component string) (string, bool) {
	if asTyped := filepath.Join(dir, component); d.ways[asTyped] {
		return asTyped, true
	}
	name, isLiteral := match.Literal(component)
	return filepath.Join(dir, name), isLiteral
}

func (d *rememberedDisk) hasDirectory(source string, components []string) bool {
	asTyped := strings.Join(components, "/")
	if d.isDir(fsys.Join(d.bases[source], asTyped)) {
		return true
	}
	path := d.bases[source]
	for _, component := range components {
		name, isLiteral := match.Literal(component)
		if !isLiteral {
			return false
		}
		path = fsys.Join(path, name)
	}
	return d.isDir(path)
}
