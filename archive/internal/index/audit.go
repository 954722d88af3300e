package index

import (
	"bytes"
	"context"
	"errors"
	"io"

	"hzip/archive/internal/frames"
	"hzip/format"
)

// audit checks the frames of a run that reading by the index does not touch,
// and that the headers say what the index says. It keeps step with that reading
// and skips the blocks, so the archive is read once and nearly in order. A nil
// audit checks nothing.
type audit struct {
	ctx      context.Context
	snapshot *Snapshot
	scanner  *frames.Scanner // of the stretch before the next block
	buf      []byte
	done     bool

	contentEnd    int64
	firstPosition int64           // no block of the run lies before it
	next          format.BlockRow // ends the stretch; zero for the last one
	position      int64

	counting, comparing bool
	totals              format.Totals
	headers             []format.Entry
	ordinal             int64 // of the next header to be read
	opened              *format.Entry
	manifestSeen        bool
}

func newAudit(ctx context.Context, s *Snapshot) (*audit, error) {
	catalog, err := s.Catalog(ctx)
	if err != nil || catalog == nil || s.Salvaged {
		return nil, err // the survey has checked every frame
	}
	a := &audit{ctx: ctx, snapshot: s, scanner: frames.NewScanner(nil, 0), contentEnd: catalog.ContentEnd, firstPosition: catalog.ContentEnd, counting: true}
	for _, table := range catalog.BlockTables {
		if table.Frame.Offset >= s.Start {
			a.firstPosition = min(a.firstPosition, table.Start)
		}
	}
	// Whatever a one-pass reader would accept must agree with the index.
	a.comparing = s.Start == 0 && s.Archive.Features&format.Deduplicated == 0 && !s.Archive.headLost
	a.position = a.firstPosition
	return a, a.nextStretch(max(s.Start, format.PreambleSize))
}

func (a *audit) nextStretch(offset int64) error {
	end := a.snapshot.End
	a.next = format.BlockRow{}
	for row, err := range a.snapshot.Blocks(a.ctx, a.position) {
		if err != nil {
			return err
		}
		a.position = row.End()
		if row.Frame.Offset >= offset && row.Frame.End() <= end {
			a.next, end = row, row.Frame.Offset
			break
		}
		if row.Frame.Offset >= a.snapshot.Start {
			a.note(row.Frame.Offset, frames.Damaged("its block table is out of order"))
		}
	}
	a.scanner.Reset(a.snapshot.Archive.Range(a.ctx, offset, end), offset)
	return nil
}

func (a *audit) note(offset int64, damage error) {
	a.comparing = false
	_ = a.snapshot.Archive.Note(offset, damage)
}

func (a *audit) stopComparing() {
	if a != nil {
		a.counting, a.comparing = false, false
	}
}

func (a *audit) disagree(what string) {
	a.note(a.scanner.Offset(), frames.Damaged("its headers and its index disagree about "+what))
}

// compare takes the next entry of the index.
func (a *audit) compare(e *format.Entry) error {
	if a == nil {
		return nil
	}
	a.totals.Count(e)
	for a.comparing && len(a.headers) == 0 && !a.done {
		if err := a.step(); err != nil {
			return err
		}
	}
	if !a.comparing {
		return nil
	}
	if len(a.headers) == 0 || !a.headers[0].Equal(e) {
		a.disagree(e.Path)
		return nil
	}
	a.headers = a.headers[1:]
	return nil
}

func (a *audit) finish() error {
	for {
		if a.comparing && len(a.headers) > 0 {
			a.disagree(a.headers[0].Path)
		}
		if a.done {
			break
		}
		if err := a.step(); err != nil {
			return err
		}
	}
	if a.comparing && a.opened != nil {
		a.disagree(a.opened.Path)
	}
	if a.counting && a.totals != a.snapshot.Totals {
		a.note(a.snapshot.Offset, frames.Damaged("its manifest and its index disagree about the totals"))
	}
	return nil
}

func (a *audit) step() error {
	found, err := a.scanner.Next(a.buf)
	if found.GapErr != nil {
		a.note(found.Gap.Start, found.GapErr)
	}
	if errors.Is(err, io.EOF) {
		a.done = a.next.Length == 0
		if a.done {
			return nil
		}
		return a.nextStretch(a.next.Frame.End())
	}
	if err == nil {
		a.buf, err = found.Payload, a.check(&found)
	}
	if frames.IsDamage(err) {
		a.note(found.Offset, err)
		return nil
	}
	return err
}

func (a *audit) check(found *frames.Found) error {
	if !found.Type.Known() {
		return found.Err
	}
	s := a.snapshot
	text, err := found.Text(s.Archive.Lock.Key)
	if err != nil {
		return err
	}
	belongs := !a.manifestSeen
	switch found.Type {
	case format.FrameBlock:
		belongs = false // the table lists every block, and those are skipped
	case format.FrameKey:
		belongs = belongs && bytes.Equal(text, s.Archive.Lock.Wrapped)
	case format.FrameManifest:
		belongs, a.manifestSeen = found.Ref == s.At.Ref, true
	case format.FrameFooter:
		belongs = found.Ref == format.Ref{Offset: s.At.Copy, Length: s.At.Length, Sum: s.At.Sum}
	case format.FrameParity:
		belongs = true
	}
	if !belongs {
		return frames.Misplaced(found.Frame)
	}
	if found.Type == format.FrameHeaders && a.comparing {
		return a.takeHeaders(text)
	}
	return nil
}

func (a *audit) takeHeaders(text []byte) error {
	page, err := frames.Parse(text, format.FrameHeaders, frames.ParsePage)
	if err != nil {
		return err
	}
	first, opened := &page.Entries[0], a.opened
	a.opened = nil
	switch {
	case page.Ordinal != a.ordinal || opened != nil && !page.Closes(opened):
		a.disagree(first.Path)
	case first.Status == format.Open:
		a.opened = first
	default:
		a.headers, a.ordinal = page.Entries, a.ordinal+int64(len(page.Entries))
	}
	return nil
}
