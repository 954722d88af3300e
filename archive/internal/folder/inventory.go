package folder

// This file decides what each file is that the latest record does not list. It is the only
// place that calls such a file dead, and it needs proof: a name or a number is none.

import (
	"bytes"
	"context"
	"slices"

	"hzip/format"
)

// inventory is a folder's files, as one record explains them.
type inventory struct {
	present []format.PartName // all parts

	// The record's history has dropped these files, or their writer was interrupted.
	deadParts   []format.PartName
	deadRecords []int64 // rising
	// others are the histories beside the record's own.
	others []history
	// keptParts and keptRecords are neither listed nor dead. Some belong to others.
	keptParts   []format.PartName
	keptRecords []int64

	// pending is the next record, if all its parts are there and it alone is missing. Its writer
	// was killed at the last moment, or this is a copy that is one commit behind.
	pending *format.Record
	// isBehind means that parts show a later record to be missing. lastRoot is then the
	// latest root of the history, or nil if no part has one that is later than the record.
	isBehind bool
	lastRoot *format.PartLabel
	// replacements are what an interrupted pack has written to replace the archive.
	replacements []format.PartName
}

// stocktaking holds what takeInventory has read.
type stocktaking struct {
	*inventory
	record  *format.Record
	lineage format.Lineage
	listed  map[format.PartName]bool
	labels  []*format.PartLabel // of the parts that nothing has explained yet, by rising generation
}

// takeInventory reads no file of a folder that has only its latest record and the listed parts.
func (f Folder) takeInventory(ctx context.Context, v *view, present []format.PartName) (*inventory, error) {
	s := &stocktaking{inventory: &inventory{present: present}, record: v.record, lineage: lineageOf(v.record), listed: namesIn(v.record)}
	dropped := setOf(s.lineage.Dropped)
	for _, generation := range v.earlier {
		if err := s.sortRecord(ctx, f, generation, dropped); err != nil {
			return nil, err
		}
	}

	strays := filter(present, func(name format.PartName) bool { return !s.listed[name] })
	unknown := filter(strays, func(name format.PartName) bool { return !dropped[name] && !s.isInOtherRecord(name) })
	labels, err := f.readLabels(ctx, unknown, func(err error) bool { return isGone(err) || isUnreadable(err) })
	if err != nil {
		return nil, err
	}
	for _, label := range labels {
		switch {
		case kinshipOfPart(s.lineage.Ancestry, label) == ancestor:
			dropped[label.Part.Name] = true
		case s.isDroppedByOtherRecord(label):
			dropped[label.Part.Name] = label.Folder == s.record.Folder
		case label.Folder != format.FolderID{}:
			s.labels = append(s.labels, label)
		}
	}
	s.findHistories()
	for _, label := range s.labels {
		if !s.endsCommit(label) && s.isAbandoned(label) {
			dropped[label.Part.Name] = true
		}
	}

	// While a listed part is missing or short, an old file may be the only one that has its data.
	isWhole := len(present)-len(strays) == len(s.listed) && s.lineage.Lost == 0
	if isWhole && slices.ContainsFunc(strays, func(name format.PartName) bool { return dropped[name] }) {
		if isWhole, err = f.hasFullSizes(ctx, v.record); err != nil {
			return nil, err
		}
	}
	for _, name := range strays {
		if isWhole && dropped[name] && !s.isNeededByOthers(name) {
			s.deadParts = append(s.deadParts, name)
		} else {
			s.keptParts = append(s.keptParts, name)
		}
	}
	if !isWhole {
		s.keptRecords = append(s.keptRecords, s.deadRecords...)
		s.deadRecords = nil
	}
	return s.inventory, nil
}

// hasFullSizes reports whether no part of a record is short, as an interrupted copy leaves one.
// On a server it costs no request, since the listing has told the sizes.
func (f Folder) hasFullSizes(ctx context.Context, record *format.Record) (bool, error) {
	for _, part := range record.Parts {
		size, err := f.Store.Size(ctx, partPath(part.Name))
		if isGone(err) || isUnreadable(err) {
			return false, nil
		}
		if err != nil || size < part.Size {
			return false, err
		}
	}
	return true, nil
}

// sortRecord finds out what an earlier record is. If it is an ancestor, its parts are dropped.
func (s *stocktaking) sortRecord(ctx context.Context, f Folder, generation int64, dropped map[format.PartName]bool) error {
	earlier, err := f.readEarlierRecord(ctx, generation)
	switch {
	case isGone(err):
		// A writer has deleted it meanwhile.
	case err != nil:
		return err
	case earlier == nil:
		s.keptRecords = append(s.keptRecords, generation)
	case supersedes(s.record, earlier):
		s.deadRecords = append(s.deadRecords, generation)
		for name := range namesIn(earlier) {
			dropped[name] = true
		}
	default:
		s.keptRecords = append(s.keptRecords, generation)
		s.others = append(s.others, historyOfRecord(earlier, hasDiverged(s.record, earlier)))
	}
	return nil
}

// supersedes reports whether the history of a record has all that another record has stored.
func supersedes(record, other *format.Record) bool {
	if other.End == 0 || kinshipOfRecord(lineageOf(record).Ancestry, other) == ancestor {
		return true
	}
	// The other record has added nothing since the commit that wrote its last part.
	last := lastPartOf(other)
	return last != nil && namesIn(record)[last.Name] && bytes.Equal(other.Head, record.Head)
}

// hasDiverged reports whether an earlier record is proved not to be an ancestor.
func hasDiverged(record, earlier *format.Record) bool {
	if earlier.Folder != record.Folder || earlier.End > record.End || kinshipOfRecord(lineageOf(record).Ancestry, earlier) == diverged {
		return true
	}
	// An ancestor would list every part that was written before it and is still in use.
	listed := namesIn(earlier)
	return slices.ContainsFunc(record.Parts, func(part format.Part) bool {
		last := lastStretch(&part)
		return !listed[part.Name] && part.Name.Generation < earlier.Generation && last.Length > 0 && last.Start < earlier.End
	})
}

// endsCommit reports whether a part may be the last of a commit that has a snapshot. A change of
// keys has none, and matters only if it shows that records are missing.
func (s *stocktaking) endsCommit(label *format.PartLabel) bool {
	return hasRoot(label) && (len(label.Part.Stretches) > 0 || label.Part.Name.Generation > s.record.Generation)
}

// isAbandoned reports whether a part was built on a record of this history. Unless a root
// has followed it, its writer got no further.
func (s *stocktaking) isAbandoned(label *format.PartLabel) bool {
	if label.Origin != nil {
		return kinshipOfBase(s.lineage.Ancestry, label) == ancestor
	}
	if s.record.Lineage != nil || label.Folder != s.record.Folder {
		return false
	}
	return label.Part.Name.Generation == s.record.Generation || lastStretch(&label.Part).Start >= s.record.End
}

// isDroppedByOtherRecord is for a part that no record lists.
func (s *stocktaking) isDroppedByOtherRecord(label *format.PartLabel) bool {
	return slices.ContainsFunc(s.others, func(other history) bool {
		if other.record == nil || other.record.Lineage == nil || other.record.Lineage.Lost > 0 {
			return false
		}
		lineage := other.record.Lineage
		return kinshipOfPart(lineage.Ancestry, label) == ancestor || slices.Contains(lineage.Dropped, label.Part.Name)
	})
}

func (s *stocktaking) isInOtherRecord(name format.PartName) bool {
	return slices.ContainsFunc(s.others, func(other history) bool { return other.listed[name] })
}

// isNeededByOthers reports whether another history may need a part.
func (i *inventory) isNeededByOthers(name format.PartName) bool {
	return slices.ContainsFunc(i.others, func(other history) bool { return other.mayNeed(name) })
}

// discardReplacements is for a writer that has been told to replace the archive too.
func (i *inventory) discardReplacements() {
	replacements := setOf(i.replacements)
	i.deadParts = append(i.deadParts, i.replacements...)
	i.keptParts = filter(i.keptParts, func(name format.PartName) bool { return !replacements[name] })
}
