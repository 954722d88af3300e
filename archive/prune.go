package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"filippo.io/age"

	"hzip/archive/internal/compact"
	"hzip/archive/internal/frames"
	"hzip/archive/internal/index"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/retain"
	"hzip/format"
)

// PruneOptions say which snapshots to keep. One stays if any rule keeps it.
type PruneOptions struct {
	// KeepLast keeps that many of the latest. The others keep the latest snapshot in
	// each of that many days, weeks, months or years of local time that have one.
	KeepLast, KeepDaily, KeepWeekly, KeepMonthly, KeepYearly int
	// DryRun only says what would happen.
	DryRun     bool
	Identities []age.Identity
	// Threads defaults to the number of cores.
	Threads int
	// Progress, if set, hears of further bytes of the new archive that have been written.
	Progress func(bytes int64)
}

// Pruning is what [Prune] did, or would do.
type Pruning struct {
	Kept, Removed []Snapshot
	OldSize       int64
	// NewSize is an estimate until the new archive is written. It is also how much
	// free space that needs.
	NewSize int64
}

// Prune removes snapshots from the archive name. It writes a compact archive beside
// it, verifies that, and only then gives it the name. The snapshots keep their
// numbers, and the archive its key and its parity.
func Prune(ctx context.Context, name string, options PruneOptions) (Pruning, error) {
	policy := retain.Policy{
		Last: options.KeepLast, Daily: options.KeepDaily, Weekly: options.KeepWeekly, Monthly: options.KeepMonthly, Yearly: options.KeepYearly,
	}
	if err := policy.Check(); err != nil {
		return Pruning{}, err
	}
	file, err := openLocked(name, false)
	if err != nil {
		return Pruning{}, problem.At(name, err)
	}
	defer closeInput(file.handle)
	p := pruner{PruneOptions: options, name: name, file: file}
	plan, err := p.plan(ctx, policy)
	if err != nil {
		return p.Pruning, problem.At(name, err)
	}
	if plan != nil && !options.DryRun {
		err = p.rewrite(ctx, plan)
	}
	return p.Pruning, err
}

type pruner struct {
	PruneOptions
	Pruning
	name string
	file *lockedFile
}

// plan returns nil if there is nothing to remove.
func (p *pruner) plan(ctx context.Context, policy retain.Policy) (*compact.Plan, error) {
	p.OldSize, p.NewSize = p.file.info.Size, p.file.info.Size
	old, err := openIndex(ctx, p.file, p.OldSize, p.Identities, false)
	if err != nil {
		return nil, err
	}
	all, err := old.Snapshots(ctx)
	if err == nil && frames.IsDamage(old.Tail.Err) {
		err = old.Tail.Err // pruning would drop what may be a snapshot
	}
	if err != nil {
		return nil, err
	}
	kept, err := p.choose(all, policy)
	if err != nil {
		return nil, err
	}
	if len(p.Removed) == 0 {
		return nil, nil
	}
	plan, err := compact.NewPlan(ctx, kept)
	if err == nil {
		p.NewSize = plan.Size
	}
	return plan, err
}

// choose counts the remains of a snapshot as one, of the same time as the next. They
// cannot be copied, so it fails rather than drop them while the policy keeps them.
func (p *pruner) choose(committed []*index.Snapshot, policy retain.Policy) (kept []*index.Snapshot, err error) {
	var all []*index.Snapshot
	var times []time.Time
	var before *index.Snapshot
	for _, s := range committed {
		if number := s.PassedOver(before); number != 0 {
			remains := &index.Snapshot{Manifest: format.Manifest{Number: number, Time: s.Time}, Salvaged: true}
			all, times = append(all, remains), append(times, timeOf(s.Time))
		}
		all, times, before = append(all, s), append(times, timeOf(s.Time)), s
	}
	for i, keep := range policy.Keep(times) {
		switch s := all[i]; {
		case !keep:
			p.Removed = append(p.Removed, snapshotOf(&s.Manifest, s.End))
		case s.Salvaged:
			return nil, frames.Damaged(fmt.Sprintf("snapshot %d is one to keep, but only remains of it are left", s.Number))
		default:
			kept, p.Kept = append(kept, s), append(p.Kept, snapshotOf(&s.Manifest, s.End))
		}
	}
	return kept, nil
}

func (p *pruner) rewrite(ctx context.Context, plan *compact.Plan) error {
	out, err := create(p.name, true)
	if err != nil {
		return err
	}
	if free, err := out.dir.FreeSpace(); err == nil && free < plan.Size {
		return out.Finish(fmt.Errorf("%s: pruning needs about %d bytes free beside it, and there are %d", p.name, plan.Size, free))
	}
	pool := newPool(p.Threads)
	err = plan.Write(ctx, &counter{w: out, progress: p.Progress}, pool)
	pool.Close()
	if frames.IsDamage(err) {
		err = problem.At(p.name, err)
	}
	if err == nil {
		p.NewSize, err = out.disk.offset, p.verify(ctx, out)
	}
	if runtime.GOOS == "windows" {
		// An open file cannot be replaced, so the lock goes first, but as late as it can.
		err = cmp.Or(err, out.disk.sync())
		closeInput(p.file.handle)
	}
	return out.Finish(err)
}

// verify checks every block, and hashes every file of the latest snapshot.
func (p *pruner) verify(ctx context.Context, out *Output) error {
	whole, err := Open(ctx, out.draft, out.disk.offset, OpenOptions{Identities: p.Identities})
	if err == nil {
		err = p.findDamage(ctx, whole, 0)
	}
	if err == nil && len(p.Kept) > 1 {
		err = p.findDamage(ctx, whole, whole.Snapshot().Number)
	}
	if err != nil {
		return fmt.Errorf("%s is unchanged, since checking the pruned copy failed: %w", p.name, err)
	}
	return nil
}

// findDamage passes over unsafe entries: they were so before.
func (p *pruner) findDamage(ctx context.Context, whole *Archive, snapshot int64) (damage error) {
	part, err := whole.At(ctx, snapshot)
	if err != nil {
		return err
	}
	_, err = Verify(ctx, part, ReadOptions{Threads: p.Threads, Observer: Observer{Problem: func(found Problem) {
		if found.Severity == Damage && !errors.Is(found.Err, ErrUnsafe) {
			damage = problem.At(found.Path, found.Err)
		}
	}}})
	if !finished(err) {
		return err
	}
	return damage
}
