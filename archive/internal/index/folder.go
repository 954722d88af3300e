package index

// This file opens a folder of parts. Its root says what a file's last footer would.

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"filippo.io/age"

	"hzip/archive/internal/cache"
	"hzip/archive/internal/frames"
	"hzip/archive/internal/payload"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/seal"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// Among an archive's findings, these stand for what has no offset.
const (
	recordOffset = -1 - iota
	headOffset
	lostManifestsOffset
)

const maxCachedLists = 16

// Folder is what only an archive in a folder has.
type Folder struct {
	storage.Parted
	Root *format.Root

	// These stand for the root's catalogs, and have no entries of their own.
	current, moved *Snapshot

	lists  *cache.Cache[format.TableRow, []format.Listed]
	faults *cache.Cache[format.PartName, *storage.Fault]
	survey atomic.Pointer[storage.Survey] // of all parts, once Faults has been called
	// lateRemarks are the remarks of the last survey.
	lateRemarks atomic.Pointer[[]storage.Remark]
}

func (a *Archive) openFolder(ctx context.Context, parted storage.Parted, identities []age.Identity) error {
	record := parted.Record()
	if lost := parted.LostRecord(); lost != nil {
		_ = a.Note(recordOffset, lost)
	}
	rootFrame, stored, err := wholeFrame(record.Root)
	if errors.Is(err, format.ErrNewer) {
		return err
	}
	if err != nil || rootFrame.Type != format.FrameRoot {
		return problem.Damaged("neither a commit record nor any part says which snapshots it has")
	}
	if err := a.readFolderHead(record.Head, rootFrame, identities); err != nil {
		return err
	}
	text, err := payload.Open(rootFrame, stored, a.Key)
	if err != nil {
		return err
	}
	root, err := payload.Parse(text, format.FrameRoot, format.ParseRoot)
	if err != nil {
		return err
	}

	if record.Lineage != nil && record.Lineage.Lost > 0 {
		root.Stale = true // a repair has no key, so it could not say that in the root
	}

	a.Recovery = root.Recovery
	a.Tail.Start = a.Size()
	a.Folder = &Folder{
		Parted: parted,
		Root:   root,
		lists:  cache.New[format.TableRow](cache.Options[[]format.Listed]{MaxItems: maxCachedLists}),
		faults: cache.New[format.PartName](cache.Options[*storage.Fault]{MaxItems: len(record.Parts)}),
	}
	if parted.LostRecord() != nil && rootFrame.Offset < a.Size() {
		if err := a.adoptManifestsAfter(ctx, rootFrame.Offset); err != nil {
			return err
		}
	}
	a.Folder.current = a.standIn(root.Current)
	a.Folder.moved = a.standIn(root.Moved)
	for s, err := range a.NewestFirst(ctx) {
		a.Last = s
		return err
	}
	return nil
}

// wholeFrame parses bytes that are one sound frame, and returns a copy of its payload.
func wholeFrame(b []byte) (format.Frame, []byte, error) {
	frame, err := format.ParseFrame(b)
	if err != nil {
		return frame, nil, err
	}
	stored := slices.Clone(b[format.FrameHeaderSize:])
	return frame, stored, frame.Check(stored)
}

func (a *Archive) readFolderHead(head []byte, root format.Frame, identities []age.Identity) (err error) {
	if len(head) == 0 && root.Flags&format.Sealed != 0 {
		return errKeyLost
	}
	a.Features = format.Deduplicated | format.Format2
	if len(head) > 0 {
		if a.Features, err = format.ParsePreamble(head); err != nil {
			return err
		}
	}
	if encrypted, err := seal.Expect(a.Features, identities); !encrypted || err != nil {
		return err
	}
	wrapped, err := wrappedKeyIn(head)
	if err == nil {
		a.Key, err = seal.Unwrap(wrapped, identities)
	}
	return err
}

// wrappedKeyIn returns nil for the head of a folder that is not encrypted.
func wrappedKeyIn(head []byte) ([]byte, error) {
	if len(head) == 0 {
		return nil, errKeyLost
	}
	features, err := format.ParsePreamble(head)
	if err != nil || features&format.Encrypted == 0 {
		return nil, err
	}
	frame, wrapped, err := wholeFrame(head[format.PreambleSize:])
	if err != nil || frame.Type != format.FrameKey {
		return nil, problem.Damaged("its key is not sound")
	}
	return wrapped, nil
}

// standIn returns a snapshot that has nothing but the tables of a catalog.
func (a *Archive) standIn(catalog format.Twin) *Snapshot {
	m := format.Manifest{Catalog: catalog, Start: a.Size(), Offset: a.Size()}
	return &Snapshot{Manifest: m, Archive: a, End: a.Size()}
}

// tableOwner returns the snapshot whose catalog says where the blocks of s are now.
func (s *Snapshot) tableOwner() *Snapshot {
	if f := s.Archive.Folder; f != nil && s.Offset < f.Root.Moved.Offset {
		return f.moved
	}
	return s
}

// TableOwners returns snapshots that have nothing but the root's catalogs.
func (f *Folder) TableOwners() []*Snapshot {
	return slices.DeleteFunc([]*Snapshot{f.current, f.moved}, func(s *Snapshot) bool { return s.Manifest.Catalog.Offset == 0 })
}

// lastCatalogOfFolder is LastWithCatalog. A catalog from before blocks were last moved is
// of no use: it lists content that is gone.
func (a *Archive) lastCatalogOfFolder(ctx context.Context) (*Snapshot, *format.Catalog, error) {
	f := a.Folder
	if f.Root.Current.Offset == 0 {
		return nil, nil, nil
	}
	if catalog, err := f.current.Catalog(ctx); err != nil || catalog != nil {
		return f.current, catalog, err
	}
	for s, err := range a.NewestFirst(ctx) {
		if err != nil {
			return nil, nil, err
		}
		if s.Offset < f.Root.Moved.Offset {
			break
		}
		if catalog, err := s.Catalog(ctx); err != nil || catalog != nil {
			return s, catalog, err
		}
	}
	if f.Root.Moved.Offset == 0 {
		return nil, nil, nil
	}
	catalog, err := f.moved.Catalog(ctx)
	if err != nil || catalog == nil {
		return nil, nil, err
	}
	return f.moved, catalog, nil
}

// scanners returns one for each unbroken stretch of frames from an offset on.
func (a *Archive) scanners(ctx context.Context, from int64) []*frames.Scanner {
	if a.Folder == nil {
		return []*frames.Scanner{a.Scan(ctx, from, a.Size())}
	}
	var held []format.Span
	for from < a.Size() {
		span, part := a.Folder.Locate(from)
		last := len(held) - 1
		switch {
		case part == nil:
			// A prune has freed these offsets.
		case last >= 0 && held[last].End() == from:
			held[last].Length += span.End() - from
		default:
			held = append(held, format.Span{Start: from, Length: span.End() - from})
		}
		from = span.End()
	}
	var all []*frames.Scanner
	for _, span := range held {
		all = append(all, a.Scan(ctx, span.Start, span.End()))
	}
	return all
}

// Fault returns what is wrong with a part, or nil. It reads the part only once.
func (f *Folder) Fault(ctx context.Context, part *format.Part) (*storage.Fault, error) {
	return f.faults.Get(ctx, part.Name, func() (*storage.Fault, error) { return f.CheckPart(ctx, part) })
}

// NoteFault adds a faulty part to the archive's findings.
func (a *Archive) NoteFault(fault storage.Fault) {
	offset := int64(headOffset)
	if len(fault.Part.Stretches) > 0 {
		offset = fault.Part.Stretches[0].Start
	}
	_ = a.Note(offset, fault.Err)
}

// IsInFaultyPart reports whether a frame lies in no part, or in one for which NoteFault was called.
func (a *Archive) IsInFaultyPart(frame format.Ref) bool {
	if a.Folder == nil {
		return false
	}
	_, part := a.Folder.Locate(frame.Offset)
	return part == nil || a.Has(part.Stretches[0].Start)
}

// Explained is Found. In a folder, all that was found in one faulty part is one finding,
// which names that part.
func (a *Archive) Explained(ctx context.Context) []problem.Finding {
	findings := a.Found()
	if a.Folder == nil {
		return findings
	}
	var explained []problem.Finding
	named := map[format.PartName]bool{}
	for _, finding := range findings {
		fault, _ := a.faultAt(ctx, finding.Offset) // without it the finding is only less exact
		switch {
		case fault == nil:
			explained = append(explained, finding)
		case !named[fault.Part.Name]:
			named[fault.Part.Name] = true
			explained = append(explained, problem.Finding{Offset: finding.Offset, Err: fault.Err})
		}
	}
	return explained
}

// IsRepairable reports whether repairing a folder would mend all that has been found in it.
func (a *Archive) IsRepairable(ctx context.Context) (hasParity, repairable bool, err error) {
	findings := a.Found()
	repairable = len(findings) > 0
	for _, finding := range findings {
		if finding.Offset == recordOffset && isBeyondRepair(finding.Err) {
			repairable = false
		}
		if finding.Offset == recordOffset || finding.Offset == headOffset {
			continue // each is made again from the other
		}
		var fault *storage.Fault
		if fault, err = a.faultAt(ctx, finding.Offset); err != nil {
			return false, false, err
		}
		hasParity = hasParity || fault != nil && fault.HasParity
		repairable = repairable && fault != nil && fault.Mendable
	}
	return hasParity || a.Recovery > 0, repairable, nil
}

// isBeyondRepair reports whether a lost record cannot be made again from the parts.
func isBeyondRepair(lost error) bool {
	var final interface{ BeyondRepair() }
	return errors.As(lost, &final)
}

// faultAt returns nil if an offset lies in a sound part, or in none.
func (a *Archive) faultAt(ctx context.Context, offset int64) (*storage.Fault, error) {
	if offset < 0 {
		return nil, nil
	}
	_, part := a.Folder.Locate(offset)
	if part == nil {
		return nil, nil
	}
	return a.Folder.Fault(ctx, part)
}

// errInFolder is for a file of a folder that is taken for an archive.
var errInFolder = fmt.Errorf("%w: it is one file of a folder of parts; name the folder", format.ErrNotArchive)
