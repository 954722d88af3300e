package series

import (
	"context"
	"errors"
	"io"
	"slices"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/index"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/walk"
	"hzip/format"
)

// Past is what a new snapshot's series holds already. Each snapshot may be nil.
type Past struct {
	// Newest is the newest by Arrivals.Standing, which a wrong clock does not mislead.
	Newest *index.Snapshot
	Whole  *index.Snapshot // the newest that is not partial; it may have no labels
	// SameHost is the newest snapshot of the host, whatever its sources.
	SameHost *index.Snapshot
	// Arrivals has the series' snapshots, as far back as they matter.
	Arrivals Arrivals
	// Preceding has the same snapshots, and all others that may come to share a series with the new
	// snapshot. A snapshot without labels goes by its names, and so may join any series.
	Preceding Arrivals
}

// FindPast looks for the snapshots of the series with those labels and that name. The tree is
// what is about to be backed up. If it is nil, snapshots without labels do not stand in for Whole.
func FindPast(ctx context.Context, a *index.Archive, labels format.Labels, name string, tree *walk.Tree) (Past, error) {
	var past Past
	var own, unlabelled, preceding []*index.Snapshot
	key := NewKey(labels, name)
	isComplete := false
	for s, err := range a.NewestFirst(ctx) {
		if problem.IsDamage(err) {
			break // the earlier ones cannot be reached, which the archive's findings say
		}
		if err != nil {
			return Past{}, err
		}
		if !isLabelled(s) {
			unlabelled = append(unlabelled, s)
		}
		if s.Labels().Host == labels.Host {
			past.SameHost = later(past.SameHost, s)
		}
		isOwn := KeyOf(s) == key
		if isOwn || key == Unlabelled || !isLabelled(s) {
			preceding = append(preceding, s)
		}
		if !isOwn {
			continue
		}
		own = append(own, s)
		if isComplete = s.Run != nil && s.Run.Supersedes; isComplete {
			break
		}
	}

	past.Arrivals = ArrivalsOf(own)
	past.Preceding = ArrivalsOf(preceding)
	slices.SortFunc(own, past.Arrivals.compareStanding)
	for _, s := range own {
		past.Newest = s
		if !IsPartial(s) {
			past.Whole = s
		}
	}
	if isComplete || past.Whole != nil || tree == nil {
		return past, nil
	}
	var err error
	past.Whole, err = newestLike(ctx, unlabelled, tree)
	return past, err
}

func later(a, b *index.Snapshot) *index.Snapshot {
	if a != nil && Compare(a, b) > 0 {
		return a
	}
	return b
}

// newestLike returns the newest whole snapshot that has the tree's top-level names.
func newestLike(ctx context.Context, unlabelled []*index.Snapshot, tree *walk.Tree) (*index.Snapshot, error) {
	names := tree.TopNames()
	slices.Sort(names)
	want := digestOf(names)
	// The content of a directory that is now empty has no names to go by.
	anyContent := tree.Rooted && len(names) == 0

	var reader nameReader
	slices.SortFunc(unlabelled, Compare)
	for _, s := range slices.Backward(unlabelled) {
		if IsPartial(s) {
			continue
		}
		if anyContent && s.Features&format.Rooted != 0 {
			return s, nil
		}
		top, err := reader.read(ctx, s)
		if err != nil {
			return nil, err
		}
		if !top.lost && top.digest == want {
			return s, nil
		}
	}
	return nil, nil
}

// UsedToHoldFiles reports whether a source of the series has held files. Snapshots
// that found it emptied are passed over, so the answer stays true while a disk is missing.
func (p Past) UsedToHoldFiles(ctx context.Context, source *walk.Source) (bool, error) {
	if p.Newest != nil {
		recorded := p.Newest.Labels().Sources
		if i := slices.IndexFunc(recorded, func(s format.Source) bool { return s.Path == source.Path }); i >= 0 {
			return recorded[i].Content != format.SourceEmpty, nil
		}
	}
	// The snapshot has no labels, or is of a named series whose sources had other paths.
	if p.Whole != nil {
		return HoldsFiles(ctx, p.Whole, source)
	}
	return false, nil
}

// HoldsFiles reports whether a snapshot has, or may have had, a file below the place of a
// source. For a stream, a file with data in that very place counts.
func HoldsFiles(ctx context.Context, s *index.Snapshot, source *walk.Source) (bool, error) {
	dir := source.Stored
	cursor := s.IndexedEntries(ctx, func(row format.PageRow) bool {
		startsAfter := format.ComparePaths(row.Min, dir) > 0 && !fsys.Within(row.Min, dir)
		return format.ComparePaths(row.Max, dir) >= 0 && !startsAfter
	})
	for {
		e, err := cursor.Next()
		switch {
		case errors.Is(err, io.EOF):
			return false, nil
		case problem.IsDamage(err):
			return true, nil
		case err != nil:
			return false, err
		case e.Type != format.TypeDir && e.Path != dir && fsys.Within(e.Path, dir):
			return true, nil
		case source.IsStream && e.Path == dir && e.Size > 0:
			return true, nil
		}
	}
}
