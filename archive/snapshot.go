package archive

import (
	"cmp"
	"context"
	"encoding/hex"
	"slices"
	"strings"
	"time"

	"hzip/archive/internal/index"
	"hzip/archive/internal/opened"
	"hzip/archive/internal/series"
	"hzip/format"
)

// Snapshot describes one state of a tree that an archive holds.
type Snapshot struct {
	Number  int64
	Time    time.Time // when the backup began; the zero Time for a packed archive
	Entries int64
	Files   int64
	Size    int64 // of those files
	Added   int64 // the bytes by which it made the archive grow

	// Host is the machine that was backed up. A packed archive and a backup by release
	// 1.0 record no host, sources or tags.
	Host string
	// Partial means that something could not be read, or that a source had become empty.
	Partial bool

	// ID tells the snapshot from every other, in hexadecimal. It stays the same through [Copy],
	// [Prune] and changes of keys. A packed archive and a backup by release 1.0 or 1.1 have none
	// until they are copied or written again, and then no Duration or Warnings.
	ID string
	// Series is the name that the backup gave its series, if any.
	Series   string
	Duration time.Duration // of the backup
	Warnings int64         // that the backup gave

	// These lists are joined into strings, so that snapshots can be compared with ==.
	sources, tags string
}

const labelEnd = "\x00"

// Sources returns the absolute paths that were backed up.
func (s Snapshot) Sources() []string { return splitLabels(s.sources) }

// Tags returns the snapshot's tags.
func (s Snapshot) Tags() []string { return splitLabels(s.tags) }

func splitLabels(joined string) []string {
	if joined == "" {
		return nil
	}
	return strings.Split(joined, labelEnd)
}

func snapshotOf(m *format.Manifest, end int64) Snapshot {
	labels := m.Labels()
	s := Snapshot{
		Number:  m.Number,
		Entries: m.Entries,
		Files:   m.Files,
		Size:    m.Size,
		Added:   end - m.Start,
		Host:    labels.Host,
		Partial: m.Features&format.Partial != 0,
		sources: strings.Join(series.SourcePaths(labels), labelEnd),
		tags:    strings.Join(labels.Tags, labelEnd),
	}
	if p := m.Provenance; p != nil {
		s.ID = hex.EncodeToString(p.ID[:])
		s.Series = p.Series
		s.Duration = p.Duration
		s.Warnings = p.Warnings
	}
	if m.Time != (format.Time{}) {
		s.Time = timeOf(m.Time)
	}
	return s
}

// Snapshot describes the snapshot that a reads. If its footer is lost, the totals are 0.
func (a *Archive) Snapshot() Snapshot {
	return snapshotOf(&a.snapshot.Chosen.Manifest, a.snapshot.Chosen.End)
}

// Snapshots describes the archive's snapshots, by rising number. After [Archive.Select]
// it describes those that the filter lets through.
func (a *Archive) Snapshots(ctx context.Context, options ReadOptions) ([]Snapshot, error) {
	all, err := a.snapshot.Archive().Snapshots(ctx)
	picked := slices.DeleteFunc(all, func(s *index.Snapshot) bool { return !a.snapshot.Choice.Filter.Picks(s) })
	log := &newTally(options.Observer).Log
	a.snapshot.ReportTail(log)
	a.snapshot.End(log)
	return snapshotsOf(picked), cmp.Or(err, log.Err())
}

func snapshotsOf(stored []*index.Snapshot) (described []Snapshot) {
	for _, s := range stored {
		described = append(described, snapshotOf(&s.Manifest, s.End))
	}
	return described
}

// Filter picks snapshots by their labels. The zero value picks all.
type Filter struct {
	Hosts   []string // it must be of one of these
	Tags    []string // it must have all of these
	Sources []string // it must have all of these; they may be relative
}

// IsZero reports whether the filter picks every snapshot.
func (f Filter) IsZero() bool { return len(f.Hosts)+len(f.Tags)+len(f.Sources) == 0 }

func (f Filter) compile() (series.Filter, error) { return series.NewFilter(f.Hosts, f.Tags, f.Sources) }

// Choice picks one snapshot among those that its filter lets through. The zero value
// picks the latest, which is the one with the highest number. The first field that is set
// decides.
type Choice struct {
	Filter
	// Number picks the snapshot of that number.
	Number int64
	// Before picks the last snapshot, by time, that is earlier than this.
	Before time.Time
	// Back picks the snapshot that is this many before the latest.
	Back int64
	// Latest picks the latest. Unlike the zero value, it has [Verify] check that one alone.
	Latest bool
}

// Select returns the snapshot of the same archive that choice picks. It is valid until a
// is closed. If there is none, the error wraps [ErrNoSnapshot].
func (a *Archive) Select(ctx context.Context, choice Choice) (*Archive, error) {
	filter, err := choice.compile()
	if err != nil {
		return nil, err
	}
	s, err := a.snapshot.Select(ctx, opened.Choice{Filter: filter, Number: choice.Number, Before: choice.Before, Back: choice.Back, Latest: choice.Latest})
	if err != nil {
		return nil, err
	}
	return newArchive(s), nil
}
