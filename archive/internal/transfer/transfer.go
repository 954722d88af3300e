// Package transfer copies snapshots from one archive to another.
//
// It finds the snapshots that the target lacks (lacking.go), and the chunks of theirs that it
// lacks (chunks.go). It moves the blocks that hold those as they are coded (blocks.go), and
// writes each snapshot's index again with the positions that its content now has.
package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"filippo.io/age"

	"hzip/archive/internal/dedup"
	"hzip/archive/internal/frames"
	"hzip/archive/internal/identity"
	"hzip/archive/internal/index"
	"hzip/archive/internal/indexer"
	"hzip/archive/internal/opened"
	"hzip/archive/internal/pipeline"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/report"
	"hzip/archive/internal/seal"
	"hzip/archive/internal/storage"
	"hzip/archive/internal/target"
	"hzip/archive/internal/walked"
	"hzip/codec"
	"hzip/format"
)

// Options say what to copy.
type Options struct {
	From *index.Archive
	Pick func(*index.Snapshot) bool
	// IsNamed means that Pick takes one snapshot that the user has named. It is copied even if
	// the target has pruned it.
	IsNamed bool
	Target  target.Options
	Threads int
	Tally   *report.Tally
}

// Copied is a snapshot that has been copied, by its number in each archive.
type Copied struct{ From, To int64 }

// Result is what has been added.
type Result struct {
	Copied  []Copied
	Present int // snapshots that the target had already
	// Pruned are the numbers of the snapshots that stay away, since the target has pruned them.
	Pruned []int64
	// Unredacted are the snapshots from which paths were taken out, while their copies still have those paths.
	Unredacted []Copied
	Written    int64

	OutOfOrder []OutOfOrder
}

type copier struct {
	Options
	Result
	ctx     context.Context
	to      *target.Target
	source  *identity.Ledger
	history *dedup.History
	pool    *pipeline.Pool

	index    *indexer.Builder
	out      *frames.Writer // nil between runs
	highest  int64
	previous format.Twin

	inSource []*index.Snapshot
	inTarget []*index.Snapshot // before the copy

	chunks
	blocks
}

// Run adds to the archive at a place the snapshots that it lacks. One that is damaged is
// reported and left out. If Run fails, what it has committed stays, and the next goes on from there.
func Run(ctx context.Context, place storage.Place, options Options) (_ Result, err error) {
	c := &copier{Options: options, ctx: ctx}
	c.Target.Log = &c.Tally.Log
	c.Target.Inherited = c.From.Key
	offered, err := c.offered()
	if err != nil {
		return Result{}, err
	}

	lock, err := place.Lock(ctx, true)
	if err != nil {
		return Result{}, err
	}
	defer func() { err = problem.Also(err, lock.Unlock()) }()
	if err := c.openTarget(lock); err != nil {
		return Result{}, problem.At(place.Name(), err)
	}
	lacking, err := c.lacking(offered)
	if err != nil {
		return c.Result, err
	}
	if len(lacking) == 0 {
		c.warnOfTarget()
		return c.Result, nil
	}

	defer func() { err = problem.Also(err, c.to.Abort()) }()
	err = c.copyAll(lacking)
	return c.Result, err
}

func (c *copier) offered() ([]*index.Snapshot, error) {
	all, err := c.From.Snapshots(c.ctx)
	if err != nil {
		return nil, err
	}
	c.inSource = all
	if c.source, err = identity.Load(c.ctx, c.From, all); err != nil {
		return nil, err
	}

	var offered []*index.Snapshot
	var before *index.Snapshot
	for _, s := range all {
		if number := s.PassedOver(before); number != 0 {
			c.Tally.Log.Add(problem.Notice, "", fmt.Errorf("only remains of snapshot %d are left, and those are not copied", number))
		}
		before = s
		if c.Pick(s) {
			offered = append(offered, s)
		}
	}
	if len(offered) == 0 {
		return nil, fmt.Errorf("%w to copy", index.ErrNoSnapshot)
	}
	return offered, nil
}

func (c *copier) openTarget(lock storage.Lock) (err error) {
	isNew, err := index.NeverStarted(c.ctx, lock)
	if err != nil {
		return err
	}
	if isNew && c.Target.Recovery == nil {
		c.Target.Recovery = &c.From.Recovery
	}
	if c.to, err = target.Open(c.ctx, lock, c.Target); err != nil {
		return err
	}
	if c.From.Key != nil && c.to.Key == nil {
		return fmt.Errorf("%w: it is not encrypted, but the snapshots to copy are", seal.ErrKey)
	}
	return nil
}

func (c *copier) copyAll(lacking []*index.Snapshot) error {
	if err := c.readTarget(); err != nil {
		return err
	}
	snapshots, err := c.planContent(lacking)
	if err != nil || len(snapshots) == 0 {
		return err
	}
	c.Tally.Total(c.missing.Length())
	if err := c.to.Begin(c.ctx); err != nil {
		return err
	}
	c.index.WriteTo(c.to.Folder)
	c.startBlocks()
	defer c.pool.Close()
	for _, s := range snapshots {
		if err := c.copySnapshot(s); err != nil {
			return err
		}
	}
	if c.OutOfOrder, err = c.findOutOfOrder(lacking); err != nil {
		return err
	}
	return c.commit()
}

// readTarget finds out what the target has stored.
func (c *copier) readTarget() (err error) {
	options := dedup.Options{Key: c.to.Key, Archive: c.to.Old}
	if c.to.Old != nil && c.to.Old.Last != nil {
		options.Parents = []*index.Snapshot{c.to.Old.Last}
	}
	if c.history, err = dedup.New(c.ctx, options); err != nil {
		return err
	}
	if c.news, err = c.history.LoadChunks(); err != nil {
		return err
	}
	encoder, err := indexer.NewEncoder(codec.Settings{Level: 1})
	if err != nil {
		return err
	}
	c.index = indexer.New(encoder, true)
	c.index.Resume(c.history.Base())
	c.index.DropChunkTables(c.news.LostTables)
	c.highest = c.to.Highest()
	c.previous = c.to.Previous()
	return nil
}

// startRun begins a run, unless one is open because its snapshot had to be left out.
func (c *copier) startRun() (err error) {
	if c.out != nil {
		return nil
	}
	if c.out, err = frames.NewWriter(c.to.Output(c.ctx, c.save)); err != nil {
		return err
	}
	c.index.Start(c.out)
	c.index.SetBad(c.history.Bad())
	c.repeated = 0
	for _, row := range c.news.Learned {
		if err := c.index.AddChunk(row); err != nil {
			return err
		}
	}
	c.news.Learned = nil
	return nil
}

// save commits a snapshot. A folder lets small ones share a commit.
func (c *copier) save(footer []byte) error {
	if c.to.Folder != nil && !c.to.Folder.Update.IsSaveDue() {
		return nil
	}
	saver, ok := c.to.Update.(storage.Saver)
	if !ok {
		return c.to.Update.Write(c.ctx, footer) // a remote file gets all snapshots or none
	}
	return saver.Save(c.ctx, footer)
}

func (c *copier) copySnapshot(s planned) error {
	defer s.Forget()
	if err := c.startRun(); err != nil {
		return err
	}
	if err := c.copyBlocks(s.contentEnd); err != nil {
		return err
	}
	if err := c.checkCopied(s.Snapshot); err != nil {
		return c.leaveOut(s.Snapshot, err)
	}
	m, err := c.source.Manifest(c.ctx, s.Snapshot)
	if err != nil {
		return c.leaveOut(s.Snapshot, err)
	}
	if err := c.copyEntries(s.Snapshot); err != nil {
		return err
	}

	m.Number = max(s.Number, c.highest+1)
	if err := target.CheckNumber(m.Number); err != nil {
		return err
	}
	m.Previous = c.previous
	m.Run.Repeated = c.repeated
	if s.Run != nil {
		m.Run.Level = s.Run.Level
		m.Run.Codec = s.Run.Codec
	}
	at, err := c.index.Commit(m)
	if err != nil {
		return err
	}
	c.out = nil
	c.previous = at
	c.highest = m.Number
	c.Copied = append(c.Copied, Copied{From: s.Number, To: m.Number})
	return nil
}

// leaveOut reports damage, and returns any other error.
func (c *copier) leaveOut(s *index.Snapshot, err error) error {
	if !problem.IsDamage(err) {
		return err
	}
	c.Tally.Log.Add(problem.Damage, "", fmt.Errorf("snapshot %d is not copied: %w", s.Number, err))
	return nil
}

// checkCopied makes sure that the target has all of a snapshot's content.
func (c *copier) checkCopied(s *index.Snapshot) error {
	lost := c.lost.Spans()
	if len(lost) == 0 {
		return nil
	}
	cursor := s.IndexedEntries(c.ctx, nil)
	for {
		e, err := cursor.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if lost.TouchesAny(e.Extents) {
			return problem.At(e.Path, fmt.Errorf("its data is lost: %w", format.ErrDamaged))
		}
	}
}

func (c *copier) copyEntries(s *index.Snapshot) error {
	catalog, err := s.Catalog(c.ctx)
	if err != nil {
		return err
	}
	catalog = cmp.Or(catalog, &format.Catalog{Walk: walked.Lost()}) // a snapshot without entries may have lost it
	c.index.SetGaps(catalog.Gaps)
	c.index.SetWalk(catalog.Walk)
	return s.EachIndexed(c.ctx, nil, func(e *format.Entry) error {
		extents := e.Extents
		e.Extents = nil
		for _, x := range extents {
			if err := c.addMoved(e, x); err != nil {
				return problem.At(e.Path, err)
			}
		}
		c.Tally.Done(e)
		return c.index.Add(e)
	})
}

// addMoved gives an entry the places that an extent's content has in the target.
func (c *copier) addMoved(e *format.Entry, x format.Extent) error {
	for x.Length > 0 {
		moved, ok := c.shared.find(x.Span)
		if !ok {
			moved, ok = c.written.find(x.Span)
		}
		if !ok {
			return fmt.Errorf("internal error: position %d has not been copied", x.Start)
		}
		e.AddExtent(x.Offset, moved)
		x.Offset += moved.Length
		x.Start += moved.Length
		x.Length -= moved.Length
	}
	if len(e.Extents) > format.MaxExtents {
		return fmt.Errorf("it would have more than the limit of %d extents", format.MaxExtents)
	}
	return nil
}

func (c *copier) commit() error {
	if len(c.Copied) == 0 {
		return nil
	}
	if c.to.Key == nil {
		if err := c.Tally.Protect(c.to.Update); err != nil {
			return err
		}
	}
	if c.out != nil && c.to.Folder == nil {
		// The last snapshot was left out, and a file cannot end in its blocks.
		if _, ok := c.to.Update.(storage.Saver); !ok {
			c.Copied = nil
			return fmt.Errorf("nothing was copied, since the last snapshot is %w; choose another", format.ErrDamaged)
		}
		c.Written = c.out.Offset - c.to.Start()
		return nil
	}
	if err := c.to.Update.Commit(c.ctx, nil); err != nil {
		return err
	}
	c.Written = c.to.Finish(c.ctx)
	return nil
}

// OpenSource opens the archive to copy from. Identities may be meant for the target alone, so
// one that is not encrypted opens without them.
func OpenSource(ctx context.Context, view storage.View, identities []age.Identity, log *problem.Log) (*opened.Snapshot, error) {
	from, err := opened.Open(ctx, view, nil)
	if errors.Is(err, seal.ErrKey) && len(identities) > 0 {
		return opened.Open(ctx, view, identities)
	}
	if err == nil && seal.Expects(identities) {
		log.Add(problem.Notice, "", errors.New("the archive to copy from is not encrypted"))
	}
	return from, err
}
