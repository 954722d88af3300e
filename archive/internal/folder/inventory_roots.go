package folder

// This file is the part of the inventory that deals with roots which no record has. Each may
// stand for a finished snapshot, so none is ever called dead.

import (
	"slices"

	"hzip/format"
)

// findHistories sorts the roots that the record does not explain. They continue its history,
// or end another.
func (s *stocktaking) findHistories() {
	var later []*format.PartLabel
	reached := s.record.Generation
	for _, tip := range tipsOf(filter(s.labels, s.endsCommit), s.labels) {
		if s.continues(tip) {
			later = append(later, tip)
			continue
		}
		if s.isOwnFolder(tip) {
			reached = max(reached, generationOf(tip))
		}
		s.addOther(tip)
	}

	s.isBehind = slices.ContainsFunc(s.labels, func(label *format.PartLabel) bool {
		return s.isOwnFolder(label) && label.Part.Name.Generation > reached
	})
	if len(later) == 0 {
		return
	}
	tip := later[0]
	s.isBehind = s.isBehind || generationOf(tip) > s.record.Generation+1
	if len(later) == 1 && !s.isBehind {
		s.pending = s.recordEndedBy(tip)
		// A writer stores the root last. Release 1.1 did not, so it may just have been killed.
		s.isBehind = s.pending == nil && tip.Origin != nil
	}
	if s.isBehind {
		s.lastRoot = tip
	}
	if s.pending == nil {
		for _, root := range later {
			s.addOther(root)
		}
	}
}

// isOwnFolder reports whether an id is the folder's. Until something is committed, any id is.
func (s *stocktaking) isOwnFolder(label *format.PartLabel) bool {
	return label.Folder == s.record.Folder || s.record.End == 0
}

// continues reports whether a root is later than the record, and nothing shows it to be of another history.
func (s *stocktaking) continues(tip *format.PartLabel) bool {
	if !s.isOwnFolder(tip) || generationOf(tip) <= s.record.Generation {
		return false
	}
	if s.record.End == 0 {
		return true
	}
	if kin := kinshipOf(ancestryOf(tip, s.labels), s.record.Generation, writerOf(s.record)); kin != unknownKin {
		return kin == ancestor
	}
	hasOtherEnd := slices.ContainsFunc(s.labels, func(label *format.PartLabel) bool {
		return hasRoot(label) && label.Folder == tip.Folder && lastStretch(&label.Part).End() == s.record.End && lastPartOf(s.record) != nil
	})
	return !hasOtherEnd && trailOf(tip, s.labels, s.record.End, nil).start >= s.record.End
}

func (s *stocktaking) addOther(tip *format.PartLabel) {
	base := kinshipOfBase(s.lineage.Ancestry, tip)
	other := historyOfRoot(tip)
	switch {
	case base == ancestor && tip.Folder != s.record.Folder && s.startsAfresh(tip):
		for _, label := range s.labels {
			if isOfSameCommit(label, tip) {
				s.replacements = append(s.replacements, label.Part.Name)
			}
		}
	case tip.Folder != s.record.Folder:
		other.isCertain = true
	case tip.Origin != nil:
		// A single commit may come from a writer that was overtaken, and then killed.
		other.isCertain = base == diverged
	default:
		other.isCertain = s.hasTwoDivergedCommits(tip)
	}
	s.others = append(s.others, other)
}

// startsAfresh reports whether the commit that a root ends began a new archive, as a pack does.
// Another folder id alone does not show that: the root may be of a backup into a copy of this
// folder, made before a pack gave this folder its present id.
func (s *stocktaking) startsAfresh(tip *format.PartLabel) bool {
	return slices.ContainsFunc(s.labels, func(label *format.PartLabel) bool {
		stretches := label.Part.Stretches
		return isOfSameCommit(label, tip) && len(stretches) > 0 && stretches[0].Start == 0
	})
}

// hasTwoDivergedCommits is for a root of release 1.1. It looks for a part of an earlier commit on
// its trail, at offsets for which the record lists a part that is too old to be a prune's copy.
func (s *stocktaking) hasTwoDivergedCommits(tip *format.PartLabel) bool {
	onTrail := trailOf(tip, s.labels, 0, nil).parts
	var earlierEnd int64
	for label := range onTrail {
		if label != tip && hasRoot(label) {
			earlierEnd = max(earlierEnd, endOf(label))
		}
	}
	for label := range onTrail {
		own := lastStretch(&label.Part)
		conflicts := func(part format.Part) bool {
			listed := lastStretch(&part)
			return part.Name.Generation <= label.Part.Name.Generation && listed.Start < own.End() && own.Start < listed.End()
		}
		if own.End() <= earlierEnd && slices.ContainsFunc(s.record.Parts, conflicts) {
			return true
		}
	}
	return false
}

// recordEndedBy returns the record that follows this one, or nil if a part of it is missing.
func (s *stocktaking) recordEndedBy(tip *format.PartLabel) *format.Record {
	next := &format.Record{Folder: tip.Folder, Generation: generationOf(tip), End: endOf(tip), Head: s.record.Head, Root: tip.Root}
	next.Parts = slices.Clone(s.record.Parts)
	written := trailOf(tip, s.labels, s.record.End, nil)
	for _, label := range s.labels {
		isAdded := written.parts[label] || s.record.End == 0 && label.Folder == tip.Folder && len(label.Head) > 0
		if tip.Origin != nil {
			isAdded = isOfSameCommit(label, tip)
		}
		if !isAdded {
			continue
		}
		if slices.ContainsFunc(label.Part.Stretches, func(span format.Span) bool { return span.End() > next.End }) {
			return nil
		}
		next.Parts = append(next.Parts, label.Part)
		if len(label.Head) > 0 {
			next.Head = label.Head
		}
	}

	lineage := s.lineage
	next.Lineage = &lineage
	if tip.Origin == nil {
		lineage.Ancestry = lineage.Ancestry.With(next.Generation, format.WriterID(tip.Part.Name.Random))
		if written.start != s.record.End || len(next.Head) == 0 {
			return nil
		}
		return next
	}
	lineage.Ancestry = lineage.Ancestry.With(next.Generation, tip.Origin.Writer)
	lineage.Dropped = slices.Concat(lineage.Dropped, tip.Origin.Dropped)
	dropped := setOf(tip.Origin.Dropped)
	next.Parts = filter(next.Parts, func(part format.Part) bool { return !dropped[part.Name] })
	if unheld(next) > tip.Origin.Freed+lineage.Lost || len(next.Head) == 0 {
		return nil
	}
	return next
}
