package prune

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"hzip/archive/internal/index"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/series"
	"hzip/format"
)

func remains(number int64, when format.Time) *index.Snapshot {
	return &index.Snapshot{Manifest: format.Manifest{Features: format.Partial, Number: number, Time: when}, Salvaged: true}
}

// withRemains adds, in their places, the snapshots of which only remains are left: those
// that a later backup passed over, and a damaged tail. Each takes the time of a neighbour.
func withRemains(committed []*index.Snapshot, tail index.Tail) []*index.Snapshot {
	var all []*index.Snapshot
	var before *index.Snapshot
	for _, s := range committed {
		if number := s.PassedOver(before); number != 0 {
			all = append(all, remains(number, s.Time))
		}
		all = append(all, s)
		before = s
	}
	if tail.Kind == index.DamagedTail {
		damaged := remains(before.HighestNumber()+1, before.Time)
		damaged.Run = &format.Run{Highest: before.HighestNumber() + tail.Runs}
		all = append(all, damaged)
	}
	return all
}

// choose decides each snapshot's fate. Remains cannot be copied, so it fails rather than
// drop them unasked.
func (p *pruner) choose(ctx context.Context, all []*index.Snapshot) error {
	picked := slices.DeleteFunc(slices.Clone(all), func(s *index.Snapshot) bool { return !s.Salvaged && !p.Filter.Picks(s) })
	if !slices.ContainsFunc(picked, func(s *index.Snapshot) bool { return !s.Salvaged }) {
		return p.Filter.NoMatch()
	}
	removed, err := p.named(picked)
	if err != nil {
		return err
	}
	if tail := all[len(all)-1]; tail.Salvaged && !removed[tail] && p.old.Folder == nil {
		return fmt.Errorf("%w; they count as snapshot %d", p.old.Tail.Err, tail.Number)
	}
	if err := p.checkTags(picked); err != nil {
		return err
	}

	groups, err := p.group(ctx, picked)
	if err != nil {
		return err
	}
	for _, g := range groups {
		p.Series = append(p.Series, p.decide(g, removed))
	}

	for _, s := range all {
		switch {
		case removed[s]:
			p.Removed = append(p.Removed, s)
		case s.Salvaged:
			return problem.Damaged(fmt.Sprintf("snapshot %d is one to keep, but only remains of it are left", s.Number))
		default:
			p.Kept = append(p.Kept, s)
		}
	}
	if len(p.Kept) == 0 {
		return errors.New("refusing to remove every snapshot: delete the archive instead")
	}
	return nil
}

// named returns the snapshots that the ranges name. They must be by rising number.
func (p *pruner) named(snapshots []*index.Snapshot) (map[*index.Snapshot]bool, error) {
	named := map[*index.Snapshot]bool{}
	for _, r := range p.Remove {
		first, _ := slices.BinarySearchFunc(snapshots, r.First, func(s *index.Snapshot, n int64) int { return cmp.Compare(s.Number, n) })
		end := first
		for end < len(snapshots) && snapshots[end].Number <= r.Last {
			named[snapshots[end]] = true
			end++
		}
		switch {
		case end > first:
			// The range holds at least one.
		case r.First == r.Last:
			return nil, fmt.Errorf("%w to remove: %d", index.ErrNoSnapshot, r.First)
		default:
			return nil, fmt.Errorf("%w to remove: %d-%d", index.ErrNoSnapshot, r.First, r.Last)
		}
	}
	return named, nil
}

// checkTags refuses tags that no snapshot has as the only rule. That is a slip of the
// finger more often than a wish to remove nearly everything.
func (p *pruner) checkTags(snapshots []*index.Snapshot) error {
	if len(p.Rules.Tags) == 0 || p.Rules.GoesByTime() {
		return nil
	}
	for _, s := range snapshots {
		if slices.ContainsFunc(s.Labels().Tags, func(tag string) bool { return slices.Contains(p.Rules.Tags, tag) }) {
			return nil
		}
	}
	return fmt.Errorf("%w with the tag %s to keep, and there is no other rule", index.ErrNoSnapshot, strings.Join(p.Rules.Tags, " or "))
}

// group sorts snapshots into series. Remains that may be all there is of something are a
// series of their own, and so go only if they are named.
func (p *pruner) group(ctx context.Context, snapshots []*index.Snapshot) ([]*series.Series, error) {
	committed := slices.DeleteFunc(slices.Clone(snapshots), func(s *index.Snapshot) bool { return s.Salvaged })
	groups, err := series.Group(ctx, committed)
	if err != nil {
		return nil, err
	}
	// Remains have no labels, so neither their series nor their tags can be looked up.
	labelsMatter := len(groups) > 1 || !p.Filter.IsZero() || len(p.Rules.Tags) > 0

	var nextWhole *index.Snapshot
	for _, s := range slices.Backward(snapshots) {
		if !series.IsPartial(s) {
			nextWhole = s
		}
		if !s.Salvaged {
			continue
		}
		superseded := false
		if !labelsMatter && nextWhole != nil && p.old.Folder == nil {
			if superseded, err = p.isSuperseded(ctx, s.Number, nextWhole); err != nil {
				return nil, err
			}
		}
		if superseded {
			groups[0].Snapshots = append(groups[0].Snapshots, s)
		} else {
			groups = append(groups, &series.Series{Snapshots: []*index.Snapshot{s}})
		}
	}
	slices.SortFunc(groups[0].Snapshots, series.Compare)
	return groups, nil
}

// isSuperseded reports whether the remains with that number look like an earlier version
// of a snapshot. One that has since been repaired is sound, and is never taken for remains.
func (p *pruner) isSuperseded(ctx context.Context, number int64, by *index.Snapshot) (bool, error) {
	left, err := p.old.Snapshot(ctx, number)
	if err != nil || !left.Salvaged {
		return false, err
	}
	return series.CouldBelong(ctx, left, by)
}

// decide applies the rules to what is left of a series, and adds to removed.
func (p *pruner) decide(g *series.Series, removed map[*index.Snapshot]bool) Decision {
	left := slices.DeleteFunc(slices.Clone(g.Snapshots), func(s *index.Snapshot) bool { return removed[s] })
	reversals := p.ledger.Arrivals.Reversals(left)
	reasons := p.Rules.Keep(p.candidates(left, reversals), time.Now())

	decision := Decision{Series: g, Reversals: reversals, Reasons: make([][]Reason, len(g.Snapshots))}
	for i, s := range g.Snapshots {
		switch {
		case removed[s]:
			// It was named, and so has no reason to stay.
		case p.Rules.IsEmpty():
			decision.Reasons[i] = []Reason{NotNamed}
		default:
			decision.Reasons[i] = reasons[0]
			removed[s] = len(reasons[0]) == 0
			reasons = reasons[1:]
		}
	}
	return decision
}

// candidates describes a series to the rules.
func (p *pruner) candidates(snapshots []*index.Snapshot, reversals []series.Reversal) []Candidate {
	made := map[*index.Snapshot]int{}
	lastReversal := 0
	if len(reversals) > 0 {
		for i, s := range slices.DeleteFunc(p.ledger.Arrivals.Order(snapshots), series.IsDated) {
			made[s] = i + 1
		}
		lastReversal = made[reversals[len(reversals)-1].Then]
	}

	var candidates []Candidate
	for _, s := range snapshots {
		candidates = append(candidates, Candidate{
			Time:          series.TimeOf(s).In(p.Location),
			Partial:       series.IsPartial(s),
			Emptied:       s.Salvaged || series.HasEmptiedSource(s),
			Tags:          s.Labels().Tags,
			Made:          made[s],
			SinceReversal: made[s] > 0 && made[s] >= lastReversal,
		})
	}
	return candidates
}
