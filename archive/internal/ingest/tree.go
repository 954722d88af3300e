package ingest

import (
	"context"

	"hzip/archive/internal/walk"
	"hzip/format"
)

// Kept gives entries of an earlier snapshot that the new one has too, with the data that they have.
type Kept interface {
	// Next returns nil after the last.
	Next() (*format.Entry, error)
}

// AddTree stores what a walk of the tree finds. If census is not nil, it counts that too.
func (w *Writer) AddTree(ctx context.Context, tree *walk.Tree, census *walk.Census) error {
	if err := w.walk(ctx, tree, func(item *walk.Item) error { return w.addCounted(ctx, item, census) }); err != nil {
		return err
	}
	isBackup := census != nil
	w.SetWalk(tree.Record(isBackup))
	return nil
}

// SetWalk gives the snapshot its record of how the tree was walked.
func (w *Writer) SetWalk(record *format.Walk) { w.indexer.SetWalk(record) }

// MergeTree is AddTree with kept entries among those of the tree. They stay in their order,
// so if they are sorted, the snapshot is. The caller sets the record of the walk.
func (w *Writer) MergeTree(ctx context.Context, tree *walk.Tree, census *walk.Census, kept Kept) error {
	next, err := kept.Next()
	if err != nil {
		return err
	}
	keepWhile := func(isDue func(path string) bool) error {
		for next != nil && isDue(next.Path) {
			if err := w.addToBatch(file{Entry: next, kept: true}, 0); err != nil {
				return err
			}
			if next, err = kept.Next(); err != nil {
				return err
			}
		}
		return nil
	}

	walkErr := w.walk(ctx, tree, func(item *walk.Item) error {
		if err := keepWhile(func(path string) bool { return format.ComparePaths(path, item.Path) < 0 }); err != nil {
			return err
		}
		return w.addCounted(ctx, item, census)
	})
	if walkErr != nil {
		return walkErr
	}
	return keepWhile(func(string) bool { return true })
}

func (w *Writer) walk(ctx context.Context, tree *walk.Tree, emit func(*walk.Item) error) error {
	if w.Restricter != nil && tree.IsHidden(w.Restricter.Name()) {
		w.Tally.NotePrivate()
	}
	if err := tree.Walk(ctx, w.pool, w.finders, emit); err != nil {
		return err
	}
	if w.Restricter != nil && tree.HasHiddenTargets(w.Restricter.Name()) {
		w.Tally.NotePrivate()
	}
	return nil
}

func (w *Writer) addCounted(ctx context.Context, item *walk.Item, census *walk.Census) error {
	if item.Stream == nil {
		if census != nil {
			census.Count(item)
		}
		return w.addItem(ctx, item)
	}
	size, err := w.addStream(ctx, item)
	// An empty dump is like an empty directory: more likely a failure than meant.
	if census != nil && size > 0 {
		census.CountStream()
	}
	return err
}
