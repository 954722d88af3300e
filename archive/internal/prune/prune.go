// Package prune decides which snapshots stay, and reclaims the space of the rest.
//
// It sorts the snapshots into series (choose.go), applies the keep rules to each
// (rules.go), finds the content that the kept ones use (plan.go), and copies those into a
// new archive (copy.go). That is verified before it takes the old one's place. A folder is
// pruned where it is, part by part (folder.go).
package prune

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"filippo.io/age"

	"hzip/archive/internal/identity"
	"hzip/archive/internal/index"
	"hzip/archive/internal/opened"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/report"
	"hzip/archive/internal/seal"
	"hzip/archive/internal/series"
	"hzip/archive/internal/storage"
)

// Options say what to prune.
type Options struct {
	Rules    Rules
	Location *time.Location // of the periods
	Remove   []Range        // go whatever the rules say
	Filter   series.Filter  // the snapshots that it does not pick stay
	// Exclude has patterns for what to take out of the kept snapshots that the filter picks.
	Exclude []string
	// MaxUnused is how many dead bytes a folder may keep for each live one.
	MaxUnused float64
	// LeastStep is how many live bytes of a folder one step may move. 0 means the default.
	LeastStep int64
	// MayKeepAll allows a prune with no rule and no range, which only reclaims space.
	MayKeepAll bool

	DryRun     bool
	Identities []age.Identity
	CheckKey   seal.KeyCheck
	Threads    int
	// Log hears of the problems that do not stop the prune. It may be nil.
	Log      *problem.Log
	Progress func(bytes int64) // may be nil
	Total    func(bytes int64) // likewise
}

// Range is the snapshots from one number to another, both included.
type Range struct{ First, Last int64 }

// Result is what was done, or would be. After an error it is filled in as far as is known.
type Result struct {
	Kept, Removed []*index.Snapshot // by rising number
	Series        []Decision
	Excluded      Excluded
	Committed     bool // the snapshots are removed
	// PurgeDue means that the data of excluded paths may still be stored.
	PurgeDue   bool
	OldSize    int64
	Unfinished int64 // bytes of an interrupted backup that go too
	NewSize    int64 // an estimate until the new archive is written
}

// Decision is what becomes of one series.
type Decision struct {
	*series.Series
	Reasons [][]Reason // to keep each snapshot; none for one that is removed
	// Reversals are where the times contradict the order in which the snapshots were made.
	Reversals []series.Reversal
}

type pruner struct {
	Options
	Result
	place  storage.Place
	old    *index.Archive
	ledger *identity.Ledger
	// endsPurge is set for the last of the prunes that free the data of excluded paths.
	endsPurge bool
}

// Run prunes the archive at a place. If it fails, the archive is as it was, unless all that
// failed was making the pruned one durable once it was in place.
func Run(ctx context.Context, place storage.Place, options Options) (Result, error) {
	if err := options.Rules.Check(); err != nil {
		return Result{}, err
	}
	if options.Rules.IsEmpty() && len(options.Remove)+len(options.Exclude) == 0 && !options.MayKeepAll {
		return Result{}, errors.New("refusing to remove every snapshot: say which to keep")
	}
	options.Log = cmp.Or(options.Log, new(problem.Log))
	p := &pruner{Options: options, place: place}
	if len(p.Exclude) > 0 {
		p.MaxUnused = 0 // what is dead may be what was meant
	}
	var err error
	if options.DryRun {
		err = p.dryRun(ctx)
	} else {
		err = p.prune(ctx)
	}
	if err == nil && p.PurgeDue && !p.DryRun {
		err = p.purge(ctx)
	}
	return p.Result, err
}

// dryRun reads the archive as any reader does.
func (p *pruner) dryRun(ctx context.Context) (err error) {
	view, err := p.place.Open(ctx)
	if err != nil {
		return err
	}
	defer func() { err = problem.Also(err, view.Close()) }()
	all, err := p.open(ctx, view, view.WriterAtWork())
	switch {
	case err != nil:
	case p.old.Folder != nil:
		_, err = p.planForFolder(ctx, all)
		if err == nil {
			_, err = p.findExcluded(ctx)
		}
	default:
		_, err = p.planForFile(ctx, all, view.WriterAtWork())
	}
	return problem.At(p.place.Name(), err)
}

func (p *pruner) prune(ctx context.Context) (err error) {
	lock, err := p.place.Lock(ctx, false)
	if err != nil {
		return err
	}
	defer func() { err = problem.Also(err, lock.Unlock()) }()
	all, err := p.open(ctx, lock, false)
	if err != nil {
		return problem.At(p.place.Name(), err)
	}
	if p.old.Folder != nil {
		plan, err := p.planForFolder(ctx, all)
		if err != nil {
			return problem.At(p.place.Name(), err)
		}
		x, err := p.findExcluded(ctx)
		if err != nil {
			return problem.At(p.place.Name(), err)
		}
		if x != nil {
			return p.indexAgain(ctx, lock, x, plan.live)
		}
		return p.pruneFolder(ctx, lock, plan, all)
	}
	plan, err := p.planForFile(ctx, all, false)
	if err != nil || plan == nil {
		return problem.At(p.place.Name(), err)
	}
	return p.pruneFile(ctx, lock, plan)
}

func (p *pruner) pruneFile(ctx context.Context, lock storage.Lock, plan *plan) (err error) {
	update, err := lock.Replace(ctx, plan.Size)
	if err != nil {
		return err
	}
	defer func() { err = problem.Also(err, update.Abort()) }()
	if err := p.write(ctx, plan, update); err != nil {
		return err
	}
	p.NewSize = update.Size()
	if err := p.checkCopy(ctx, update); err != nil {
		return fmt.Errorf("%s is unchanged, since checking the pruned copy failed: %w", p.place.Name(), err)
	}
	err = update.Commit(ctx, nil)
	p.Committed = err == nil
	return err
}

// open returns the committed snapshots.
func (p *pruner) open(ctx context.Context, stored storage.Reader, writerAtWork bool) (_ []*index.Snapshot, err error) {
	if p.old, err = opened.Index(ctx, stored, p.Identities, writerAtWork); err != nil {
		return nil, err
	}
	p.OldSize = p.old.Stored()
	p.NewSize = p.OldSize
	if !p.DryRun {
		if err := p.CheckKey.Ask(p.old.Key, false); err != nil {
			return nil, err
		}
	}
	p.old.ReportOtherFiles(p.Log)
	if len(p.Exclude) > 0 && p.old.Folder != nil && p.old.Folder.KeepsOtherFiles() {
		p.Log.Add(problem.Warning, "", errors.New("the files that it keeps beside this archive may still hold what the patterns match"))
	}
	if folder := p.old.Folder; folder != nil && folder.Root.Removed != nil && folder.Root.Removed.PurgeDue {
		p.PurgeDue = true
		p.MaxUnused = 0
	}

	all, err := p.old.Snapshots(ctx)
	if err != nil {
		return nil, err
	}
	p.ledger, err = identity.Load(ctx, p.old, all)
	if lost := p.ledger.LostRemovals; lost != nil {
		p.Log.Add(problem.Warning, "", fmt.Errorf("%s; a copy may now bring back snapshots that were pruned earlier", lost.Error()))
	}
	return all, err
}

// planForFile returns nil if there is nothing to remove.
func (p *pruner) planForFile(ctx context.Context, committed []*index.Snapshot, writerAtWork bool) (*plan, error) {
	if len(committed) == 0 {
		return nil, p.old.Tail.Err
	}

	all := withRemains(committed, p.old.Tail)
	if err := p.choose(ctx, all); err != nil {
		return nil, err
	}
	x, err := p.findExcluded(ctx)
	if err != nil {
		return nil, err
	}
	isUnfinished := p.old.Tail.Kind == index.UnfinishedRun && !writerAtWork
	// What a killed backup has left may hold the very paths that are to go.
	mustDropTail := isUnfinished && len(p.Exclude) > 0
	if len(p.Removed) == 0 && x == nil && !mustDropTail {
		return nil, nil
	}
	plan, err := newPlan(ctx, committed, p.Kept, x, all[len(all)-1].HighestNumber())
	if err != nil {
		return nil, err
	}
	plan.ledger = p.ledger
	if plan.removed, err = p.ledger.AfterRemoving(ctx, p.Removed); err != nil {
		return nil, err
	}
	p.NewSize = plan.Size
	if isUnfinished {
		p.Unfinished = p.old.Tail.Length
	}
	return plan, nil
}

func (p *pruner) write(ctx context.Context, plan *plan, update storage.Update) error {
	pool := p.startPool(plan.all, plan.largest)
	defer pool.Close()
	if p.Total != nil {
		p.Total(plan.Size)
	}
	out := &report.CountingWriter{To: storage.Writer(ctx, update), Progress: p.Progress}
	err := plan.writeTo(ctx, out, pool)
	if problem.IsDamage(err) {
		return problem.At(p.place.Name(), err)
	}
	return err
}
