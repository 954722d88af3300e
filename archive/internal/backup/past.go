package backup

// This file decides how a backup goes on from the snapshots that the archive holds.

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"time"

	"hzip/archive/internal/index"
	"hzip/archive/internal/ingest"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/series"
	"hzip/archive/internal/target"
	"hzip/format"
)

func (b *Backup) findPast(ctx context.Context) (err error) {
	switch {
	case b.to.Old == nil:
		return nil
	case b.Add:
		labels, _ := b.labelAddition()
		b.past, err = series.FindPast(ctx, b.to.Old, labels, b.seriesName(), nil)
	default:
		labels, _ := b.label()
		b.past, err = series.FindPast(ctx, b.to.Old, labels, b.seriesName(), b.tree)
	}
	if last := b.past.Arrivals.Last(); last != nil && series.TimeOf(last).After(b.begun) {
		b.log.Add(problem.Notice, "", fmt.Errorf("snapshot %d is dated %s, which is in the future: the clock is wrong, or was then",
			last.Number, series.TimeOf(last).Format(time.DateTime)))
	}
	return err
}

// seriesName returns the name of the new snapshot's series. An addition stays in a named series.
func (b *Backup) seriesName() string {
	if !b.Add {
		return b.Series
	}
	if _, isLabelled := b.labelAddition(); !isLabelled {
		return ""
	}
	return series.Name(b.base.Snapshot)
}

func (b *Backup) newManifest() (*format.Manifest, error) {
	m := &format.Manifest{
		Features: b.tree.Features(),
		Number:   b.to.Highest() + 1,
		Time:     series.FormatTime(b.time()),
		Previous: b.to.Previous(),
		Run:      &format.Run{Begun: series.FormatTime(b.begun)},
		Provenance: &format.Provenance{
			Arrival: series.FormatTime(b.past.Preceding.Next(b.begun)),
			Dated:   b.isDated(),
			Series:  b.seriesName(),
		},
	}
	_, _ = rand.Read(m.Provenance.ID[:]) // documented never to fail
	if b.Add {
		b.base.inherit(m)
	}
	return m, target.CheckNumber(m.Number)
}

// commit records how the backup went, and commits the snapshot.
func (b *Backup) commit(w *ingest.Writer, m *format.Manifest) error {
	m.Provenance.Duration = max(0, time.Since(b.begun))
	m.Provenance.Warnings = int64(b.log.Count(problem.Warning))
	return w.Commit(m)
}

// supersedes reports whether later backups of the series need look no further back than this one.
func (b *Backup) supersedes(isPartial bool) bool {
	isBackdated := b.isDated() && b.past.Newest != nil && b.Time.Before(b.past.Arrivals.Standing(b.past.Newest))
	return !isBackdated && (!isPartial || b.past.Whole == nil)
}

// parents returns the series' newest snapshot, and for what that lacks, its newest whole one.
func (b *Backup) parents() []*index.Snapshot {
	if b.Add {
		return []*index.Snapshot{b.base.Snapshot}
	}
	newest := b.past.Newest
	// When the sources come from a list, each change to the list starts a new series. Most
	// files are still those of the host's last snapshot, but only their inodes can prove it.
	if newest == nil && len(b.tree.Listed) > 0 && !b.IgnoreInode {
		newest = b.past.SameHost
	}
	parents := slices.Compact([]*index.Snapshot{newest, b.past.Whole})
	return slices.DeleteFunc(parents, func(s *index.Snapshot) bool { return s == nil })
}
