package walked

// This file carries a record over to a snapshot that is made from another.

import (
	"context"
	"reflect"
	"slices"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/index"
	"hzip/archive/internal/walk"
	"hzip/format"
)

// Inherit returns what a snapshot that is made by adding to base takes over from base's record.
// replaces reports whether the addition takes the place of a path and of all below it.
func Inherit(ctx context.Context, base *index.Snapshot, replaces func(path string) bool) (format.Walk, error) {
	record, err := RecordOf(ctx, base)
	if err != nil {
		return format.Walk{}, err
	}
	var kept format.Walk
	if record != nil {
		kept = *record
	}
	if kept.Sources, err = Sources(ctx, base); err != nil {
		return format.Walk{}, err
	}
	// A backup by release 1.0 or 1.1 does not say whether it went through a symlink on the way to a source.
	switch {
	case HasSources(record):
	case len(base.Labels().Sources) > 0:
		kept.Links = slices.Concat(kept.Links, waysTo(kept.Sources))
	case isBackupWithoutSources(&base.Manifest):
		dirs := slices.DeleteFunc(slices.Clone(kept.Sources), func(s format.WalkSource) bool { return s.Kind != format.NamedDir })
		kept.Links = slices.Concat(kept.Links, waysTo(dirs))
	}
	return without(kept, replaces), nil
}

// waysTo returns the paths of the sources, and of the directories above them.
func waysTo(sources []format.WalkSource) []string {
	var paths []string
	for _, s := range sources {
		for path := s.Stored; path != ""; path, _ = fsys.Split(path) {
			paths = append(paths, path)
		}
	}
	return paths
}

// Join returns the record of a snapshot that has the entries of two walks. It has the top
// directory of kept, unless the same directory has been added again.
func Join(kept format.Walk, added *format.Walk) *format.Walk {
	joined := kept
	joined.Sources = walk.Condense(withNew(kept.Sources, added.Sources))
	slices.SortStableFunc(joined.Sources, func(a, b format.WalkSource) int { return format.ComparePaths(a.Stored, b.Stored) })
	joined.IgnoreFiles = joinIgnoreFiles(kept.IgnoreFiles, added.IgnoreFiles)
	joined.Omitted = union(kept.Omitted, added.Omitted)
	joined.Links = union(kept.Links, added.Links)
	joined.ExcludeCaches = kept.ExcludeCaches || added.ExcludeCaches
	if added.Top != nil && topOnDisk(added) != "" && topOnDisk(added) == topOnDisk(&kept) {
		joined.Top = added.Top
	}
	return &joined
}

// topOnDisk returns where the first source that stands for its content was, or "" if that is not recorded.
func topOnDisk(record *format.Walk) string {
	if len(record.Sources) == 0 || record.Sources[0].Stored != "" {
		return ""
	}
	return record.Sources[0].Dir
}

// withNew returns kept and added, with each source once. A source that stands for its content
// replaces no path of its own, so it is in both lists when it is added again.
func withNew(kept, added []format.WalkSource) []format.WalkSource {
	byStored := indexByStored(kept)
	all := slices.Clone(kept)
	for _, s := range added {
		if !slices.ContainsFunc(byStored[s.Stored], func(i int) bool { return reflect.DeepEqual(kept[i], s) }) {
			all = append(all, s)
		}
	}
	return all
}

// joinIgnoreFiles returns kept and added. No addition replaces the root, so the root's files would
// pile up where one directory's content is added again and again. They are left out if they repeat.
func joinIgnoreFiles(kept, added []format.IgnoreFile) []format.IgnoreFile {
	isOfRoot := func(f format.IgnoreFile) bool { return f.Dir == "" }
	ofRoot := func(files []format.IgnoreFile) []format.IgnoreFile {
		return slices.DeleteFunc(slices.Clone(files), func(f format.IgnoreFile) bool { return !isOfRoot(f) })
	}
	before, now := ofRoot(kept), ofRoot(added)
	if start := len(before) - len(now); start >= 0 && reflect.DeepEqual(before[start:], now) {
		added = slices.DeleteFunc(slices.Clone(added), isOfRoot)
	}
	return slices.Concat(kept, added)
}

func union(a, b []string) []string {
	return slices.Compact(slices.SortedFunc(slices.Values(slices.Concat(a, b)), format.ComparePaths))
}

// Without returns the record, which may be nil, of a snapshot from which paths have been
// removed. It does not name them, and spares them by the digests that the caller adds.
func Without(record *format.Walk, isRemoved func(path string) bool) *format.Walk {
	if record == nil {
		return new(format.Walk)
	}
	kept := without(*record, isRemoved)
	kept.RemovedPaths = slices.Clone(kept.RemovedPaths)
	for _, path := range record.Omitted {
		if path != "" && isRemoved(path) {
			kept.RemovedPaths = append(kept.RemovedPaths, format.DigestPath(path))
		}
	}
	return &kept
}

// without drops what the record says of some paths. The root is never among them.
func without(record format.Walk, isGone func(path string) bool) format.Walk {
	drops := func(path string) bool { return path != "" && isGone(path) }
	record.Sources = slices.DeleteFunc(slices.Clone(record.Sources), func(s format.WalkSource) bool { return drops(s.Stored) })
	record.IgnoreFiles = slices.DeleteFunc(slices.Clone(record.IgnoreFiles), func(f format.IgnoreFile) bool { return drops(f.Dir) })
	record.Omitted = slices.DeleteFunc(slices.Clone(record.Omitted), drops)
	record.Links = slices.DeleteFunc(slices.Clone(record.Links), drops)
	return record
}
