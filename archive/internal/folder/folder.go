// Package folder keeps an archive as a folder of parts, in any storage.Store.
//
// A part is a file that holds some stretches of the archive's offsets, and never changes. A
// commit record lists the parts. A writer stores its parts, and then creates the record with
// the next generation, which fails if another writer has come first. Only then is anything
// deleted, and only what the record's history explains (inventory.go). This package sees stored
// bytes only, so it needs no key.
package folder

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// ErrOtherFiles is the error for a directory that is neither empty nor an archive.
var ErrOtherFiles = fmt.Errorf("%w: it is a directory that holds other files", format.ErrNotArchive)

// Folder is the storage.Place of a folder of parts.
type Folder struct {
	Store storage.Store
	// PartSize is the most of the archive that a part holds, unless one write is longer.
	// 0 means the default, which is also the limit.
	PartSize int64
	// LeastUnsaved is how much must have been written before a save is due. 0 means the default.
	LeastUnsaved int64
}

// Name implements storage.Place.
func (f Folder) Name() string { return f.Store.Name() }

// LocalFiles implements storage.Place.
func (f Folder) LocalFiles() []fsys.ID { return f.Store.LocalFiles() }

func (f Folder) at(err error) error { return problem.At(f.Name(), err) }

func (f Folder) partSize() int64 { return min(cmp.Or(f.PartSize, maxHeld), maxHeld) }

func partPath(name format.PartName) string { return storage.PartPath(name) }

func (f Folder) isDistant() bool { return f.frameCache() != nil }

// frameCache returns nil unless the folder is on a server.
func (f Folder) frameCache() storage.FrameCache {
	if distant, ok := f.Store.(storage.Distant); ok {
		return distant.FrameCache()
	}
	return nil
}

// listing is what a folder has at its top.
type listing struct {
	generations []int64 // of its records, rising
	hasParts    bool    // the directory for them
	hasOthers   bool
	setAside    []string // the other files that are histories which a repair has saved
}

func (l listing) isBare() bool { return len(l.generations) == 0 && !l.hasParts && !l.hasOthers }

func (l listing) latest() int64 {
	if len(l.generations) == 0 {
		return 0
	}
	return l.generations[len(l.generations)-1]
}

func (f Folder) list(ctx context.Context) (listing, error) {
	names, err := f.Store.List(ctx, "")
	var l listing
	for _, name := range names {
		generation, isRecord := format.ParseRecordName(name)
		switch {
		case isRecord:
			l.generations = append(l.generations, generation)
		case name == storage.PartsDir:
			l.hasParts = true
		case isSetAside(name):
			l.setAside = append(l.setAside, name+"/")
			l.hasOthers = true
		default:
			l.hasOthers = true
		}
	}
	slices.Sort(l.generations)
	return l, err
}

// listParts also reports whether anything else lies among them.
func (f Folder) listParts(ctx context.Context) (parts []format.PartName, hasOthers bool, err error) {
	names, err := f.Store.List(ctx, storage.PartsDir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, false, nil
	}
	for _, name := range names {
		if part, ok := format.ParsePartName(name); ok {
			parts = append(parts, part)
		} else {
			hasOthers = true
		}
	}
	return parts, hasOthers, err
}

// Exists reports whether the folder has a commit record or a part. One that is missing or
// empty has neither, and one with other files instead is ErrOtherFiles.
func (f Folder) Exists(ctx context.Context) (bool, error) {
	top, err := f.list(ctx)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	return f.isArchive(ctx, top)
}

func (f Folder) isArchive(ctx context.Context, top listing) (bool, error) {
	if top.latest() > 0 {
		return true, nil
	}
	if top.hasParts {
		parts, hasOthers, err := f.listParts(ctx)
		if err != nil || len(parts) > 0 {
			return err == nil, err
		}
		top.hasOthers = top.hasOthers || hasOthers
	}
	if top.hasOthers {
		return false, f.at(ErrOtherFiles)
	}
	return false, nil
}

// Open implements storage.Place.
func (f Folder) Open(ctx context.Context) (storage.View, error) {
	v, err := f.load(ctx, forReading)
	if err != nil {
		return nil, err
	}
	if v.isEmpty() && v.inventory != nil && v.inventory.pending != nil {
		// A writer will find an archive here, so a reader must not say that there is none.
		v = newView(f, v.inventory.pending)
	}
	if v.isEmpty() {
		return nil, f.at(errEmpty{})
	}
	v.writerAtWork = f.Store.IsLocked(ctx)
	return v, nil
}

// errEmpty is for a folder to which nothing has been committed.
type errEmpty struct{}

func (errEmpty) Error() string {
	return format.ErrNotArchive.Error() + ": it is a directory with no archive in it"
}

func (errEmpty) Unwrap() []error { return []error{format.ErrNotArchive, fs.ErrNotExist} }

// Lock implements storage.Place.
func (f Folder) Lock(ctx context.Context, create bool) (storage.Lock, error) {
	l, err := f.lockOneArchive(ctx, create)
	if err != nil {
		return nil, err
	}
	return l, nil
}

// lockOneArchive is lock for a writer that cannot be told which of two archives is meant.
func (f Folder) lockOneArchive(ctx context.Context, create bool) (*lock, error) {
	l, err := f.lock(ctx, create)
	if err != nil {
		return nil, err
	}
	if err := l.refuseToGuess(); err != nil {
		return nil, problem.Also(f.at(err), l.Unlock())
	}
	return l, nil
}

func (f Folder) lock(ctx context.Context, create bool) (*lock, error) {
	// Not even a lock is put among other files.
	top, err := f.list(ctx)
	if err != nil && (!create || !errors.Is(err, fs.ErrNotExist)) {
		return nil, err
	}
	exists, err := f.isArchive(ctx, top)
	if err != nil {
		return nil, err
	}
	if !exists && !create {
		return nil, f.at(errEmpty{})
	}
	held, err := f.Store.Lock(ctx)
	if err != nil {
		return nil, err
	}
	l := &lock{held: held, taken: time.Now().Round(0)}
	l.view, err = f.loadAfter(ctx, top)
	if err == nil && l.refuseToGuess() == nil {
		err = l.completePending(ctx)
	}
	if err == nil && l.isEmpty() && !create {
		err = f.at(errEmpty{})
	}
	if err != nil {
		return nil, problem.Also(err, held.Unlock())
	}
	return l, nil
}

// completePending writes the record of a commit that lacks nothing else. The commit may hold a
// finished snapshot, which a commit of our own in its place would cut off.
func (l *lock) completePending(ctx context.Context) (err error) {
	if l.inventory.pending == nil || l.lost != nil {
		return nil
	}
	// Only the present record proves dead the further parts that a killed writer of release 1.1 has left.
	pending := *l.inventory.pending
	pending.Lineage = new(*pending.Lineage)
	pending.Lineage.Dropped = l.droppedBy(&pending)

	c := newCommitter(l, *l.record)
	c.writer = writerOf(&pending)
	if err := c.writeRecord(ctx, pending); err != nil {
		return problem.Also(err, c.undo())
	}
	if l.view, err = l.folder.load(ctx, forWriting); err != nil {
		return err
	}
	l.wasCompleted = true
	return nil
}

// Create implements storage.Place.
func (f Folder) Create(ctx context.Context, replace bool) (storage.Update, error) {
	l, err := f.lockOneArchive(ctx, true)
	if err != nil {
		return nil, err
	}
	if !l.isEmpty() && !replace {
		return nil, problem.Also(f.at(fs.ErrExist), l.Unlock())
	}
	l.inventory.discardReplacements()
	u := l.startAfresh()
	u.ownsLock = true
	return u, nil
}

type lock struct {
	*view
	held  storage.StoreLock
	taken time.Time
}

func (l *lock) Append(ctx context.Context, offset int64) (storage.Update, error) {
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case l.lost != nil:
		return nil, l.folder.at(fmt.Errorf("%w; nothing can be changed until it is repaired", l.lost))
	case offset != l.Size():
		return nil, l.folder.at(errors.New("internal error: a folder can go on only from its end"))
	case l.isEmpty():
		return l.startAfresh(), nil
	}
	record := *l.record
	record.Parts = slices.Clone(record.Parts)
	return newUpdate(l, record), nil
}

func (l *lock) Replace(ctx context.Context, _ int64) (storage.Update, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return l.startAfresh(), nil
}

// startAfresh starts an update that has none of the folder's parts.
func (l *lock) startAfresh() *update {
	record := format.Record{Generation: l.record.Generation}
	record.Lineage = &format.Lineage{Ancestry: lineageOf(l.record).Ancestry}
	_, _ = rand.Read(record.Folder[:]) // documented never to fail
	u := newUpdate(l, record)
	u.isFresh = true
	return u
}

func (l *lock) Unlock() error { return l.held.Unlock() }
