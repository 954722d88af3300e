package folder

// This file makes a missing record again from the parts' labels.

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"

	"hzip/archive/internal/content"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// salvaging is the making of one record.
type salvaging struct {
	folder  Folder
	present []format.PartName
	labels  []*format.PartLabel // of all parts, by rising generation
	records []int64             // the generations of the folder's records
	// other has the parts of a record that is of another history, or of an earlier commit.
	other map[format.PartName]bool
}

func (f Folder) startSalvaging(ctx context.Context, records []int64) (*salvaging, error) {
	present, _, err := f.listParts(ctx)
	if err != nil {
		return nil, err
	}
	labels, err := f.readLabels(ctx, present, isGone)
	return &salvaging{folder: f, present: present, labels: labels, records: records}, err
}

// salvage stands in for a record that is missing or not sound. Its root is the last that a part has.
func (f Folder) salvage(ctx context.Context, top listing, why error) (*view, error) {
	s, err := f.startSalvaging(ctx, top.generations)
	if err != nil {
		return nil, err
	}
	id := commonestFolder(s.labels)
	root := lastRooted(filter(s.labels, func(label *format.PartLabel) bool { return label.Folder == id }))
	v, doubt, err := s.rebuild(ctx, id, root)
	if err == nil && doubt == "" {
		doubt = s.tieWith(root)
	}
	if err == nil && doubt == "" && !v.mayLackRoot {
		doubt, err = f.lostCommit(ctx, top.latest(), root)
	}
	if err != nil {
		return nil, err
	}
	if top.latest() > 0 {
		v.unsound = top.latest()
		v.earlier = top.generations[:len(top.generations)-1]
	}
	return s.finish(ctx, v, why, doubt)
}

// catchUp stands in for the records that parts show to be missing after a sound one.
func (f Folder) catchUp(ctx context.Context, behind *view) (*view, error) {
	why := problem.Damaged(fmt.Sprintf("its latest commit record is missing: it has parts that are later than %s, as in a copy that is half made",
		format.RecordName(behind.record.Generation)))
	s, err := f.startSalvaging(ctx, append(slices.Clone(behind.earlier), behind.record.Generation))
	if err != nil {
		return nil, err
	}
	if behind.inventory.lastRoot == nil {
		record := *behind.record
		record.Lineage = new(lineageOf(behind.record))
		v := newView(f, &record)
		v.earlier = s.records
		s.goPastLaterParts(v, behind.record.Generation)
		return s.finish(ctx, v, why, "")
	}
	root := s.labelOf(behind.inventory.lastRoot.Part.Name)
	if root == nil {
		return nil, f.at(storage.ErrOvertaken)
	}
	v, doubt, err := s.rebuild(ctx, root.Folder, root)
	if err != nil {
		return nil, err
	}
	if len(v.record.Head) == 0 {
		v.record.Head = behind.record.Head
	}
	return s.finish(ctx, v, why, cmp.Or(doubt, s.tieWith(root)))
}

func (s *salvaging) labelOf(name format.PartName) *format.PartLabel {
	i := slices.IndexFunc(s.labels, func(label *format.PartLabel) bool { return label.Part.Name == name })
	if i < 0 {
		return nil
	}
	return s.labels[i]
}

func (s *salvaging) finish(ctx context.Context, v *view, why error, doubt string) (_ *view, err error) {
	v.lost = why
	if doubt != "" {
		v.mayLackRoot = true
		v.lost = beyondRepair{fmt.Errorf("%w, and %s", why, doubt)}
	}
	v.inventory, err = s.folder.takeInventory(ctx, v, s.present)
	return v, err
}

// tieWith describes any other history that is as late as the history of a root, which may be nil.
func (s *salvaging) tieWith(root *format.PartLabel) (doubt string) {
	for _, label := range s.labels {
		if root != nil && hasRoot(label) && label.Folder == root.Folder && generationOf(label) == generationOf(root) && !bytes.Equal(label.Root, root.Root) {
			return fmt.Sprintf("only one of %s and %s can belong to it (repair with --history %s or --history %s, and then verify)",
				partPath(root.Part.Name), partPath(label.Part.Name), historyName(root.Root), historyName(label.Root))
		}
	}
	return ""
}

// rebuild makes the record of the commit that a root ends, from the parts of its history alone.
// The root is nil if no part has one.
func (s *salvaging) rebuild(ctx context.Context, id format.FolderID, root *format.PartLabel) (_ *view, doubt string, err error) {
	record := &format.Record{Folder: id, Lineage: new(format.Lineage)}
	var onTrail map[*format.PartLabel]bool
	var end int64
	if root != nil {
		record.Root = root.Root
		record.Lineage.Ancestry = ancestryOf(root, s.labels)
		onTrail = trailOf(root, s.labels, 0, s.other).parts
		end = endOf(root)
	}
	own := filter(s.labels, func(label *format.PartLabel) bool {
		isUnlabelled := label.Folder == format.FolderID{}
		hasDiverged := kinshipOfPart(record.Lineage.Ancestry, label) == diverged || kinshipOfBase(record.Lineage.Ancestry, label) == diverged
		return isUnlabelled || label.Folder == id && !hasDiverged
	})
	isBeyond := func(label *format.PartLabel) bool { return lastStretch(&label.Part).End() > end }
	// A later root may have been lost with the label of its part.
	mayLackRoot := end == 0 || slices.ContainsFunc(own, func(label *format.PartLabel) bool { return label.Folder != id && isBeyond(label) })
	endsInOpenCommit := slices.ContainsFunc(own, isBeyond)
	if !mayLackRoot {
		own = slices.DeleteFunc(own, isBeyond)
	}
	if own, doubt, err = s.folder.withoutRivals(ctx, own, onTrail); err != nil {
		return nil, "", err
	}

	for _, label := range own {
		record.Parts = append(record.Parts, label.Part)
		record.Generation = max(record.Generation, label.Part.Name.Generation+1)
		for _, stretch := range label.Part.Stretches {
			record.End = max(record.End, stretch.End())
		}
	}
	record.Head = headAt(root, own)
	record.Parts = withoutOldHeads(record, own)
	record.End = max(record.End, end)
	v := newView(s.folder, record)
	v.earlier = s.records
	v.mayLackRoot = mayLackRoot
	v.endsInOpenCommit = endsInOpenCommit
	if root != nil {
		record.Lineage.Lost = lostOffsets(record, root, own)
		s.goPastLaterParts(v, generationOf(root))
	}
	if len(s.records) > 0 {
		record.Generation = max(record.Generation, slices.Max(s.records))
	}
	return v, doubt, nil
}

// headAt returns the head that was in use at a root, which may be nil. A head from well after
// the root may have another history's keys, so it is taken only if there is no other.
func headAt(root *format.PartLabel, labels []*format.PartLabel) []byte {
	heads := filter(labels, func(label *format.PartLabel) bool { return len(label.Head) > 0 })
	if root != nil {
		heads = narrow(heads, func(label *format.PartLabel) bool { return label.Part.Name.Generation <= generationOf(root) })
	}
	if len(heads) == 0 {
		return nil
	}
	return heads[len(heads)-1].Head
}

// withoutOldHeads returns a record's parts, less the parts that hold another head than the
// record's. If they were listed again they would stay, and a removed key would still open them.
// A part of release 1.1 stays listed, since no writer could prove it dead.
func withoutOldHeads(record *format.Record, labels []*format.PartLabel) []format.Part {
	isOld := map[format.PartName]bool{}
	for _, label := range labels {
		isOld[label.Part.Name] = label.Origin != nil && len(label.Head) > 0 && !bytes.Equal(label.Head, record.Head)
	}
	return filter(record.Parts, func(part format.Part) bool { return !isOld[part.Name] })
}

// goPastLaterParts raises a record's generation above the parts of commits that have no root
// here. Those parts are kept, but no longer say that a record is missing.
func (s *salvaging) goPastLaterParts(v *view, lastCommit int64) {
	own := filter(s.labels, func(label *format.PartLabel) bool {
		return label.Folder == v.record.Folder && !s.other[label.Part.Name]
	})
	if root := lastRooted(own); root != nil {
		lastCommit = max(lastCommit, generationOf(root))
	}
	for _, label := range own {
		if generation := label.Part.Name.Generation; generation > lastCommit {
			v.lacksCommit = true
			v.record.Generation = max(v.record.Generation, generation+1)
		}
	}
}

// lostOffsets counts the offsets that no part holds, although no prune is known to have freed them.
func lostOffsets(record *format.Record, root *format.PartLabel, labels []*format.PartLabel) int64 {
	if root.Origin != nil {
		return max(0, unheld(record)-root.Origin.Freed)
	}

	// Release 1.1 did not count what it had freed. But its prune begins with a commit that has
	// no part, so nothing was freed during the last generations that all have a root.
	ends := map[int64]int64{emptyGeneration: 0}
	for _, label := range filter(labels, hasRoot) {
		ends[generationOf(label)] = endOf(label)
	}
	held := heldBy(record)
	var start int64
	if mayBePruned(ends, generationOf(root), held) {
		for generation := generationOf(root); ends[generation] > 0; generation-- {
			start = ends[generation]
		}
	}
	return held.Outside(format.Span{Start: start, Length: max(0, record.End-start)}).Length()
}

// emptyGeneration is the generation of the record with which a new folder begins.
const emptyGeneration = 1

// mayBePruned reports whether a generation up to last may be the first commit of a prune by
// release 1.1. Ends says where the archive ended at each generation whose root is known.
//
// Such a commit adds no offsets. So if offsets are missing between the roots just before and just
// after a generation, that generation had a root too, and the part with the root is lost.
func mayBePruned(ends map[int64]int64, last int64, held content.Spans) bool {
	for generation := int64(emptyGeneration + 1); generation < last; generation++ {
		if _, isKnown := ends[generation]; isKnown {
			continue
		}
		before := ends[generation-1]
		after, isKnown := ends[generation+1]
		if !isKnown || after <= before || len(held.Outside(format.Span{Start: before, Length: after - before})) == 0 {
			return true
		}
	}
	return false
}

// commonestFolder passes over parts that have strayed in from another folder.
func commonestFolder(labels []*format.PartLabel) format.FolderID {
	var commonest format.FolderID
	counts := map[format.FolderID]int{}
	for _, label := range labels {
		if label.Folder == (format.FolderID{}) {
			continue
		}
		counts[label.Folder]++
		if counts[label.Folder] >= counts[commonest] {
			commonest = label.Folder
		}
	}
	return commonest
}
