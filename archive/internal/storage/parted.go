package storage

import (
	"context"
	"errors"

	"hzip/archive/internal/problem"
	"hzip/format"
)

var (
	// ErrOvertaken means that another writer has committed first, although the lock was held.
	ErrOvertaken = errors.New("another backup or prune has changed it meanwhile; run this again")
	// ErrPruned means that a part which a reader needs has been deleted since it began.
	ErrPruned = errors.New("it was pruned while it was being read; run this again")
)

// Parted is a View or a Lock of a folder of parts. Its offsets have gaps, where a prune has
// freed them. Those read as zeros, and so does what a missing or short part should hold.
type Parted interface {
	Reader
	// Record must not be changed.
	Record() *format.Record
	// LostRecord returns the damage if Record had to be made from the parts' labels.
	LostRecord() error
	// Remarks says what the folder holds beside this archive. Every command passes them on.
	Remarks() []Remark
	// KeepsOtherFiles reports whether the folder has parts or records that are not this
	// archive's, and that no writer will delete. They may hold what the archive has removed.
	KeepsOtherFiles() bool
	// Locate returns the stretch of one part that an offset lies in, or else the gap and nil.
	Locate(offset int64) (format.Span, *format.Part)
	// Survey lists the folder, and compares that with the record. Unless thorough, it
	// leaves the sizes of small parts alone, of which there may be very many.
	Survey(ctx context.Context, thorough bool) (Survey, error)
	// CheckPart reads all of a part. It returns nil if that is sound.
	CheckPart(ctx context.Context, part *format.Part) (*Fault, error)
	// CheckAsRead makes the first read of each part fetch and check all of it, so that
	// CheckPart need not fetch it again.
	CheckAsRead() (stop func())
}

// Survey is what listing a folder has shown.
type Survey struct {
	Faults []Fault
	// Strays counts the parts that the record does not list.
	Strays int
	// Remarks are set only if opening the folder has not listed it.
	Remarks []Remark
}

// Remark is something in a folder that a user should hear of.
type Remark struct {
	Severity problem.Severity
	Err      error
}

// LogRemarks adds each remark to a log, under no path.
func LogRemarks(log *problem.Log, remarks []Remark) {
	for _, remark := range remarks {
		log.Add(remark.Severity, "", remark.Err)
	}
}

// Fault is a part that is missing, short, foreign or damaged.
type Fault struct {
	Part *format.Part
	Err  error // it names the part, and is damage
	// These are known only to CheckPart.
	HasParity, Mendable bool
}

// PartedUpdate is an Update of a folder of parts. Each Write should be whole frames, since
// a part ends only between two.
type PartedUpdate interface {
	Update
	Saver
	// Begin must come first. A new folder gets head, and every new part that share of parity.
	Begin(ctx context.Context, head []byte, recovery uint16) error
	// SetHead makes the next commit give the folder another head. Nothing may have been written.
	SetHead(ctx context.Context, head []byte) error
	// SetRoot gives the root frame for the next Save or Commit.
	SetRoot(root []byte)
	// IsSaveDue reports whether an interruption would now lose enough to be worth a Save.
	IsSaveDue() bool
	// Sweep deletes what the last commit has made useless, and what interrupted writers have
	// left. It may follow Commit.
	Sweep(ctx context.Context) error

	// EndPart makes the next bytes start a new part.
	EndPart(ctx context.Context) error
	// EndLargePart is EndPart, unless the current part is small.
	EndLargePart(ctx context.Context) error
	// Carry copies some stretches of a part, which must be whole frames, into a new one. They
	// keep their offsets.
	Carry(ctx context.Context, part *format.Part, keep []format.Span) error
	// DropParts leaves out of the next Save or Commit the parts for which isDead is true.
	DropParts(isDead func(*format.Part) bool)
	// Stored returns the size of the parts, as of the last Sweep.
	Stored() int64
}
