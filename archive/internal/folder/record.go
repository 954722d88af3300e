package folder

// This file finds the latest commit record, and what else the folder holds.

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/pipeline"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// manyParts is about as many as a server lists in one reply.
const manyParts = 1000

// purpose is what a folder is loaded for.
type purpose uint8

const (
	forRecord  purpose = iota // no inventory is taken
	forReading                // nor of a large folder on a server, if its top shows nothing odd
	forWriting
)

// load returns the folder as it is now.
func (f Folder) load(ctx context.Context, why purpose) (*view, error) {
	const attempts = 10
	for range attempts {
		top, err := f.list(ctx)
		if err != nil {
			return nil, err
		}
		v, err := f.loadListed(ctx, top, why)
		if err == nil && v.isPlain() {
			return v, nil
		}

		// Files only seem lost or unexplained if a writer has committed between our steps.
		now, listErr := f.list(ctx)
		switch {
		case listErr != nil:
			return nil, listErr
		case now.latest() == top.latest():
			return v, err
		case why == forReading:
			why = forRecord // a busy writer must not keep a reader waiting
		}
	}
	return nil, f.at(storage.ErrOvertaken)
}

// loadAfter is load for a writer, given a listing from just before the lock was taken. On a
// server that saves a request: a writer that came in between would have deleted the listed record.
func (f Folder) loadAfter(ctx context.Context, top listing) (*view, error) {
	if f.isDistant() && top.latest() > 0 {
		if v, err := f.loadListed(ctx, top, forWriting); err == nil && v.isPlain() {
			return v, nil
		}
	}
	return f.load(ctx, forWriting)
}

// isPlain reports whether the folder has its record, and nothing that the record does not explain.
func (v *view) isPlain() bool { return v.lost == nil && !v.inventory.keepsFiles() }

func (f Folder) loadListed(ctx context.Context, top listing, why purpose) (*view, error) {
	v, err := f.loadLatest(ctx, top, why)
	if err != nil {
		return nil, err
	}
	v.setAside = top.setAside
	return v, nil
}

// loadLatest reads the latest record of a listing, or makes one in its place.
func (f Folder) loadLatest(ctx context.Context, top listing, why purpose) (*view, error) {
	if top.isBare() {
		return emptyView(f), nil
	}
	record, stamp, err := f.readRecord(ctx, top.latest())
	switch {
	case problem.IsDamage(err):
		lost := fmt.Sprintf("its commit record %s is not sound", format.RecordName(top.latest()))
		return f.salvage(ctx, top, problem.Damaged(lost))
	case isGone(err):
		return f.withoutRecord(ctx, top)
	case err != nil:
		return nil, err
	}

	v := newView(f, record)
	v.stamp = stamp
	v.earlier = top.generations[:len(top.generations)-1]
	isCostly := f.isDistant() && len(record.Parts) > manyParts && len(v.earlier) == 0
	if why == forRecord || why == forReading && isCostly {
		return v, nil
	}
	if err := v.takeInventory(ctx); err != nil {
		return nil, err
	}
	if v.inventory.isBehind {
		return f.catchUp(ctx, v)
	}
	return v, nil
}

func emptyView(f Folder) *view {
	v := newView(f, new(format.Record))
	v.inventory = new(inventory)
	return v
}

func (v *view) takeInventory(ctx context.Context) error {
	present, _, err := v.folder.listParts(ctx)
	if err == nil {
		v.inventory, err = v.folder.takeInventory(ctx, v, present)
	}
	return err
}

// stamp is the start of a record's file. It has the checksum of the rest.
type stamp [format.PartDataOffset]byte

func (f Folder) readRecord(ctx context.Context, generation int64) (*format.Record, stamp, error) {
	if generation == 0 {
		return nil, stamp{}, fs.ErrNotExist
	}
	file, err := f.readFile(ctx, format.RecordName(generation), format.PartDataOffset+format.MaxPayload+1)
	if err != nil {
		return nil, stamp{}, err
	}
	record, err := parseRecordFile(file)
	if err == nil && record.Generation != generation {
		err = problem.Damaged("it has another's name")
	}
	if err != nil {
		return nil, stamp{}, f.at(err)
	}
	return record, stamp(file), nil
}

// readEarlierRecord returns nil for a record that cannot be understood.
func (f Folder) readEarlierRecord(ctx context.Context, generation int64) (*format.Record, error) {
	record, _, err := f.readRecord(ctx, generation)
	if problem.IsDamage(err) || errors.Is(err, format.ErrNewer) || isUnreadable(err) {
		return nil, nil
	}
	return record, err
}

// hasRecord reports whether the record of a generation is there, and is the one with the stamp.
func (f Folder) hasRecord(ctx context.Context, generation int64, want stamp) (bool, error) {
	var found stamp
	_, err := f.Store.ReadAt(ctx, format.RecordName(generation), found[:], 0)
	if isGone(err) {
		return false, nil
	}
	return found == want, err
}

func isGone(err error) bool { return errors.Is(err, fs.ErrNotExist) }

func isUnreadable(err error) bool { return fsys.IsUnreadable(err) || errors.Is(err, fs.ErrPermission) }

// readFile reads a file, or the first limit bytes of it.
func (f Folder) readFile(ctx context.Context, name string, limit int64) ([]byte, error) {
	size, err := f.Store.Size(ctx, name)
	if err != nil {
		return nil, err
	}
	file := make([]byte, min(size, limit))
	n, err := f.Store.ReadAt(ctx, name, file, 0)
	return file[:n], err
}

// withoutRecord tells a new folder from one that has lost its record. A writer commits an
// empty record before it stores the first part.
func (f Folder) withoutRecord(ctx context.Context, top listing) (*view, error) {
	exists, err := f.Exists(ctx)
	if err != nil {
		return nil, err
	}
	if !exists {
		return emptyView(f), nil
	}
	return f.salvage(ctx, top, problem.Damaged("its commit record is missing"))
}

// readLabels returns the labels that the named parts still have, by rising generation.
func (f Folder) readLabels(ctx context.Context, names []format.PartName, passesOver func(error) bool) ([]*format.PartLabel, error) {
	const readers = 8 // on a server, each label takes a round trip
	type job struct {
		name  format.PartName
		label *format.PartLabel
		err   error
	}
	threads := 1
	if f.isDistant() && len(names) > 1 {
		threads = readers
	}
	pool := pipeline.NewPool(threads)
	defer pool.Close()

	var labels []*format.PartLabel
	read := func(_ int, j *job) { j.label, j.err = f.readLabel(ctx, j.name) }
	stage := pipeline.NewStage(pool, 1, read, func(j *job) error {
		if j.label != nil && j.label.Part.Name == j.name {
			labels = append(labels, j.label)
		}
		if passesOver(j.err) {
			return nil
		}
		return j.err
	})
	for _, name := range slices.SortedFunc(slices.Values(names), compareNames) {
		if err := stage.Submit(&job{name: name}); err != nil {
			return nil, err
		}
	}
	err := stage.Drain()
	return labels, err
}

// readLabel returns nil if a part is too damaged to say what it holds.
func (f Folder) readLabel(ctx context.Context, name format.PartName) (*format.PartLabel, error) {
	const usualFooter = 64 << 10
	size, err := f.Store.Size(ctx, partPath(name))
	if err != nil {
		return nil, err
	}
	tail := make([]byte, min(size, usualFooter))
	tailAt := size - int64(len(tail))
	if _, err := f.Store.ReadAt(ctx, partPath(name), tail, tailAt); err != nil {
		return nil, err
	}
	if label, end := findLabel(tail, tailAt); label != nil && end == size {
		label.Part.Size = size
		return label, nil
	}

	file, err := f.readFile(ctx, partPath(name), format.MaxPartSize)
	if err != nil {
		return nil, err
	}
	mended, _, err := mend(ctx, file)
	if err != nil {
		return nil, err
	}
	label, _ := findLabel(mended, 0)
	if label == nil {
		label = guessLabel(mended, name)
	}
	if label != nil {
		label.Part.Size = max(int64(len(mended)), format.PartDataOffset+label.Part.Held())
	}
	return label, nil
}
