package folder

// This file says which commits and parts lead to which. Files of release 1.1 do not state
// that, so for them it goes by offsets: a commit's new bytes start where the last one's ended.

import (
	"cmp"
	"slices"

	"github.com/cespare/xxhash/v2"

	"hzip/archive/internal/content"
	"hzip/format"
)

// kinship is how a commit is related to a history.
type kinship uint8

const (
	unknownKin kinship = iota
	ancestor           // the history has this commit
	diverged           // the history has another commit of the same generation
)

func kinshipOf(history format.Ancestry, generation int64, writer format.WriterID) kinship {
	switch own, isKnown := history.WriterOf(generation); {
	case !isKnown:
		return unknownKin
	case own == writer:
		return ancestor
	}
	return diverged
}

func kinshipOfRecord(history format.Ancestry, record *format.Record) kinship {
	return kinshipOf(history, record.Generation, writerOf(record))
}

// kinshipOfPart returns the kinship of the commit for which a part was written.
func kinshipOfPart(history format.Ancestry, label *format.PartLabel) kinship {
	if label.Origin == nil {
		return unknownKin
	}
	return kinshipOf(history, label.Origin.Generation, label.Origin.Writer)
}

// kinshipOfBase returns the kinship of the record on which a part was built.
func kinshipOfBase(history format.Ancestry, label *format.PartLabel) kinship {
	if label.Origin == nil {
		return unknownKin
	}
	return kinshipOf(history, label.Part.Name.Generation, label.Origin.Base)
}

// isOfSameCommit reports whether two labels state that their parts were written for one commit.
func isOfSameCommit(a, b *format.PartLabel) bool {
	return a.Origin != nil && b.Origin != nil && a.Origin.Writer == b.Origin.Writer && a.Origin.Generation == b.Origin.Generation
}

// lineageOf makes one up for a record of release 1.1, whose checksum stands for its writer.
func lineageOf(record *format.Record) format.Lineage {
	if record.Lineage != nil {
		return *record.Lineage
	}
	if record.Generation == 0 {
		return format.Lineage{}
	}
	writer := format.WriterID(xxhash.Sum64(record.Append(nil)))
	return format.Lineage{Ancestry: format.Ancestry{}.With(record.Generation, writer)}
}

func writerOf(record *format.Record) format.WriterID {
	writer, _ := lineageOf(record).Ancestry.WriterOf(record.Generation)
	return writer
}

// heldBy returns the offsets that a record's parts hold.
func heldBy(record *format.Record) content.Spans {
	var spans []format.Span
	for i := range record.Parts {
		spans = append(spans, record.Parts[i].Stretches...)
	}
	return content.Merge(spans)
}

// unheld counts the offsets below a record's end that none of its parts holds.
func unheld(record *format.Record) int64 { return record.End - heldBy(record).Length() }

// lastStretch is the newest that a part holds. It is empty for a part with the head.
func lastStretch(part *format.Part) format.Span {
	if len(part.Stretches) == 0 {
		return format.Span{}
	}
	return part.Stretches[len(part.Stretches)-1]
}

// lastPartOf returns the part that holds a record's last offset, or nil.
func lastPartOf(record *format.Record) *format.Part {
	for i := range record.Parts {
		if part := &record.Parts[i]; lastStretch(part).End() == record.End {
			return part
		}
	}
	return nil
}

// generationOf returns the generation of the commit whose root a label holds.
func generationOf(root *format.PartLabel) int64 { return root.Part.Name.Generation + 1 }

// endOf is where the archive ends at the commit which a label with a root ends.
func endOf(root *format.PartLabel) int64 {
	frame, _ := format.ParseFrame(root.Root) // a root that is not sound gives 0
	return frame.Offset
}

// ancestryOf returns the ancestry of a root. Its label names only a few ancestors, so their
// labels supply the earlier ones. The labels are by rising generation.
func ancestryOf(root *format.PartLabel, labels []*format.PartLabel) format.Ancestry {
	if root.Origin == nil {
		return nil
	}
	known := root.Origin.Ancestry
	for _, label := range slices.Backward(labels) {
		if len(known) >= format.MaxAncestry {
			break
		}
		if kinshipOfPart(known, label) != ancestor {
			continue
		}
		isNotEarlier := func(row format.Commits) bool { return row.End() > known[0].Start }
		earlier := slices.DeleteFunc(slices.Clone(label.Origin.Ancestry), isNotEarlier)
		known = slices.Concat(earlier, known)
	}
	return known.Latest(format.MaxAncestry)
}

// trail is the parts that hold the bytes written before a root, as far back as no offset is
// missing and only one part fits.
type trail struct {
	parts map[*format.PartLabel]bool
	start int64 // the lowest offset that they have reached
}

// trailOf goes back no further than floor. Where several parts fit, it takes the one that
// the root's ancestry names, or else the one that is not in other.
func trailOf(root *format.PartLabel, labels []*format.PartLabel, floor int64, other map[format.PartName]bool) trail {
	ancestry := ancestryOf(root, labels)
	endingAt := map[int64][]*format.PartLabel{}
	for _, label := range labels {
		isEarlier := label.Part.Name.Generation <= root.Part.Name.Generation
		isOwn := label.Folder == root.Folder || label.Folder == format.FolderID{}
		if last := lastStretch(&label.Part); last.Length > 0 && isEarlier && isOwn && kinshipOfPart(ancestry, label) != diverged {
			endingAt[last.End()] = append(endingAt[last.End()], label)
		}
	}

	t := trail{parts: map[*format.PartLabel]bool{root: true}, start: endOf(root)}
	if last := lastStretch(&root.Part); last.Length > 0 {
		t.start = last.Start
	}
	for t.start > floor {
		fitting := endingAt[t.start]
		fitting = narrow(fitting, func(label *format.PartLabel) bool { return kinshipOfPart(ancestry, label) == ancestor })
		fitting = narrow(fitting, func(label *format.PartLabel) bool { return !other[label.Part.Name] })
		if len(fitting) != 1 {
			break
		}
		t.parts[fitting[0]] = true
		t.start = lastStretch(&fitting[0].Part).Start
	}
	return t
}

// narrow returns the labels that are preferred, or all if none is.
func narrow(labels []*format.PartLabel, prefers func(*format.PartLabel) bool) []*format.PartLabel {
	if preferred := filter(labels, prefers); len(preferred) > 0 {
		return preferred
	}
	return labels
}

func filter[T any](all []T, keeps func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(all), func(item T) bool { return !keeps(item) })
}

func hasRoot(label *format.PartLabel) bool { return len(label.Root) > 0 }

// tipsOf returns the last root of each history among some roots, latest first. Roots and
// labels are by rising generation.
func tipsOf(roots, labels []*format.PartLabel) []*format.PartLabel {
	var tips []*format.PartLabel
	for len(roots) > 0 {
		tip := roots[len(roots)-1]
		tips = append(tips, tip)
		ancestry := ancestryOf(tip, labels)
		behind := trailOf(tip, labels, 0, nil)
		roots = filter(roots[:len(roots)-1], func(root *format.PartLabel) bool {
			if kin := kinshipOfPart(ancestry, root); kin != unknownKin {
				return kin == diverged
			}
			// Nothing speaks against a root that lies ahead of the trail.
			mayLeadToTip := behind.parts[root] || endOf(root) <= behind.start && generationOf(root) < generationOf(tip)
			return root.Folder != tip.Folder || !mayLeadToTip
		})
	}
	return tips
}

func compareNames(a, b format.PartName) int {
	return cmp.Or(cmp.Compare(a.Generation, b.Generation), cmp.Compare(a.Random, b.Random))
}

func namesIn(record *format.Record) map[format.PartName]bool {
	names := make(map[format.PartName]bool, len(record.Parts))
	for i := range record.Parts {
		names[record.Parts[i].Name] = true
	}
	return names
}

func setOf(names []format.PartName) map[format.PartName]bool {
	set := make(map[format.PartName]bool, len(names))
	for _, name := range names {
		set[name] = true
	}
	return set
}
