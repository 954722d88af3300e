package backup

// This file makes a snapshot that is the latest one, the base, with a tree added to it.

import (
	"context"
	"fmt"
	"path"
	"path/filepath"
	"slices"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/index"
	"hzip/archive/internal/ingest"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/relink"
	"hzip/archive/internal/series"
	"hzip/archive/internal/walk"
	"hzip/archive/internal/walked"
	"hzip/format"
)

var errNoBase = fmt.Errorf("%w to add to", index.ErrNoSnapshot)

// base is the snapshot that is added to.
type base struct {
	*index.Snapshot
	gaps        []format.Gap
	record      format.Walk    // what still holds of its walk
	footprint   walk.Footprint // of the tree
	linkTargets relink.Targets
}

// findBase reads the whole index of the latest snapshot, so that nothing is written unless
// all of it can be taken over.
func (b *Backup) findBase(ctx context.Context) error {
	old := b.to.Old
	switch {
	case old != nil && old.Tail.Kind == index.DamagedTail:
		return fmt.Errorf("its latest snapshot may be lost, so nothing is added: %w", old.Tail.Err)
	case old == nil || old.Last == nil:
		return errNoBase
	}
	b.base = &base{Snapshot: old.Last, footprint: b.tree.Footprint(), linkTargets: relink.Targets{}}
	if _, isLabelled := b.labelAddition(); !isLabelled && len(b.Tags) > 0 {
		return fmt.Errorf("snapshot %d does not record this host and its sources, so what is added to it can have no tags", old.Last.Number)
	}

	shortened := b.shortenedSources()
	b.tree.ListedBefore = map[string]bool{}
	err := b.base.EachIndexed(ctx, nil, func(e *format.Entry) error {
		if e.Type == format.TypeDir && b.base.footprint.LiesBelow(e.Path) {
			b.tree.ListedBefore[e.Path] = !e.Unlisted
		}
		if shortened[e.Path] && !b.base.footprint.Replaces(e.Path) {
			b.log.Add(problem.Notice, e.Path, fmt.Errorf("it stays as it was, since that source is stored as %s", path.Base(e.Path)))
		}
		return b.base.survey(e)
	})
	if err != nil {
		return err
	}
	if b.base.record, err = walked.Inherit(ctx, b.base.Snapshot, b.base.footprint.Covers); err != nil {
		return err
	}
	return b.base.readGaps(ctx)
}

// shortenedSources returns the sources as tar would name them. Its users may expect to
// replace those paths.
func (b *Backup) shortenedSources() map[string]bool {
	names := map[string]bool{}
	for _, given := range b.tree.Sources {
		if name := path.Clean(filepath.ToSlash(given)); !b.tree.FullPaths && b.base.footprint.Covers(path.Base(name)) {
			names[name] = true
		}
	}
	return names
}

func (b *base) survey(e *format.Entry) error {
	b.linkTargets.Add(e)
	if e.Type != format.TypeDir && b.footprint.LiesBelow(e.Path) && !b.footprint.Replaces(e.Path) {
		return fmt.Errorf("%s is a %s in snapshot %d, so nothing can be added below it", e.Path, e.Type, b.Number)
	}
	return nil
}

func (b *base) readGaps(ctx context.Context) error {
	if !series.IsPartial(b.Snapshot) {
		return nil
	}
	catalog, err := b.Catalog(ctx)
	if err != nil {
		return err
	}
	b.gaps = []format.Gap{{}} // unless the catalog says where
	if catalog != nil && len(catalog.Gaps) > 0 {
		b.gaps = catalog.Gaps
	}
	return nil
}

// inherit gives the new manifest what still holds of the base's.
func (b *base) inherit(m *format.Manifest) {
	m.Features = b.Features & format.Rooted
	// The kept files were read no later than the base began. A later time would let the next
	// backup trust a stamp that was too fresh then.
	m.Run.Begun = format.Time{}
	if b.Run != nil {
		m.Run.Begun = b.Run.Begun
	}
}

func (b *Backup) storeAddition(ctx context.Context, w *ingest.Writer, m *format.Manifest) error {
	if err := w.MergeTree(ctx, b.tree, b.census, newKeeper(ctx, b.base, w.History)); err != nil {
		return err
	}
	if err := flush(ctx, w); err != nil {
		return err
	}
	emptied, err := b.emptiedByAddition(ctx)
	if err != nil {
		return err
	}
	unread := slices.Clone(w.Gaps())
	for _, source := range emptied {
		addEmptiedGap(w, unread, source)
	}
	for _, gap := range b.base.gaps {
		if !b.base.footprint.Covers(gap.Path) {
			w.AddGap(gap)
		}
	}

	labels, isLabelled := b.labelAddition()
	m.Run.Labels = labels
	w.SetWalk(walked.Join(b.base.record, b.tree.RecordWithSources(isLabelled)))
	for i, recorded := range m.Run.Sources {
		if slices.ContainsFunc(emptied, func(s *walk.Source) bool { return s.Path == recorded.Path }) {
			m.Run.Sources[i].Content = format.SourceEmptied
		}
	}
	return b.commit(w, m)
}

// emptiedByAddition returns the sources that put nothing in the place of the base's files.
func (b *Backup) emptiedByAddition(ctx context.Context) (emptied []*walk.Source, err error) {
	for _, source := range b.census.Sources {
		if b.AllowEmpty || source.HeldFiles || !b.base.footprint.Covers(source.Stored) {
			continue
		}
		held, err := series.HoldsFiles(ctx, b.base.Snapshot, source)
		if err != nil {
			return nil, err
		}
		lacked := slices.ContainsFunc(b.base.gaps, func(gap format.Gap) bool { return fsys.Within(gap.Path, source.Stored) })
		if held || lacked {
			emptied = append(emptied, source)
		}
	}
	return emptied, nil
}

func (b *Backup) labelAddition() (labels format.Labels, isLabelled bool) {
	own, _ := b.label()
	return series.Extend(b.base.Labels(), own)
}
