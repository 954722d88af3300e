package transfer

// This file decides which snapshots to send: the ones that the target neither has nor has pruned.

import (
	"cmp"
	"fmt"
	"slices"

	"hzip/archive/internal/identity"
	"hzip/archive/internal/index"
	"hzip/archive/internal/problem"
)

// sorter compares the source's snapshots with the target's.
type sorter struct {
	*copier
	target *identity.Ledger
	faults *targetFaults
	copies map[*index.Snapshot]identity.Copies // by the source's snapshot
	// unlistedBelow has the numbers in the source below which an older release may have pruned
	// the target's copies.
	unlistedBelow map[cohort]int64
	unlisted      int // snapshots that stay away for that reason
}

// lacking returns the offered snapshots that are to be sent.
func (c *copier) lacking(offered []*index.Snapshot) ([]*index.Snapshot, error) {
	if c.to.Old == nil {
		return offered, nil
	}
	s := &sorter{copier: c, copies: map[*index.Snapshot]identity.Copies{}}
	if err := s.listTarget(); err != nil {
		return nil, err
	}
	if err := s.findUnlisted(); err != nil {
		return nil, err
	}

	var lacking []*index.Snapshot
	for _, one := range offered {
		lacks, err := s.lacks(one)
		if err != nil && !problem.IsDamage(err) {
			return nil, err
		}
		// Damage to the source is reported when the snapshot's index is read for the copy.
		if lacks || err != nil {
			lacking = append(lacking, one)
		}
	}
	if s.unlisted > 0 {
		c.Tally.Log.Add(problem.Notice, "", fmt.Errorf("an older release has pruned the target, so the %d earlier snapshots that it lacks "+
			"are taken for pruned; to copy one all the same, name it", s.unlisted))
	}
	return lacking, nil
}

func (s *sorter) listTarget() (err error) {
	if s.faults, err = s.surveyTarget(); err != nil {
		return err
	}
	var lost error
	for one, err := range s.to.Old.NewestFirst(s.ctx) {
		if problem.IsDamage(err) {
			lost = err // the earlier ones cannot be reached, so they are copied again
			break
		}
		if err != nil {
			return err
		}
		s.inTarget = append(s.inTarget, one)
	}
	slices.Reverse(s.inTarget)
	if s.target, err = identity.Load(s.ctx, s.to.Old, s.inTarget); err != nil {
		return err
	}
	if lost = cmp.Or(lost, s.target.LostRemovals); lost != nil {
		s.to.Warn(lost, "snapshots and paths that were pruned from it may come back")
	}
	return nil
}

func (s *sorter) copiesOf(one *index.Snapshot) (identity.Copies, error) {
	if copies, isKnown := s.copies[one]; isKnown {
		return copies, nil
	}
	copies, err := s.target.CopiesOf(s.ctx, s.source, one)
	if err == nil {
		s.copies[one] = copies
	}
	return copies, err
}

func (s *sorter) lacks(one *index.Snapshot) (bool, error) {
	copies, err := s.copiesOf(one)
	switch {
	case err != nil:
		return false, err
	case copies.InDoubt && !s.IsNamed:
		s.warn(fmt.Errorf("snapshot %d is not copied: apart from some paths it equals the target's snapshot %d, and an older release "+
			"may have excluded those paths; if the two are different snapshots, name it", one.Number, copies.Snapshots[0].Number))
		return false, nil
	case len(copies.Snapshots) > 0 && !copies.InDoubt:
		return s.needsAgain(one, copies.Snapshots)
	case s.IsNamed:
		return true, nil
	}

	isPruned, err := s.target.HasRemoved(s.ctx, s.source, one)
	if err != nil {
		return false, err
	}
	if !isPruned && one.Number < s.unlistedBelow[cohortOf(one)] {
		isPruned = true
		s.unlisted++
	}
	if isPruned {
		s.Pruned = append(s.Pruned, one.Number)
	}
	return !isPruned, nil
}

// needsAgain reports whether every copy of a snapshot has lost data, and it can be sent again.
func (s *sorter) needsAgain(one *index.Snapshot, copies []*index.Snapshot) (bool, error) {
	var sound []*index.Snapshot
	for _, held := range copies {
		isHit, err := s.faults.hit(s.ctx, held)
		if err != nil {
			return false, err
		}
		if isHit {
			s.warn(fmt.Errorf("its snapshot %d has lost data, and does not count as a copy; remove it with prune", held.Number))
		} else {
			sound = append(sound, held)
		}
	}

	if len(sound) > 0 {
		s.Present++
		return false, s.noteUnredacted(one, sound[0])
	}
	for _, held := range copies {
		// If damage hides what the copy lacks, it may lack anything.
		bringsBack, err := identity.HasPathsBeyond(s.ctx, one, held)
		if err != nil && !problem.IsDamage(err) {
			return false, err
		}
		if bringsBack || err != nil {
			s.warn(fmt.Errorf("snapshot %d is not sent again, since that would bring back the paths that were excluded from its copy; "+
				"remove the copy, name the snapshot to copy it, and exclude the paths again", one.Number))
			return false, nil
		}
	}
	return true, nil
}

// noteUnredacted notes a copy that still has paths which were taken out of its original.
func (s *sorter) noteUnredacted(original, held *index.Snapshot) error {
	defer original.Forget()
	defer held.Forget()
	if lacksAsMuch, err := identity.SeemsToLackAsMuch(s.ctx, held, original); lacksAsMuch || err != nil {
		return err
	}
	hasMore, err := identity.HasPathsBeyond(s.ctx, held, original)
	if problem.IsDamage(err) {
		return nil // it costs only the note, and must not make the snapshot count as lacking
	}
	if hasMore {
		s.Unredacted = append(s.Unredacted, Copied{From: original.Number, To: held.Number})
	}
	return err
}

func (s *sorter) warn(err error) { s.Tally.Log.Add(problem.Warning, "", err) }
