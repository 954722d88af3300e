package compare

import (
	"context"
	"maps"
	"slices"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/pathtable"
	"hzip/archive/internal/pipeline"
	"hzip/archive/internal/walk"
	"hzip/archive/internal/walked"
	"hzip/format"
)

// Differences looks for additions, and reports all differences by path. Names
// beside the archive's top entries are additions only if it is rooted. The snapshot's
// record of its walk may be nil.
func (d *Dir) Differences(ctx context.Context, rooted bool, record *format.Walk, report func(Difference) error) error {
	d.compareTop(record)
	d.noteOmissions(record)
	if err := d.findAdded(ctx, "", rooted); err != nil {
		return err
	}
	for _, path := range slices.SortedFunc(maps.Keys(d.found), format.ComparePaths) {
		if err := report(d.found[path]); err != nil {
			return err
		}
	}
	return nil
}

// noteOmissions takes what the snapshot left out by rules that a comparison cannot be given:
// git's, caches, the archive itself and what was pruned. What its exclude patterns left out is an
// addition unless the comparison has the same patterns, which is how a user can check them.
func (d *Dir) noteOmissions(record *format.Walk) {
	var rules format.Walk
	if record != nil {
		rules = *record
	}
	rules.Sources = nil
	rules.RulesLost = false
	d.omissions = walked.OmissionsOf(&rules)
	d.omitsCaches = rules.ExcludeCaches
}

// findAdded records what lies below path and has no entry. Unless allNames is set, it
// ignores such names in path itself.
func (d *Dir) findAdded(ctx context.Context, path string, allNames bool) error {
	dir, err := d.cursors[pipeline.Caller].Move(path)
	var children []fsys.Child
	if err == nil {
		children, err = dir.Children()
	}
	if err != nil {
		d.unreadable(path, err)
	}
	if err == nil && d.omitsCaches && walk.IsCache(dir) {
		children = slices.DeleteFunc(children, func(child fsys.Child) bool { return child.Name != walk.CacheTag })
	}
	for _, child := range children {
		childPath := fsys.Join(path, child.Name)
		known := d.paths.Get(childPath).Kind != pathtable.Absent
		isIgnored := !known && (!allNames || d.omissions.Has(childPath, child.IsDir))
		if isIgnored || d.Select.Excludes(childPath, child.IsDir) {
			continue
		}
		if !known && d.storable(childPath) {
			d.found[childPath] = Difference{Path: childPath, Change: Added}
		}
		if child.IsDir {
			if err := d.findAdded(ctx, childPath, !d.unlisted.Has(childPath)); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}

// storable reports whether packing would store what is at path. In doubt it is true.
func (d *Dir) storable(path string) bool {
	item, _ := d.describe(path)
	if item == nil {
		return true
	}
	return item.Type != fsys.TypeOther && !slices.Contains(d.Ignore, item.Info.ID)
}
