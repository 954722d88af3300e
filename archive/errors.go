package archive

import (
	"errors"

	"hzip/archive/internal/folder"
	"hzip/archive/internal/foreign"
	"hzip/archive/internal/index"
	"hzip/archive/internal/match"
	"hzip/archive/internal/opened"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/report"
	"hzip/archive/internal/seal"
	"hzip/archive/internal/storage"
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
	ErrNeedsSeek = problem.ErrNeedsSeek
	// ErrNoMatch means that a path or a pattern selects nothing.
	ErrNoMatch = match.ErrNoMatch
	// ErrNoSnapshot means that the archive has no snapshot of that number.
	ErrNoSnapshot = index.ErrNoSnapshot
	// ErrLimit means that the archive holds more than the caller allows.
	ErrLimit = problem.ErrLimit
	// ErrOtherFiles is the [ErrNotArchive] of a directory that is neither empty nor a folder of parts.
	ErrOtherFiles = folder.ErrOtherFiles
	// ErrMixed means that another folder has been copied into a folder, and that a call would have
	// to guess which of the two is meant. [RepairFolder] parts them.
	ErrMixed = folder.ErrMixed
	// ErrLocked means that another process is writing the archive.
	ErrLocked = storage.ErrLocked
	// ErrOvertaken means that another writer has committed to a folder first, and ErrPruned that
	// one has deleted a part that was being read. Nothing is damaged: make the call again.
	ErrOvertaken = storage.ErrOvertaken
	ErrPruned    = storage.ErrPruned

	// ErrPartial marks the notice that a snapshot lacks something of its sources.
	ErrPartial = report.ErrPartial
	// ErrTooOpen marks the notice that an archive shows others what they could not read in
	// the sources.
	ErrTooOpen = report.ErrTooOpen
)

// ForeignError is the [ErrNotArchive] of an input that [Import] can convert.
type ForeignError struct {
	Format string // in words, such as "zip"
}

func (e *ForeignError) Error() string { return (*opened.ForeignError)(e).Error() }

// Unwrap returns [ErrNotArchive].
func (*ForeignError) Unwrap() error { return ErrNotArchive }

// withForeignError lets callers find a ForeignError in an error from opening an archive.
func withForeignError(err error) error {
	inner, ok := errors.AsType[*opened.ForeignError](err)
	if !ok {
		return err
	}
	foreignErr := (*ForeignError)(inner)
	if err == error(inner) { //nolint:errorlint // it asks whether anything is wrapped around it
		return foreignErr
	}
	return &wrappedForeignError{error: err, foreign: foreignErr}
}

// wrappedForeignError keeps the words and the causes of an error, and adds a ForeignError.
type wrappedForeignError struct {
	error
	foreign *ForeignError
}

func (e *wrappedForeignError) Unwrap() []error { return []error{e.error, e.foreign} }
