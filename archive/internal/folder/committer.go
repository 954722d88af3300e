package folder

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"slices"
	"sync/atomic"

	"hzip/format"
)

// partsInFlight is how many parts are stored at once, while the next is filled.
const partsInFlight = 2

// committer stores parts and commits records in the background. Its steps end in the order
// in which they were begun, and once one has failed, no later one commits anything.
type committer struct {
	lock    *lock
	slots   chan struct{} // one for each part in flight
	buffers chan []byte   // of parts that are stored
	last    chan struct{} // closed when the last step has ended
	based   chan struct{} // closed when the last commit has ended
	failed  atomic.Pointer[error]
	writer  format.WriterID
	// confirmed is the last record that is known to be in place.
	confirmed atomic.Pointer[confirmedCommit]
	// mustKeep reports whether another history may need a part that this one has dropped.
	mustKeep func(format.PartName) bool

	// These belong to the step whose turn it is, or after wait to the caller.
	record      format.Record // with every part that is stored
	base        base
	unlisted    []format.PartName // parts that no record can list
	offered     []format.PartName // parts of a commit that may be in place, but is not confirmed
	withdrawn   base              // a record that was written, but is not confirmed
	deadRecords []int64           // to delete after the next commit
	committed   bool              // a record, by this committer
	isOvertaken bool
	keepsBase   bool // its base is of another history
	mayHold     bool // the folder may have a record that is not empty
}

type confirmedCommit struct {
	generation int64
	writer     format.WriterID
}

// newCommitter starts from a record that need not be the folder's. The parts that it lacks of
// the folder's record are dropped.
func newCommitter(l *lock, record format.Record) *committer {
	lineage := lineageOf(&record)
	record.Generation = max(record.Generation, l.record.Generation)
	lineage.Dropped = l.droppedBy(&record)
	record.Lineage = &lineage
	c := &committer{
		lock:        l,
		record:      record,
		writer:      format.WriterID(randomNumber()),
		mustKeep:    l.mustKeep(),
		deadRecords: slices.Clone(l.inventory.deadRecords),
		mayHold:     !l.isEmpty(),
		slots:       make(chan struct{}, partsInFlight),
		buffers:     make(chan []byte, partsInFlight+1),
		last:        make(chan struct{}),
	}
	if l.lost == nil {
		c.base = base{generation: l.record.Generation, stamp: l.stamp, seen: l.taken}
	}
	if l.unsound > 0 {
		c.deadRecords = append(c.deadRecords, l.unsound)
	}
	close(c.last)
	c.based = c.last
	c.confirmed.Store(&confirmedCommit{generation: record.Generation, writer: writerOf(l.record)})
	return c
}

// droppedBy returns the folder's parts that are useless once a record is committed.
func (l *lock) droppedBy(record *format.Record) []format.PartName {
	earlier := setOf(lineageOf(l.record).Dropped)
	dead := setOf(l.inventory.deadParts)
	wasListed := namesIn(l.record)
	listed := namesIn(record)
	dropped := filter(l.inventory.present, func(name format.PartName) bool {
		return !listed[name] && (wasListed[name] || dead[name] || earlier[name])
	})
	slices.SortFunc(dropped, compareNames)
	return dropped
}

func (l *lock) mustKeep() func(format.PartName) bool {
	kept := setOf(l.inventory.keptParts)
	relatives := filter(l.inventory.others, func(other history) bool { return other.folder == l.record.Folder })
	return func(name format.PartName) bool {
		return kept[name] || slices.ContainsFunc(relatives, func(other history) bool { return other.mayNeed(name) })
	}
}

func randomNumber() uint64 {
	var random [8]byte
	_, _ = rand.Read(random[:]) // documented never to fail
	return binary.LittleEndian.Uint64(random[:])
}

func (c *committer) failure() error {
	if err := c.failed.Load(); err != nil {
		return *err
	}
	return nil
}

func (c *committer) fail(err error) {
	if err != nil {
		c.failed.CompareAndSwap(nil, &err)
	}
}

func (c *committer) wait() error {
	<-c.last
	return c.failure()
}

func (c *committer) spareBuffer() []byte {
	select {
	case buf := <-c.buffers:
		return buf
	default:
		return nil
	}
}

// nextTurn returns what a new step must wait for, and what it must close when it ends.
func (c *committer) nextTurn() (before, own chan struct{}) {
	before = c.last
	c.last = make(chan struct{})
	return before, c.last
}

// isCommitting reports whether a commit has yet to end.
func (c *committer) isCommitting() bool {
	select {
	case <-c.based:
		return false
	default:
		return true
	}
}

// store finishes a part and stores it. It waits only if too many are in flight. The part that
// has a root also gets the change that will be committed next.
func (c *committer) store(ctx context.Context, file []byte, label format.PartLabel, recovery uint16, next *change) {
	c.slots <- struct{}{}
	before, own := c.nextTurn()
	label.Origin = &format.Origin{Writer: c.writer, Generation: label.Part.Name.Generation + 1}

	// A part's name says on which record it builds. If it were stored without that record, it
	// would say that a record is lost. So it waits for that record, or names an earlier one.
	based := c.based
	confirmed := c.confirmed.Load()
	mustWait := confirmed.generation == 0 || len(label.Head) > 0
	go func() {
		defer close(own)
		switch {
		case next != nil:
			// A root is stored last, so that it stands for a commit whose parts are all there.
			<-before
			c.describeCommit(&label, *next)
			confirmed = c.confirmed.Load()
		case mustWait:
			<-based
			confirmed = c.confirmed.Load()
		}
		label.Part.Name.Generation = confirmed.generation
		label.Origin.Base = confirmed.writer

		file, err := finishPart(file, &label, recovery)
		if err == nil {
			err = c.failure()
		}
		if err == nil {
			err = c.lock.held.Put(ctx, partPath(label.Part.Name), file)
		}
		select {
		case c.buffers <- file:
		default:
		}
		c.fail(err)
		<-c.slots

		<-before
		c.record.Parts = append(c.record.Parts, label.Part)
		c.unlisted = append(c.unlisted, label.Part.Name)
		if next != nil && err == nil && hasRoot(&label) && len(label.Part.Stretches) > 0 {
			// From now on another writer may complete this commit.
			c.offered = append(c.offered, c.unlisted...)
			c.unlisted = nil
		}
	}()
}

// describeCommit completes the origin of a commit's last part, once the others are stored.
func (c *committer) describeCommit(label *format.PartLabel, next change) {
	// This many ancestors bridge the commits whose parts a prune has deleted, or that had none.
	const ancestorsInLabel = 16
	record, dropped := c.nextRecord(next)
	record.Parts = append(slices.Clip(record.Parts), label.Part)
	label.Origin.Ancestry = record.Lineage.Ancestry.Latest(ancestorsInLabel)
	label.Origin.Dropped = dropped
	label.Origin.Freed = max(0, unheld(&record)-record.Lineage.Lost)
}

// commit has the next record written, once the parts so far are stored.
func (c *committer) commit(ctx context.Context, next change) {
	before, own := c.nextTurn()
	c.based = own
	go func() {
		defer close(own)
		<-before
		if c.failure() == nil {
			record, _ := c.nextRecord(next)
			c.fail(c.writeRecord(ctx, record))
		}
	}()
}
