// Package series sorts an archive's snapshots into series. A series is the snapshots of
// one host and one set of sources: those that are later versions of each other.
//
// A snapshot that records no labels, such as a packed archive or a backup by release 1.0,
// goes by its top-level names.
package series

import (
	"cmp"
	"context"
	"slices"
	"time"

	"hzip/archive/internal/index"
	"hzip/format"
)

// Series is snapshots, by rising time.
type Series struct {
	Labels    format.Labels // of its newest labelled snapshot, if it has one
	Name      string        // that its backups were given, if any
	Names     []string      // without labels, the top-level names, unless they are lost
	Snapshots []*index.Snapshot
}

// Compare orders snapshots by time, and those of one time by number.
func Compare(a, b *index.Snapshot) int {
	return cmp.Or(cmp.Compare(a.Time.Sec, b.Time.Sec), cmp.Compare(a.Time.Nsec, b.Time.Nsec), cmp.Compare(a.Number, b.Number))
}

// TimeOf returns the time by which a snapshot is dated.
func TimeOf(s *index.Snapshot) time.Time { return timeOf(s.Time) }

func timeOf(t format.Time) time.Time { return time.Unix(t.Sec, int64(t.Nsec)) }

// FormatTime returns a time as the format stores it.
func FormatTime(t time.Time) format.Time {
	return format.Time{Sec: t.Unix(), Nsec: int32(t.Nanosecond())}
}

// IsPartial reports whether the snapshot lacks something of its sources.
func IsPartial(s *index.Snapshot) bool { return s.Features&format.Partial != 0 }

// HasEmptiedSource reports whether the snapshot has no files of a source that used to hold some.
func HasEmptiedSource(s *index.Snapshot) bool {
	return slices.ContainsFunc(s.Labels().Sources, func(source format.Source) bool { return source.Content == format.SourceEmptied })
}

func isLabelled(s *index.Snapshot) bool { return s.Labels().Host != "" }

// Name returns the name that a snapshot's series was given, or "".
func Name(s *index.Snapshot) string {
	if s.Provenance == nil {
		return ""
	}
	return s.Provenance.Series
}

// Key is equal for the labelled snapshots of one series. All snapshots without labels share one Key.
type Key digest

// Unlabelled is the Key of the snapshots that have no labels.
var Unlabelled = NewKey(format.Labels{}, "")

// KeyOf returns the key of a snapshot's series.
func KeyOf(s *index.Snapshot) Key { return NewKey(s.Labels(), Name(s)) }

// NewKey returns the key of the series with those labels. A name stands in place of the sources.
func NewKey(labels format.Labels, name string) Key {
	parts := []string{labels.Host, name}
	if name == "" {
		parts = append(parts, string(labels.ListDigest[:]))
		parts = append(parts, SourcePaths(labels)...)
	}
	return Key(digestOf(parts))
}

// Group returns the series of the snapshots, in the order in which they began.
//
// Snapshots without labels age out with later ones that have the same names: they join
// the series of the first of those. They never join two, which would let one host's
// snapshots displace another's.
func Group(ctx context.Context, snapshots []*index.Snapshot) ([]*Series, error) {
	g := grouper{labelled: map[Key]*Series{}, unlabelled: map[digest]*Series{}}
	byTime := slices.SortedFunc(slices.Values(snapshots), Compare)
	for _, s := range byTime {
		if isLabelled(s) {
			continue
		}
		if err := g.addUnlabelled(ctx, s); err != nil {
			return nil, err
		}
	}
	for _, s := range byTime {
		if !isLabelled(s) {
			continue
		}
		if err := g.addLabelled(ctx, s); err != nil {
			return nil, err
		}
	}

	all := slices.DeleteFunc(g.all, func(s *Series) bool { return len(s.Snapshots) == 0 })
	for _, series := range all {
		slices.SortFunc(series.Snapshots, Compare)
	}
	slices.SortFunc(all, func(a, b *Series) int { return Compare(a.Snapshots[0], b.Snapshots[0]) })
	return all, nil
}

type grouper struct {
	all        []*Series
	labelled   map[Key]*Series
	unlabelled map[digest]*Series // by their names, until they join a labelled series
	names      nameReader
}

func (g *grouper) addUnlabelled(ctx context.Context, s *index.Snapshot) error {
	top, err := g.names.read(ctx, s)
	if err != nil {
		return err
	}
	if top.lost {
		// Nothing says which series it is of, so it is one of its own.
		g.all = append(g.all, &Series{Snapshots: []*index.Snapshot{s}})
		return nil
	}
	series := g.unlabelled[top.digest]
	if series == nil {
		series = &Series{Names: top.names}
		g.unlabelled[top.digest] = series
		g.all = append(g.all, series)
	}
	series.Snapshots = append(series.Snapshots, s)
	return nil
}

func (g *grouper) addLabelled(ctx context.Context, s *index.Snapshot) error {
	id := KeyOf(s)
	series := g.labelled[id]
	if series == nil {
		series = new(Series)
		g.labelled[id] = series
		g.all = append(g.all, series)
	}
	series.Labels = s.Labels()
	series.Name = Name(s)
	series.Snapshots = append(series.Snapshots, s)
	if len(g.unlabelled) == 0 {
		return nil
	}

	// Earlier snapshots without labels join this series if they have the same names.
	top, err := g.names.read(ctx, s)
	if err != nil {
		return err
	}
	earlier := g.unlabelled[top.digest]
	if !top.lost && earlier != nil && Compare(earlier.newest(), s) < 0 {
		series.Snapshots = append(series.Snapshots, earlier.Snapshots...)
		earlier.Snapshots = nil
		delete(g.unlabelled, top.digest)
	}
	return nil
}

func (s *Series) newest() *index.Snapshot { return s.Snapshots[len(s.Snapshots)-1] }
