// Package backup adds one snapshot to an archive.
//
// It decides what labels the snapshot has, and which snapshots are its parents. Package target
// says where it goes, dedup what is stored already, and ingest writes the rest.
package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"hzip/archive/internal/dedup"
	"hzip/archive/internal/fsys"
	"hzip/archive/internal/index"
	"hzip/archive/internal/ingest"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/series"
	"hzip/archive/internal/storage"
	"hzip/archive/internal/target"
	"hzip/archive/internal/walk"
	"hzip/format"
)

// Options say how to back up.
type Options struct {
	// Ingest gives the codec, the level, the threads and the tally.
	Ingest ingest.Options
	Target target.Options

	Host string // "" means this machine's name
	Tags []string
	// Series, if not empty, names the series in place of the sources.
	Series string
	Time   time.Time // the zero Time means now

	NoCreate, AllowEmpty, Reread, IgnoreInode bool
	// Add keeps all of the latest snapshot that the tree does not replace.
	Add bool
}

// Result is what a backup has added.
type Result struct{ Number, Written int64 }

// Backup is a backup of a tree that has passed the checks which need no archive.
type Backup struct {
	Options
	begun  time.Time
	log    *problem.Log
	tree   *walk.Tree
	census *walk.Census

	to   *target.Target
	past series.Past
	base *base // set for Options.Add
}

// Plan names the tree's sources, and checks that the labels can be stored.
func Plan(tree *walk.Tree, options Options) (*Backup, error) {
	b := &Backup{Options: options, begun: time.Now(), log: &options.Ingest.Tally.Log, tree: tree}
	if err := b.checkTime(); err != nil {
		return nil, err
	}
	if err := b.settleHost(); err != nil {
		return nil, err
	}
	for _, label := range append([]string{b.Host}, b.Tags...) {
		if label == "" || strings.Contains(label, "\x00") {
			return nil, errors.New("a host or a tag is empty, or holds a NUL")
		}
	}
	if len(b.Series) > format.MaxName || strings.Contains(b.Series, "\x00") {
		return nil, fmt.Errorf("the series' name holds a NUL, or is longer than the limit of %d bytes", format.MaxName)
	}
	var err error
	if b.census, err = tree.NewCensus(); err != nil {
		return nil, err
	}
	labels, _ := b.label()
	return b, labels.Check()
}

func (b *Backup) checkTime() error {
	if b.Time.After(b.begun) {
		return errors.New("a snapshot cannot be dated in the future")
	}
	return nil
}

// isDated reports whether the user has chosen the snapshot's time.
func (b *Backup) isDated() bool { return !b.Time.IsZero() }

// time returns the snapshot's time.
func (b *Backup) time() time.Time {
	when := b.begun
	if b.isDated() {
		when = b.Time
	}
	if when.Equal(time.Unix(0, 0)) {
		return when.Add(time.Nanosecond) // the format takes that instant for no time
	}
	return when
}

func (b *Backup) settleHost() (err error) {
	if b.Host == "" {
		b.Host, err = os.Hostname()
	}
	if b.Host == "" {
		return errors.Join(errors.New("this machine has no name, so the snapshot's host must be given"), err)
	}
	return nil
}

func (b *Backup) label() (format.Labels, []*walk.Source) {
	return series.Label(b.Host, b.Tags, b.census.Sources)
}

// DryRun tells the tally what would be stored. It fails as Run would for an archive that is
// missing and must not be created.
func (b *Backup) DryRun(ctx context.Context, place storage.Place) error {
	if b.NoCreate {
		view, err := place.Open(ctx)
		if err != nil {
			return err
		}
		if err := view.Close(); err != nil {
			return err
		}
	}
	return ingest.DryRun(ctx, b.tree, b.Ingest.Threads, b.Ingest.Tally)
}

// Run adds the snapshot to the archive at a place, whose lock the caller holds. If it fails,
// the archive has the snapshots that it had.
func (b *Backup) Run(ctx context.Context, place storage.Place, lock storage.Lock) (result Result, err error) {
	if err := b.open(ctx, lock); err != nil {
		return Result{}, problem.At(place.Name(), err)
	}
	m, err := b.newManifest()
	if err != nil {
		return Result{}, problem.At(place.Name(), err)
	}
	history, err := dedup.New(ctx, dedup.Options{
		Key:          b.to.Key,
		Archive:      b.to.Old,
		Parents:      b.parents(),
		Reread:       b.Reread,
		IgnoreInode:  b.IgnoreInode,
		SkipLearning: b.Add,
	})
	if err != nil {
		return Result{}, err
	}

	defer func() { err = problem.Also(err, b.to.Abort()) }()
	if err := b.to.Begin(ctx); err != nil {
		return Result{}, err
	}
	return b.write(ctx, history, m)
}

// open opens the archive, and finds the snapshots that the new one goes on from.
func (b *Backup) open(ctx context.Context, lock storage.Lock) (err error) {
	b.Target.Log = b.log
	if b.Add {
		// This comes first, since opening an empty archive makes a key for it.
		if isNew, err := index.NeverStarted(ctx, lock); isNew || err != nil {
			return cmp.Or(err, errNoBase)
		}
	}
	if b.to, err = target.Open(ctx, lock, b.Target); err != nil {
		return err
	}
	if b.to.Old != nil {
		b.to.Old.UseCache() // package dedup checks against the server what the snapshot builds on
	}
	if b.Add {
		if err := b.findBase(ctx); err != nil {
			return err
		}
	}
	return b.findPast(ctx)
}

func (b *Backup) write(ctx context.Context, history *dedup.History, m *format.Manifest) (Result, error) {
	update := b.to.Update
	options := b.Ingest
	options.History = history
	options.Restricter = update
	options.Folder = b.to.Folder
	options.SavesContent = true
	options.Output = b.to.Output(ctx, func(footer []byte) error { return update.Commit(ctx, footer) })
	w, err := ingest.Start(options)
	if err != nil {
		return Result{}, err
	}
	defer w.Close()

	b.tree.Archives = update.LocalFiles()
	b.tree.ArchiveName = update.Name()
	if err := b.store(ctx, w, m); err != nil {
		return Result{Number: m.Number, Written: w.Written()}, err
	}
	for _, fault := range history.Faults() {
		b.to.Old.NoteFault(fault)
	}
	written := b.to.Finish(ctx)
	if gaps := w.Gaps(); len(gaps) > 0 {
		options.Tally.NotePartial(m.Number, gaps)
	}
	return Result{Number: m.Number, Written: written}, nil
}

func (b *Backup) store(ctx context.Context, w *ingest.Writer, m *format.Manifest) error {
	if b.Add {
		return b.storeAddition(ctx, w, m)
	}
	if err := w.AddTree(ctx, b.tree, b.census); err != nil {
		return err
	}
	if err := flush(ctx, w); err != nil {
		return err
	}
	labels, sources := b.label()
	m.Run.Labels = labels
	if !b.AllowEmpty {
		if err := b.noteEmptied(ctx, w, sources, m.Run.Sources); err != nil {
			return err
		}
	}
	m.Run.Supersedes = b.supersedes(len(w.Gaps()) > 0)
	return b.commit(w, m)
}

// noteEmptied marks each source that has become empty, as the mount point of a disk does.
func (b *Backup) noteEmptied(ctx context.Context, w *ingest.Writer, sources []*walk.Source, recorded []format.Source) error {
	unread := slices.Clone(w.Gaps())
	for i, source := range sources {
		if source.HeldFiles {
			continue
		}
		emptied, err := b.past.UsedToHoldFiles(ctx, source)
		if err != nil {
			return err
		}
		if !emptied {
			continue
		}
		recorded[i].Content = format.SourceEmptied
		addEmptiedGap(w, unread, source)
	}
	return nil
}

// addEmptiedGap adds none if part of the source could not be read. Its files may be in that
// part, which has a gap already.
func addEmptiedGap(w *ingest.Writer, unread []format.Gap, source *walk.Source) {
	if !slices.ContainsFunc(unread, func(gap format.Gap) bool { return fsys.Within(gap.Path, source.Stored) }) {
		w.AddGap(format.Gap{Path: source.Stored, Emptied: true})
	}
}

// flush fails if the caller has given up meanwhile. The signal that made it do so may also
// have ended a stream early.
func flush(ctx context.Context, w *ingest.Writer) error {
	if err := w.Flush(); err != nil {
		return err
	}
	return ctx.Err()
}
