package folder

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"hzip/archive/internal/problem"
	"hzip/archive/internal/storage"
	"hzip/format"
)

var errOpenCommit = errors.New("it has parts of a later commit, but not the last: either a writer was interrupted, or that part " +
	"is lost too, and with it the latest snapshot; if another copy has the part, bring it back before the next backup")

// RepairOptions say how to repair a folder.
type RepairOptions struct {
	// Into gets a whole copy, and the folder is left as it is. If it is nil, the folder is mended in place.
	Into *Folder
	// Replace lets the copy take the place of an earlier copy of the same archive.
	Replace bool
	// SetAside, if not nil, lets it replace a copy that went its own way too. It is first called
	// with the name of that copy's history, and must save that history elsewhere.
	SetAside func(history string) error
	// Private keeps a new copy for its owner alone.
	Private bool
	// History names the history to repair. The default is the one that readers use.
	History string
	// DiscardOthers deletes the parts and records of every other history. It works in place only.
	DiscardOthers bool
	Progress      func(bytes int64) // may be nil
}

// Repairs is what Repair has done.
type Repairs struct {
	HasParity bool
	// Mended and Remaining say what was wrong with each file.
	Mended, Remaining []error
	// Remarks say what the folder holds beside the history that was repaired.
	Remarks   []storage.Remark
	Discarded int // files
}

// Repair mends a folder's parts from their parity, and makes a lost record again.
func (f Folder) Repair(ctx context.Context, options RepairOptions) (_ Repairs, err error) {
	r := &repairer{RepairOptions: options}
	if r.inPlace() {
		r.to, err = f.lock(ctx, false)
	} else {
		err = r.openCopy(ctx, f)
	}
	if err != nil {
		return Repairs{}, err
	}
	defer func() { err = problem.Also(err, r.to.Unlock()) }()
	if r.inPlace() {
		err = r.prepareInPlace(ctx)
	} else {
		err = r.prepareCopy(ctx)
	}
	if err == nil {
		err = r.run(ctx)
	}
	if err != nil || r.Private {
		return r.Repairs, err
	}
	return r.Repairs, r.to.held.OpenUp()
}

type repairer struct {
	RepairOptions
	Repairs
	from    *view
	to      *lock
	changed bool // the record
}

func (r *repairer) inPlace() bool { return r.Into == nil }

func (r *repairer) run(ctx context.Context) error {
	record := *r.from.record
	record.Parts = slices.Clone(record.Parts)
	record.Lineage = new(lineageOf(r.from.record))
	if err := r.listLateParts(ctx, &record); err != nil {
		return err
	}
	for i := range record.Parts {
		if err := r.mendPart(ctx, &record.Parts[i]); err != nil {
			return err
		}
	}

	lost := r.from.lost
	if lost != nil && (len(record.Head) == 0 || len(record.Root) == 0 || r.from.mayLackRoot) {
		// A new record would hide that something is lost.
		r.Remaining = append(r.Remaining, lost)
		return nil
	}
	r.noteLosses(&record)
	if lost != nil {
		r.Mended = append(r.Mended, lost)
	}
	if r.inPlace() && lost == nil && !r.changed {
		return nil
	}
	return r.commit(ctx, record)
}

func (r *repairer) noteLosses(record *format.Record) {
	if lost := record.Lineage.Lost; lost > 0 {
		r.Remaining = append(r.Remaining, problem.Damaged(fmt.Sprintf(
			"a part is missing: %d bytes are in none of its parts, and no prune is known to have freed them", lost)))
	}
	if r.from.lacksCommit {
		r.Remaining = append(r.Remaining, problem.Damaged(
			"the last part of its latest commit is missing, so its latest snapshots are lost; their other parts are kept"))
	} else if r.from.endsInOpenCommit {
		r.Remarks = append(r.Remarks, storage.Remark{Severity: problem.Notice, Err: errOpenCommit})
	}
}

func (r *repairer) commit(ctx context.Context, record format.Record) error {
	c := newCommitter(r.to, record)
	next, _ := c.nextRecord(change{end: record.End, head: record.Head, root: record.Root})
	if r.inPlace() && r.from != r.to.view && !r.DiscardOthers {
		// The history that was in use becomes one of the others, and keeps all its files.
		next.Lineage.Dropped = nil
		c.deadRecords = nil
		c.keepsBase = true
	}
	if err := c.writeRecord(ctx, next); err != nil {
		return problem.Also(err, c.undo())
	}
	if r.DiscardOthers {
		return r.discardOthers(ctx, &next)
	}
	if !r.inPlace() && r.Replace {
		return c.sweep(ctx)
	}
	return nil
}

// listLateParts puts back on a record the lost parts that have turned up since it was made.
func (r *repairer) listLateParts(ctx context.Context, record *format.Record) error {
	lineage := record.Lineage
	if lineage.Lost == 0 || r.from.lost != nil || r.from.inventory == nil {
		return nil
	}
	labels, err := r.from.folder.readLabels(ctx, r.from.inventory.keptParts, isGone)
	if err != nil {
		return err
	}
	held := heldBy(record)
	for _, label := range slices.Backward(labels) {
		isOwn := label.Folder == record.Folder && kinshipOfPart(lineage.Ancestry, label) != diverged
		doesNotFit := func(span format.Span) bool { return span.End() > record.End || held.Touches(span) }
		if !isOwn || label.Part.Held() == 0 || slices.ContainsFunc(label.Part.Stretches, doesNotFit) {
			continue
		}
		record.Parts = append(record.Parts, label.Part)
		held = heldBy(record)
		lineage.Lost = max(0, lineage.Lost-label.Part.Held())
		r.Mended = append(r.Mended, faultIn(&label.Part, "was not listed").Err)
		r.changed = true
	}
	return nil
}

func (r *repairer) mendPart(ctx context.Context, part *format.Part) error {
	found, err := r.from.examine(ctx, part)
	if err != nil {
		return err
	}
	if r.Progress != nil {
		r.Progress(part.Size)
	}
	fault := found.fault
	switch {
	case fault == nil:
		r.HasParity = r.HasParity || recoveryOf(found.file) > 0
	case fault.Mendable:
		r.HasParity = r.HasParity || fault.HasParity
		r.Mended = append(r.Mended, fault.Err)
	default:
		r.HasParity = r.HasParity || fault.HasParity
		r.Remaining = append(r.Remaining, fault.Err)
	}

	isMended := fault != nil && fault.Mendable
	if isMended && !found.isWhole {
		if found.file, err = r.wrapAgain(found.file, part); err != nil {
			return err
		}
	}
	// In place, a part that cannot be mended wholly keeps every byte that it has.
	if found.file == nil || r.inPlace() && !isMended {
		return nil
	}
	if fault != nil && !isMended && r.Replace {
		// The folder that is replaced may be an earlier copy, with the last copy of this part's data.
		if there, err := r.to.examine(ctx, part); err != nil || there.hasData() {
			return err
		}
	}
	return r.to.held.Put(ctx, partPath(part.Name), found.file)
}

// wrapAgain makes a new label and parity for a part of which only the data is left.
func (r *repairer) wrapAgain(file []byte, part *format.Part) ([]byte, error) {
	held, _ := heldIn(file, part)
	label := format.PartLabel{Folder: r.from.record.Folder, Part: *part}
	if len(held) == 0 {
		label.Head = r.from.record.Head
	}
	if n := len(part.Stretches); n > 0 && part.Stretches[n-1].End() == r.from.record.End {
		label.Root = r.from.record.Root
	}
	whole, err := finishPart(append(startFile(nil), held...), &label, recoveryOf(file))
	r.changed = r.changed || label.Part.Size != part.Size
	*part = label.Part
	return whole, err
}

// recoveryOf returns the share of parity that a part's first frame states, or 0.
func recoveryOf(file []byte) uint16 {
	frame, _ := format.ParseFrame(file[min(len(file), format.PreambleSize):])
	return min(frame.Recovery, format.WholeShare)
}
