// Package stream reads an archive in one pass, by its headers.
//
// The reader looks one frame ahead (frames.go). Pages of headers become entries (entries.go),
// and blocks become the pieces of their data (pieces.go). A large file is known in full only
// after its data (large.go). Data that a hard link may need is set aside (keep.go).
package stream

import (
	"errors"
	"fmt"
	"io"

	"filippo.io/age"

	"hzip/archive/internal/content"
	"hzip/archive/internal/frames"
	"hzip/archive/internal/pipeline"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/seal"
	"hzip/format"
)

// ErrNoHead means that the preamble or the key after it is not sound.
var ErrNoHead = errors.New("the start of the archive is not sound")

// Reader feeds the entries of a stream and their data to the read pipeline.
type Reader struct {
	// FirstOnly stops at the first footer without asking what follows.
	FirstOnly bool
	// Manifest is set once it has been read.
	Manifest *format.Manifest
	// Recovery is the share of parity that the last frame stated.
	Recovery uint16

	features format.Features // of the preamble
	key      *seal.Key
	firstKey *frames.Found // the key frame, which is read before there is a Checker
	catalog  *format.Catalog

	log         *problem.Log
	check       Checker
	damageCount int // how often damage has been reported

	// The frames.
	scanner    *frames.Scanner
	ahead      *frame         // read by peek, and not yet taken
	ended      bool           // no frame is left to read
	block      *content.Block // the last one taken
	contentEnd int64          // the position up to which content has been taken, or given up for lost

	// The entries.
	queue   []format.Entry // read, and not yet returned by Next
	ordinal int64          // of the next header
	missing content.Spans  // ordinals whose headers are lost

	// The current entry.
	entry *format.Entry
	rest  content.Rest // its data that Piece has not yet given
	large openFile

	keeper
}

// NewReader reads the start of an archive.
func NewReader(r io.Reader, identities []age.Identity) (*Reader, error) {
	s := &Reader{scanner: frames.NewScanner(r, 0)}
	head, err := s.scanner.Peek(format.PreambleSize)
	if err != nil {
		return nil, err
	}
	features, err := format.ParsePreamble(head)
	switch {
	case errors.Is(err, format.ErrNewer):
		return nil, err
	case err != nil, features&format.InFolder != 0:
		return nil, ErrNoHead
	case features&format.Deduplicated != 0:
		return nil, fmt.Errorf("the archive holds backups, so %w", problem.ErrNeedsSeek)
	}
	s.scanner.Skip(format.PreambleSize)
	s.features = features
	return s, s.unlock(features, identities)
}

// unlock unwraps the key, whose frame must come right after the preamble.
func (r *Reader) unlock(features format.Features, identities []age.Identity) error {
	if encrypted, err := seal.Expect(features, identities); !encrypted || err != nil {
		return err
	}
	head, err := r.scanner.Peek(format.FrameHeaderSize)
	if err != nil {
		return err
	}
	if first, _ := format.ParseFrame(head); first.Type != format.FrameKey || first.Offset != format.PreambleSize {
		return ErrNoHead
	}
	found, err := r.scanner.Next(nil)
	if err != nil {
		return err
	}
	if found.Err != nil {
		return ErrNoHead
	}
	r.firstKey = &found
	r.key, err = seal.Unwrap(found.Payload, identities)
	return err
}

// Offset returns how many bytes have been read.
func (r *Reader) Offset() int64 { return r.scanner.Offset() }

// Gaps returns where the archive is partial, once its catalog has been read.
func (r *Reader) Gaps() []format.Gap {
	if r.catalog == nil {
		return nil
	}
	return r.catalog.Gaps
}

// Catalog returns nil until the catalog has been read, and after any damage.
func (r *Reader) Catalog() *format.Catalog { return r.catalog }

// Features returns those of the preamble.
func (r *Reader) Features() format.Features { return r.features }

// Key returns the archive's key, or nil if it is not encrypted.
func (r *Reader) Key() *seal.Key { return r.key }

// Start must be called before Next. The damage that the reader meets goes to log.
func (r *Reader) Start(log *problem.Log, check Checker) {
	r.log = log
	r.check = check
	if r.firstKey != nil {
		r.checkStored(r.firstKey)
	}
}

func (r *Reader) reportDamage(err error) {
	r.damageCount++
	r.log.Add(problem.Damage, "", err)
}

func (r *Reader) hasDamage() bool { return r.damageCount > 0 }

// Finish has nothing left to check: one pass meets every byte.
func (*Reader) Finish(*pipeline.Pool) error { return nil }
