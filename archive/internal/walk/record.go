package walk

// This file makes the record by which a snapshot says how its tree was walked.

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/owner"
	"hzip/format"
)

// Record says how the tree was walked. Call it after Walk. Only a backup tells where its
// sources are on disk, as its labels do.
func (t *Tree) Record(isBackup bool) *format.Walk {
	record := t.RecordWithSources(isBackup)
	mergesContent := !t.Rooted && slices.ContainsFunc(t.sources, func(s planned) bool { return s.stored == "" })
	if !isBackup && len(t.Exclude)+len(t.Listed) == 0 && !mergesContent {
		record.Sources = nil // the entries of a plain pack show what they were
	}
	return record
}

// RecordWithSources is Record, but always lists the sources.
func (t *Tree) RecordWithSources(isBackup bool) *format.Walk {
	record := t.record
	record.ExcludeCaches = t.ExcludeCaches
	if !t.Rooted {
		record.Top = nil
	}

	sources := slices.DeleteFunc(slices.Clone(t.sources), func(s planned) bool { return s.isCovered })
	record.Links = slices.Concat(record.Links, linksAbove(sources))
	record.Omitted = slices.Concat(record.Omitted, t.archivePaths(sources))
	for _, paths := range []*[]string{&record.Links, &record.Omitted} {
		slices.SortFunc(*paths, format.ComparePaths)
		*paths = slices.Compact(*paths)
	}
	record.Sources = t.recordedSources(sources, isBackup)
	return &record
}

// PreambleFeatures returns what a packed archive of the tree announces at its start.
func (t *Tree) PreambleFeatures() format.Features {
	if t.Follow || len(linksAbove(t.sources)) > 0 {
		return format.ThroughLinks
	}
	return 0
}

// recordSource is for a source whose own rules the walk is about to apply.
func (t *Tree) recordSource(s *source) {
	s.isCovered = false
	t.record.IgnoreFiles = append(t.record.IgnoreFiles, s.gitAbove...)
	s.gitAbove = nil
}

func (t *Tree) recordOmitted(path string) { t.record.Omitted = append(t.record.Omitted, path) }

func (t *Tree) recordArchive(path string) {
	if !t.Reproducible {
		t.recordOmitted(path)
	}
}

// recordTop describes a directory that stands for its content.
func (t *Tree) recordTop(dir *fsys.Dir, info fsys.Info) {
	if t.Reproducible {
		return
	}
	top := Item{Entry: format.Entry{Path: "top"}} // the check of its xattrs wants a path
	top.Describe(info)
	if err := top.ReadXattrs(dir.Node(fsys.Self)); err != nil {
		top.Mode &^= 0o070 // the group's bits may be the mask of an ACL
	}
	var names owner.Names
	top.Owner = names.Owner(info.UID, info.GID)
	top.Accounts = names.Accounts(top.Xattrs)
	top.Path = ""
	t.record.Top = &top.Entry
}

// archivePaths returns where in the tree the archive will be. The walk does not meet a new
// archive, which has no name until it is complete.
func (t *Tree) archivePaths(sources []planned) []string {
	if t.ArchiveName == "" || t.Reproducible {
		return nil
	}
	dir, name := splitGiven(t.ArchiveName)
	if _, err := os.Stat(dir); err != nil {
		return nil // it is on a server
	}
	var paths []string
	for _, s := range sources {
		if !s.mode.IsDir() {
			continue
		}
		if below, inside := pathBelow(t.resolve(s.root), filepath.Join(t.resolve(dir), name)); inside && below != "" {
			paths = append(paths, fsys.Join(s.stored, below))
		}
	}
	return paths
}

// linksAbove returns the symlinks among the directories by which the sources are stored.
func linksAbove(sources []planned) []string {
	var links []string
	seen := map[string]bool{}
	for _, s := range sources {
		path := s.stored
		if !s.mode.IsDir() {
			path, _ = fsys.Split(path)
		}
		root := s.archiveRoot()
		for path != "" && !seen[root+path] {
			seen[root+path] = true
			if info, err := os.Lstat(root + path); err == nil && info.Mode()&(fs.ModeSymlink|fs.ModeIrregular) != 0 {
				links = append(links, path) // a junction on Windows is irregular
			}
			path, _ = fsys.Split(path)
		}
	}
	return links
}

// archiveRoot returns the directory on disk from which the source's stored path leads to it.
// It ends with a slash.
func (p planned) archiveRoot() string {
	dir, _ := splitGiven(p.given)
	switch {
	case p.scope.hasFullPath:
		dir = p.volume
	case p.listed:
		dir = p.scope.dir
	}
	return strings.TrimSuffix(dir, "/") + "/"
}

func (t *Tree) recordedSources(sources []planned, isBackup bool) []format.WalkSource {
	type place struct{ dir, realDir string }
	places := map[string]place{}
	var recorded []format.WalkSource
	for _, s := range sources {
		at, known := places[s.scope.dir]
		if !known && (isBackup || t.FullPaths) {
			at.dir, _ = Absolute(s.scope.dir) // it has worked for the labels or the full paths
			if realDir := t.resolve(s.scope.dir); isBackup && realDir != at.dir {
				at.realDir = realDir
			}
			places[s.scope.dir] = at
		}
		base := strings.TrimSuffix(s.stored[:min(s.patternAt, len(s.stored))], "/")
		recorded = append(recorded, format.WalkSource{
			Stored: s.stored, Base: base, Dir: at.dir, RealDir: at.realDir, Kind: s.kind(), Exclude: s.excludeLines,
		})
	}
	// The order in which sources are given must not change the archive.
	slices.SortStableFunc(recorded, func(a, b format.WalkSource) int { return format.ComparePaths(a.Stored, b.Stored) })
	return Condense(recorded)
}

func (p planned) kind() format.SourceKind {
	switch {
	case p.scope.isSource:
		return format.NamedDir
	case p.mode.IsDir():
		return format.ListedDir
	}
	return format.OtherSource
}

// Condense shortens a long list of sources. Sources that have the same patterns from the same
// directory are recorded as that directory.
func Condense(sources []format.WalkSource) []format.WalkSource {
	if len(sources) <= format.MaxSources {
		return sources
	}
	type place struct{ base, dir string }
	first := map[place][]string{} // the patterns of the first source there
	var condensed []format.WalkSource
	for _, s := range sources {
		if s.Kind != format.NamedDir {
			at := place{base: s.Base, dir: s.Dir}
			lines, known := first[at]
			if known && slices.Equal(lines, s.Exclude) {
				continue
			}
			if !known {
				first[at] = s.Exclude
				s.Stored = s.Base
				s.Kind = format.OtherSource
			}
		}
		condensed = append(condensed, s)
	}
	return condensed
}

// givesPlaceAway reports whether the first reading of line i is a path on disk as it was typed,
// which matches nothing as a pattern, and would differ for a copy of the tree.
func (e *excluder) givesPlaceAway(i int, in scope) bool {
	p := e.patterns[i]
	if p == nil || p.Dotted || p.hasVolume {
		return false
	}
	const namesOnDisk = 2 // "/tmp/x" may be meant for a source's own tmp
	isPath := p.reaches && len(p.dirs) > 1 || p.Absolute && len(p.dirs) > namesOnDisk
	return isPath && !matchesOnDisk(in.dir, p.Names)
}
