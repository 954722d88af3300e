package folder

// This file writes a record, and deletes what that makes useless. The committer calls it.

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"slices"
	"time"

	"hzip/archive/internal/storage"
	"hzip/format"
)

// base is the record on which the next commit builds.
type base struct {
	generation int64 // 0 if the folder has none that is sound
	stamp      stamp
	seen       time.Time
}

// change is how the next record differs from the last, beside its new parts.
type change struct {
	end        int64
	head, root []byte
	isDead     func(*format.Part) bool // may be nil
}

// nextRecord returns the record that a change makes, and the parts that it takes off the list.
func (c *committer) nextRecord(next change) (_ format.Record, dropped []format.PartName) {
	record := c.record
	record.Generation++
	record.End = next.end
	record.Head = next.head
	record.Root = next.root
	lineage := *c.record.Lineage
	record.Lineage = &lineage
	lineage.Ancestry = lineage.Ancestry.With(record.Generation, c.writer)

	if next.isDead != nil {
		record.Parts = nil
		for _, part := range c.record.Parts {
			if next.isDead(&part) {
				dropped = append(dropped, part.Name)
			} else {
				record.Parts = append(record.Parts, part)
			}
		}
		lineage.Dropped = slices.Concat(lineage.Dropped, dropped)
	}
	if next.isDead != nil && !bytes.Equal(next.root, c.record.Root) {
		lineage.Lost = 0 // a prune has found that no snapshot needs those offsets
	}
	return record, dropped
}

// writeRecord commits a record. It counts only if its base is still there afterwards: the name
// is also free if other writers have used it and moved on, or if the folder has been replaced.
func (c *committer) writeRecord(ctx context.Context, record format.Record) error {
	f := c.lock.folder
	file, err := recordFile(&record)
	if err != nil {
		return f.at(err)
	}
	// Even a commit that has failed may be in place, so its parts must stay.
	c.offered = append(c.offered, c.unlisted...)
	c.unlisted = nil
	c.record = record

	// Looking first spares a folder that has been replaced even a moment with our record. On
	// a server it is worth a request only if some time has passed.
	const aWhile = 2 * time.Second
	if c.base.generation > 0 && (!f.isDistant() || time.Since(c.base.seen) > aWhile) {
		if err := c.checkBase(ctx); err != nil {
			return err
		}
	}
	err = c.lock.held.Commit(ctx, format.RecordName(record.Generation), file)
	if errors.Is(err, fs.ErrExist) {
		return c.overtaken()
	}
	c.mayHold = c.mayHold || record.End > 0
	if err != nil {
		return err
	}
	written := base{generation: record.Generation, stamp: stamp(file), seen: time.Now().Round(0)} // the wall clock counts sleep
	if err := c.checkBase(ctx); err != nil {
		c.withdrawn = written
		return err
	}

	if c.base.generation > 0 && !c.keepsBase {
		c.deadRecords = append(c.deadRecords, c.base.generation)
	}
	c.base = written
	c.offered = nil
	c.committed = true
	c.confirmed.Store(&confirmedCommit{generation: record.Generation, writer: c.writer})
	_ = c.removeDeadRecords(ctx) // they do no harm, and a sweep reports a failure
	return nil
}

// checkBase relies on this: a writer deletes records in rising order, and never the latest.
func (c *committer) checkBase(ctx context.Context) error {
	f := c.lock.folder
	var isThere bool
	var err error
	if c.base.generation > 0 {
		isThere, err = f.hasRecord(ctx, c.base.generation, c.base.stamp)
	} else {
		isThere, err = c.isFirstRecord(ctx)
	}
	if err == nil && !isThere {
		return c.overtaken()
	}
	return err
}

// isFirstRecord stands in for the base of a new folder, or of one that has lost its record. No
// other record may have appeared since the lock was taken, and the parts must still be there.
func (c *committer) isFirstRecord(ctx context.Context) (bool, error) {
	f := c.lock.folder
	top, err := f.list(ctx)
	isNew := func(generation int64) bool {
		return generation != c.lock.unsound && !slices.Contains(c.lock.earlier, generation)
	}
	if err != nil || !slices.Equal(filter(top.generations, isNew), []int64{c.record.Generation}) {
		return false, err
	}
	if len(c.lock.inventory.present) == 0 {
		return true, nil
	}
	names, _, err := f.listParts(ctx)
	return slices.Contains(names, c.lock.inventory.present[0]), err
}

func (c *committer) overtaken() error {
	c.mayHold = true
	c.isOvertaken = true
	return c.lock.folder.at(storage.ErrOvertaken)
}

func (c *committer) removeDeadRecords(ctx context.Context) error {
	slices.Sort(c.deadRecords)
	for len(c.deadRecords) > 0 {
		if err := c.lock.held.Remove(ctx, format.RecordName(c.deadRecords[0])); err != nil {
			return err
		}
		c.deadRecords = c.deadRecords[1:]
	}
	return nil
}

// sweep deletes the parts that the last record says are dropped, unless another history needs
// them. A writer that was still storing such a part can commit nothing any more.
func (c *committer) sweep(ctx context.Context) error {
	if !c.committed {
		return nil
	}
	if err := c.removeDeadRecords(ctx); err != nil {
		return err
	}
	var kept []format.PartName
	// The latest go first, so that an interrupted sweep leaves no root without its parts.
	for _, name := range slices.Backward(c.record.Lineage.Dropped) {
		if c.mustKeep(name) {
			kept = append(kept, name)
		} else if err := c.lock.held.Remove(ctx, partPath(name)); err != nil {
			return err
		}
	}
	c.record.Lineage.Dropped = kept
	return c.lock.held.Tidy(ctx)
}

// undoTimeout bounds the tidying after a failure or a cancel, which must not wait out every
// retry of a server that is gone. What is left, the next writer sweeps.
const undoTimeout = 10 * time.Second

// undo deletes the files that were stored in vain. If the folder holds nothing, its empty
// record goes too.
func (c *committer) undo() error {
	_ = c.wait() // the call that met the failure has reported it
	ctx, cancel := context.WithTimeout(context.Background(), undoTimeout)
	defer cancel()
	if c.isOvertaken {
		if err := c.removeOwnRecord(ctx, c.withdrawn); err != nil {
			return err
		}
	}
	// A root goes first, so that an interrupted undo leaves nothing that looks like a commit.
	for _, name := range slices.Backward(slices.Concat(c.refusedParts(ctx), c.unlisted)) {
		if err := c.lock.held.Remove(ctx, partPath(name)); err != nil {
			return err
		}
	}
	if c.mayHold || c.record.Generation == 0 {
		return nil
	}
	if names, _, err := c.lock.folder.listParts(ctx); err != nil || len(names) > 0 {
		return err
	}
	return c.lock.held.Remove(ctx, format.RecordName(c.record.Generation))
}

// removeOwnRecord leaves alone a record that another writer has put under the same name.
func (c *committer) removeOwnRecord(ctx context.Context, own base) error {
	if own.generation == 0 {
		return nil
	}
	if isOwn, err := c.lock.folder.hasRecord(ctx, own.generation, own.stamp); err != nil || !isOwn {
		return err
	}
	return c.lock.held.Remove(ctx, format.RecordName(own.generation))
}

// refusedParts returns the parts of a commit that has been overtaken, or none if that is not
// sure. The commit may count after all: a request that is sent twice finds the name taken by its
// own record, and the next writer may have completed the commit or built on it.
func (c *committer) refusedParts(ctx context.Context) []format.PartName {
	if !c.isOvertaken || len(c.offered) == 0 {
		return nil
	}
	f := c.lock.folder
	top, err := f.list(ctx)
	if err != nil {
		return nil
	}
	if top.latest() == 0 {
		return c.offered
	}
	now, _, err := f.readRecord(ctx, top.latest())
	if err != nil || kinshipOf(lineageOf(now).Ancestry, c.record.Generation, c.writer) == ancestor {
		return nil
	}
	listed := namesIn(now)
	return filter(c.offered, func(name format.PartName) bool { return !listed[name] })
}
