package restore

// This file is the one place that removes what the archive lacks. It runs after the last
// entry, since until then any name may still come. In doubt, a name stays.

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/match"
	"hzip/archive/internal/pathtable"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/walk"
	"hzip/format"
)

var errMountPoint = errors.New("it is a mount point")

// Scope says where names may be deleted.
type Scope struct {
	// Rooted means that the archive holds a directory's whole content.
	Rooted bool
	// Select picks paths of the archive. It must not be the selection that read the entries,
	// which remembers what has matched.
	Select *match.Selection
	// Excludes reports whether a name is excluded, given its path in the archive and its
	// path below the destination.
	Excludes func(inArchive, inDest string, isDir bool) bool
	// Omits reports whether the snapshot lacks a path of the archive on purpose.
	Omits func(inArchive string, isDir bool) bool
	// OmitsCaches means that the snapshot lacks what lies beside a CACHEDIR.TAG.
	OmitsCaches bool
	// Gaps are the paths in the archive at which the snapshot is partial.
	Gaps []format.Gap
	// Keep are files that stay, as the archive does.
	Keep []fsys.ID
}

// deleter goes through the archive's own directories in the destination.
type deleter struct {
	*Restorer
	Scope
	gaps  map[string]bool // below the destination
	group []top           // that is being gone through
}

// DeleteExtras removes the names that the archive lacks. It may be called once, before
// Finish, and only if the archive's listing has been read to its end and was sound.
func (r *Restorer) DeleteExtras(scope Scope) error {
	d := &deleter{Restorer: r, Scope: scope, gaps: map[string]bool{}}
	for _, gap := range scope.Gaps {
		if d.Select.LeadsTo(gap.Path) {
			d.gaps[r.strip(gap.Path).path] = true
		}
	}
	if r.paths.Root().Fresh {
		return nil
	}
	if d.gaps[""] {
		r.Log.Add(problem.Warning, "", errors.New("nothing is deleted, since the snapshot is partial"))
		return nil
	}
	if scope.Rooted && r.Strip == 0 {
		d.group = []top{{}}
		_, err := d.sweep("", false)
		return err
	}
	tops := slices.DeleteFunc(r.listing.tops, func(t top) bool {
		return !d.Select.LeadsTo(t.prefix+t.path) || d.Excludes(t.prefix+t.path, t.path, true)
	})
	for _, d.group = range groupTops(tops) {
		if err := d.sweepTop(d.group[0].path); err != nil {
			return err
		}
	}
	return nil
}

// sweepTop sweeps a top, if each directory on the way to it may be entered.
func (d *deleter) sweepTop(top string) error {
	var path string
	var info fsys.Info
	for name := range strings.SplitSeq(top, "/") {
		path = fsys.Join(path, name)
		record := d.paths.Get(path)
		if record.Kind != pathtable.Absent && !isOldDir(record) {
			return nil
		}
		var ok bool
		if info, ok = d.inspect(path); !ok || info.Type != format.TypeDir {
			return nil
		}
	}
	_, err := d.sweepUnlocked(top, info, false)
	return err
}

// isOldDir reports whether a record is of a directory that was there, spelled as in the archive.
func isOldDir(record pathtable.Record) bool {
	return record.Kind == pathtable.Dir && !record.Fresh && !record.Skipped && !record.Merged
}

// inspect describes a name. It reports false if the name must be neither removed nor entered.
func (d *deleter) inspect(path string) (info fsys.Info, ok bool) {
	dir, name, err := d.aside.Parent(path)
	if err == nil {
		info, err = dir.Stat(name)
	}
	if err == nil {
		if slices.Contains(d.Protect, info.ID) || slices.Contains(d.Keep, info.ID) {
			return info, false
		}
		err = checkNotMounted(dir, name, info)
	}
	if err == nil && d.gaps[path] {
		err = errors.New("the snapshot is partial there")
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		d.Log.Add(problem.Warning, path, fmt.Errorf("nothing is deleted there: %w", err))
	}
	return info, err == nil
}

func checkNotMounted(dir *fsys.Dir, name string, info fsys.Info) error {
	mounted, err := dir.IsMountPoint(name)
	if err == nil && !mounted && info.Type == format.TypeDir {
		// A btrfs subvolume is a device of its own without being mounted.
		var parent fsys.Info
		parent, err = dir.Stat(fsys.Self)
		mounted = parent.ID.Device != info.ID.Device
	}
	if err == nil && mounted {
		return errMountPoint
	}
	return err
}

// sweepUnlocked is sweep for a directory whose mode may keep its owner out.
func (d *deleter) sweepUnlocked(path string, info fsys.Info, isExtra bool) (empty bool, err error) {
	isLocked := info.Mode&privateDir != privateDir && !fsys.IsRoot()
	if isLocked && !d.DryRun && d.chmod(path, info.Mode|privateDir) == nil {
		defer func() {
			if err := d.chmod(path, info.Mode); err != nil {
				d.refused(path, []refusal{{what: "mode", why: err}})
			}
		}()
	}
	return d.sweep(path, isExtra)
}

func (d *deleter) chmod(path string, mode uint32) error {
	dir, name, err := d.aside.Parent(path)
	if err != nil {
		return err
	}
	return dir.Node(name).Chmod(mode)
}

// sweep removes what the archive lacks below a directory, and reports whether that was all.
// isExtra means that the directory itself is to go.
func (d *deleter) sweep(path string, isExtra bool) (empty bool, err error) {
	dir, err := d.aside.Move(path)
	var children []fsys.Child
	if err == nil {
		children, err = dir.Children()
	}
	if err != nil {
		d.Log.Add(problem.Warning, path, fmt.Errorf("nothing is deleted there: %w", err))
		return false, nil
	}
	slices.SortFunc(children, func(a, b fsys.Child) int { return strings.Compare(a.Name, b.Name) })

	record := d.recordOf(path)
	folds := d.listing.folding[path]
	if folds {
		d.Log.Add(problem.Warning, path, errors.New("nothing is deleted there: the destination takes names that are spelled differently for one"))
	}
	// A directory that a file is to replace has no entry to say that it is unlisted.
	isUnlisted := !isExtra && d.listing.unlisted.Has(path)
	isUnlisted = isUnlisted || d.OmitsCaches && walk.IsCache(dir)
	empty = true
	for _, child := range children {
		if err := d.Interrupted(); err != nil {
			return false, err
		}
		at := place{path: fsys.Join(path, child.Name), parent: record}
		at.earlier = d.paths.Get(at.path)
		// A name that has appeared meanwhile may be an entry's, as the destination spells it.
		isNew := record.Kind == pathtable.Dir && !d.old.has(at)
		if at.earlier.Kind == pathtable.Absent && (folds || isNew || isUnlisted) {
			empty = false
			continue
		}
		gone, err := d.visit(at, child.IsDir, isExtra)
		if err != nil {
			return false, err
		}
		empty = empty && gone
	}
	return empty, nil
}

func (d *deleter) recordOf(path string) pathtable.Record {
	if path == "" {
		return d.paths.Root()
	}
	return d.paths.Get(path)
}

// visit deals with one name, and reports whether it is gone.
func (d *deleter) visit(at place, isDir, inExtra bool) (gone bool, err error) {
	isAbsent := at.earlier.Kind == pathtable.Absent
	isAwaited := d.isWaiting(at.path)
	if !isAbsent && !isAwaited && !isOldDir(at.earlier) {
		return false, nil
	}
	mayEnter, mayRemove := d.judge(at.path, isDir)
	mayRemove = mayRemove && (isAbsent || isAwaited)
	if !mayEnter && !mayRemove || (isAbsent || isAwaited) && d.isOmitted(at.path, isDir) {
		return false, nil
	}
	info, ok := d.inspect(at.path)
	switch {
	case !ok || isDir != (info.Type == format.TypeDir):
		return false, nil
	case info.Type == fsys.TypeOther && !inExtra:
		return false, nil // no archive holds a socket, so its lack says nothing
	case isDir:
		empty, err := d.sweepUnlocked(at.path, info, mayRemove)
		if !empty || !mayRemove || err != nil {
			return false, err
		}
	}
	if isAwaited {
		d.emptied[at.path] = true
		return false, nil
	}
	return d.remove(at.path, isDir), nil
}

// judge says what the selection allows for a name. After stripping, the name may stand for
// several paths in the archive: one must be selected, and none excluded.
func (d *deleter) judge(path string, isDir bool) (mayEnter, mayRemove bool) {
	entry := format.Entry{Type: format.TypeFile}
	if isDir {
		entry.Type = format.TypeDir
	}
	for _, t := range d.group {
		if !fsys.Within(path, t.path) {
			continue
		}
		entry.Path = t.prefix + path
		leftOut, isLeftOut := d.listing.leftOutType(entry.Path)
		if d.Excludes(entry.Path, path, isDir) || isLeftOut && leftOut != format.TypeDir {
			return false, false
		}
		mayEnter = mayEnter || isDir && d.Select.LeadsTo(entry.Path)
		mayRemove = mayRemove || !isLeftOut && d.Select.Match(&entry)
	}
	return mayEnter, mayRemove
}

// isOmitted reports whether the snapshot lacks on purpose any of the paths that a name may stand for.
func (d *deleter) isOmitted(path string, isDir bool) bool {
	return slices.ContainsFunc(d.group, func(t top) bool { return fsys.Within(path, t.path) && d.Omits(t.prefix+path, isDir) })
}

func (d *deleter) remove(path string, isDir bool) bool {
	dir, name, err := d.aside.Parent(path)
	switch {
	case err != nil || d.DryRun:
	case isDir:
		err = dir.RemoveDir(name)
	default:
		err = dir.Remove(name)
	}
	if err != nil {
		// The cause is not wrapped, since ENOTEMPTY would pass for fs.ErrExist.
		d.Log.Add(problem.Warning, path, fmt.Errorf("not deleted: %s", err.Error()))
		return false
	}
	d.announce(Action{Path: path, Verb: Delete})
	return true
}
