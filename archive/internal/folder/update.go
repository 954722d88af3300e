package folder

import (
	"cmp"
	"context"
	"io/fs"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/parity"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/storage"
	"hzip/format"
)

const (
	// maxHeld is the most of an archive that one part holds, unless that is one frame.
	maxHeld = 32 << 20

	// A save is due after a tenth more has been written, so that an interruption loses
	// about that much, within these bounds.
	leastUnsaved = 4 << 20
	mostUnsaved  = 1 << 30
)

// update fills one part after another in memory, and hands each to its committer. It is a
// storage.PartedUpdate.
type update struct {
	lock      *lock
	committer *committer
	ownsLock  bool // Create has taken it
	isFresh   bool // it has none of the folder's parts
	begun     bool
	ended     bool
	isSaved   bool // nothing has changed since the last Save

	id         format.FolderID
	generation int64 // of the last record that was handed over
	recovery   uint16
	head, root []byte
	headsToAdd int
	isDead     func(*format.Part) bool

	start, end int64 // offsets
	savedEnd   int64
	file       []byte // the part that is being filled; nil if there is none
	stretches  []format.Span
}

func newUpdate(l *lock, record format.Record) *update {
	return &update{
		lock:       l,
		committer:  newCommitter(l, record),
		id:         record.Folder,
		generation: record.Generation,
		head:       record.Head,
		root:       record.Root,
		start:      record.End,
		end:        record.End,
		savedEnd:   record.End,
	}
}

func (u *update) Name() string                        { return u.lock.folder.Name() }
func (u *update) LocalFiles() []fsys.ID               { return u.lock.LocalFiles() }
func (u *update) Size() int64                         { return u.end }
func (u *update) Restrict() (tooOpen bool, err error) { return u.lock.held.Restrict() }

func (u *update) SetRoot(root []byte) {
	u.root = root
	u.isSaved = false
}

func (u *update) DropParts(isDead func(*format.Part) bool) {
	u.isDead = isDead
	u.isSaved = false
}

func (u *update) Begin(ctx context.Context, head []byte, recovery uint16) error {
	u.begun = true
	u.recovery = recovery
	if !u.isFresh {
		u.headsToAdd = headCopies(u.head) - countHeads(u.lock.record)
		return nil
	}
	if u.lock.record.Generation == 0 {
		// With this, parts without a record always mean that one has been lost.
		u.generation++
		u.committer.commit(ctx, change{})
	}
	u.head = head
	return u.storeHeads(ctx, headCopies(head))
}

// headCopies says how many parts hold a head. Without a wrapped key all else is lost too.
func headCopies(head []byte) int {
	const copiesOfKey = 3
	if len(head) > format.PreambleSize {
		return copiesOfKey
	}
	return min(len(head), 1)
}

func countHeads(record *format.Record) int {
	return len(filter(record.Parts, func(part format.Part) bool { return len(part.Stretches) == 0 }))
}

// storeHeads gives the head parts of its own, so that no other part has to change with the keys.
func (u *update) storeHeads(ctx context.Context, count int) error {
	u.headsToAdd = 0
	for range count {
		u.file = startFile(nil)
		if err := u.handOver(ctx, format.PartLabel{Head: u.head}, nil); err != nil {
			return err
		}
	}
	return nil
}

func (u *update) SetHead(ctx context.Context, head []byte) error {
	if err := u.checkUsable(ctx); err != nil {
		return err
	}
	old := map[format.PartName]bool{}
	for _, part := range u.lock.record.Parts {
		old[part.Name] = part.Held() == 0
	}
	u.DropParts(func(part *format.Part) bool { return old[part.Name] })
	u.head = head
	if err := u.storeHeads(ctx, headCopies(head)-1); err != nil {
		return err
	}
	u.file = startFile(nil)
	return u.handOver(ctx, format.PartLabel{Head: head, Root: u.root}, new(u.change()))
}

func (u *update) Write(ctx context.Context, p []byte) error {
	if err := u.add(ctx, p, u.end); err != nil {
		return err
	}
	u.end += int64(len(p))
	return nil
}

// add puts the bytes of some offsets into the current part, or the next if they do not fit.
func (u *update) add(ctx context.Context, p []byte, offset int64) error {
	if err := u.checkUsable(ctx); err != nil {
		return err
	}
	// A folder of release 1.1 has its key in one part. The copies wait for a write, since a
	// prune on a full disk must commit without any.
	if len(p) > 0 {
		if err := u.storeHeads(ctx, u.headsToAdd); err != nil {
			return err
		}
	}
	// A longer part would get less than its share of parity.
	room := int(min(u.lock.folder.partSize(), parity.FullStripe(u.recovery)))
	if u.lock.folder.isDistant() && offset == u.end {
		room = min(room, int(u.saveStep())+format.MaxBlockSize/2) // it is sent even while no save is due
	}
	for len(p) > 0 {
		piece := p[:min(len(p), format.MaxPayload)] // a frame must not be split
		if len(u.file)-format.PartDataOffset+len(piece) > room {
			if err := u.EndPart(ctx); err != nil {
				return err
			}
		}
		u.isSaved = false
		u.makeRoom(len(piece))
		u.file = append(u.file, piece...)
		if last := len(u.stretches) - 1; last >= 0 && u.stretches[last].End() == offset {
			u.stretches[last].Length += int64(len(piece))
		} else {
			u.stretches = append(u.stretches, format.Span{Start: offset, Length: int64(len(piece))})
		}
		p = p[len(piece):]
		offset += int64(len(piece))
	}
	return nil
}

func (u *update) checkUsable(ctx context.Context) error {
	switch {
	case u.ended:
		return u.lock.folder.at(fs.ErrClosed)
	case ctx.Err() != nil:
		return ctx.Err()
	case !u.begun:
		return u.Begin(ctx, nil, 0)
	}
	return u.committer.failure()
}

// makeRoom lets a part that is not small have one of two sizes of buffer. Growing by small steps
// would leave several times as much behind, and the largest is slow to touch.
func (u *update) makeRoom(length int) {
	const small = 1 << 20
	if u.file == nil {
		u.file = startFile(u.committer.spareBuffer())
	}
	needed := len(u.file) + length
	if needed <= small || needed <= cap(u.file) {
		return
	}
	held := 2 * leastUnsaved
	if needed > held {
		held = maxHeld
	}
	withParity := held + held/format.WholeShare*min(int(u.recovery), format.WholeShare/2) + small/4
	u.file = append(make([]byte, 0, withParity), u.file...)
}

func (u *update) EndPart(ctx context.Context) error { return u.handOver(ctx, format.PartLabel{}, nil) }

func (u *update) EndLargePart(ctx context.Context) error {
	const smallShare = 32
	if int64(len(u.file)) < u.lock.folder.partSize()/smallShare {
		return nil
	}
	return u.EndPart(ctx)
}

// handOver completes a label for the current part, if there is one, and has that stored.
func (u *update) handOver(ctx context.Context, label format.PartLabel, next *change) error {
	if u.file == nil {
		return nil
	}
	label.Folder = u.id
	label.Part.Name = format.PartName{Generation: u.generation, Random: randomNumber()}
	label.Part.Stretches = u.stretches
	u.committer.store(ctx, u.file, label, u.recovery, next)
	u.file = nil
	u.stretches = nil
	return u.committer.failure()
}

// saveStep is how much may be written between two saves.
func (u *update) saveStep() int64 {
	least := cmp.Or(u.lock.folder.LeastUnsaved, leastUnsaved)
	return min(max(least, (u.savedEnd-u.start)/10), mostUnsaved)
}

// IsSaveDue does not queue one commit behind another on a server, where each takes round trips.
func (u *update) IsSaveDue() bool {
	mustQueue := u.lock.folder.isDistant() && u.committer.isCommitting()
	return !mustQueue && u.end-u.savedEnd >= u.saveStep()
}

func (u *update) change() change {
	return change{end: u.end, head: u.head, root: u.root, isDead: u.isDead}
}

func (u *update) Save(ctx context.Context, last []byte) error {
	if err := u.Write(ctx, last); err != nil {
		return err
	}
	next := u.change()
	if err := u.handOver(ctx, format.PartLabel{Root: u.root}, &next); err != nil {
		return err
	}
	u.generation++
	u.committer.commit(ctx, next)
	u.isDead = nil
	u.isSaved = true
	u.savedEnd = u.end
	return u.committer.failure()
}

func (u *update) Commit(ctx context.Context, last []byte) error {
	if !u.isSaved || len(last) > 0 || u.ended {
		if err := u.Save(ctx, last); err != nil {
			return err
		}
	}
	if err := u.committer.wait(); err != nil {
		return err
	}
	u.ended = true
	if err := u.lock.held.OpenUp(); err != nil || !u.ownsLock {
		return err
	}
	return problem.Also(u.Sweep(ctx), u.lock.Unlock())
}

func (u *update) Abort() error {
	var err error
	if !u.ended {
		u.ended = true
		err = u.committer.undo()
	}
	if u.ownsLock {
		return problem.Also(err, u.lock.Unlock())
	}
	return err
}

func (u *update) Sweep(ctx context.Context) error {
	if err := u.committer.wait(); err != nil {
		return err
	}
	return u.committer.sweep(ctx)
}

func (u *update) Stored() int64 { return u.committer.record.Stored() }

// ReadAt is slow, since it waits until all parts are stored.
func (u *update) ReadAt(ctx context.Context, p []byte, offset int64) (int, error) {
	if err := u.committer.wait(); err != nil {
		return 0, err
	}
	record := u.committer.record
	record.End = u.end
	n, err := newView(u.lock.folder, &record).ReadAt(ctx, p, offset)

	at := int64(format.PartDataOffset)
	for _, s := range u.stretches {
		from := max(s.Start, offset)
		to := min(s.End(), offset+int64(n))
		if from < to {
			copy(p[from-offset:to-offset], u.file[at+from-s.Start:])
		}
		at += s.Length
	}
	return n, err
}

var _ storage.PartedUpdate = (*update)(nil)
