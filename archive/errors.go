package archive

import (
	"errors"

	"hzip/archive/internal/foreign"
	"hzip/archive/internal/index"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/seal"
	"hzip/archive/internal/selection"
	"hzip/archive/internal/stream"
	"hzip/format"
)

// The errors to test for with [errors.Is].
var (
	// ErrIncomplete means that a call finished, but met problems.
	ErrIncomplete = problem.ErrIncomplete

	// ErrNotArchive means that the input is not an hzip archive at all.
	ErrNotArchive = format.ErrNotArchive
	// ErrDamaged means that bytes of the archive are wrong.
	ErrDamaged = format.ErrDamaged
	// ErrTruncated means that the end of the archive is missing.
	ErrTruncated = format.ErrTruncated
	// ErrUnsafe marks an entry that must not be unpacked, such as one that would reach
	// outside the destination.
	ErrUnsafe = problem.ErrUnsafe
	// ErrUnfinished marks the warning that an interrupted backup has left bytes after
	// the last snapshot.
	ErrUnfinished = index.ErrUnfinished
	// ErrNewer means that the archive needs a later release.
	ErrNewer = format.ErrNewer
	// ErrKey means that a key is wrong, is missing, or was given for an archive
	// that is not encrypted.
	ErrKey = seal.ErrKey

	// ErrNotConvertible means that the input of [Import] is neither a tar nor a zip.
	ErrNotConvertible = foreign.ErrUnknown
	// ErrNeedsSeek means that the input cannot be read in one pass.
	ErrNeedsSeek = stream.ErrNeedsSeek
	// ErrNoMatch means that a path or a pattern selects nothing.
	ErrNoMatch = selection.ErrNoMatch
	// ErrNoSnapshot means that the archive has no snapshot of that number.
	ErrNoSnapshot = index.ErrNoSnapshot
	// ErrLimit means that the archive holds more than the caller allows.
	ErrLimit = problem.ErrLimit
	// ErrLocked means that another process is writing the archive.
	ErrLocked = errors.New("another backup or prune is writing it")
)

// ForeignError is the [ErrNotArchive] of an input that [Import] can convert.
type ForeignError struct {
	Format string // in words, such as "zip"
}

func (e *ForeignError) Error() string { return ErrNotArchive.Error() + " but looks like a " + e.Format }

// Unwrap returns [ErrNotArchive].
func (*ForeignError) Unwrap() error { return ErrNotArchive }

// sayForeign makes ErrNotArchive more exact, given the input's first bytes.
func sayForeign(err error, head []byte) error {
	if kind := foreign.Sniff(head); kind != foreign.Unknown && errors.Is(err, ErrNotArchive) {
		return &ForeignError{kind.String()}
	}
	return err
}
