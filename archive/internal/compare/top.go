package compare

// This file compares the top directory of a rooted snapshot, which has no entry.

import (
	"path/filepath"
	"slices"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/walk"
	"hzip/format"
)

// topPath stands for the top directory in a Difference.
const topPath = "."

// compareTop compares the directory itself. Unpacking leaves a directory that exists as it is,
// so its metadata counts only if it is the source or was made from the snapshot. Of any other
// directory, it counts only that it lets in more users than the source did.
func (d *Dir) compareTop(record *format.Walk) {
	if record == nil || record.Top == nil {
		return
	}
	disk, err := d.describeRoot()
	if err != nil {
		d.unreadable(topPath, err)
		return
	}
	want := d.asUnpacked(record.Top, disk)
	wasUnpacked := want.Mtime == disk.Mtime
	var fields []string
	switch {
	case wasUnpacked || isSource(record, disk.Info.ID):
		fields = topFields(want, &disk.Entry)
	case fsys.HasModes && isPrivate(want.Mode) && !isPrivate(disk.Mode):
		fields = []string{"mode"}
	}
	if fields != nil {
		d.found[""] = Difference{Path: topPath, Change: Changed, Fields: fields}
	}
}

// isPrivate reports whether a directory's mode keeps out the users who are not in its group.
func isPrivate(mode uint32) bool { return mode&0o007 == 0 }

func (d *Dir) describeRoot() (*walk.Item, error) {
	info, err := d.root.Stat(fsys.Self)
	if err != nil {
		return nil, err
	}
	item := &walk.Item{Entry: format.Entry{Path: "top"}} // the check of its xattrs wants a path
	item.Describe(info)
	return item, item.ReadXattrs(d.root.Node(fsys.Self))
}

func isSource(record *format.Walk, dir fsys.ID) bool {
	return slices.ContainsFunc(record.Sources, func(s format.WalkSource) bool {
		if s.Stored != "" || !filepath.IsAbs(s.Dir) {
			return false
		}
		id, ok := fsys.DirIDAt(s.Dir)
		return ok && id == dir
	})
}

// topFields leaves the time out. It changes with every name in the directory, such as the
// archive's own, and the names that matter are compared themselves.
func topFields(a, b *format.Entry) []string {
	timeless := *a
	timeless.Mtime = b.Mtime
	return MetadataFields(&timeless, b)
}

// topDifference compares the top directories of two snapshots, if both record theirs.
func topDifference(from, to *format.Walk) Difference {
	d := Difference{Path: topPath, Change: Changed}
	if from != nil && from.Top != nil && to != nil && to.Top != nil {
		d.Fields = topFields(from.Top, to.Top)
	}
	return d
}
