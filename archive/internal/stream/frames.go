package stream

import (
	"errors"
	"fmt"
	"io"

	"hzip/archive/internal/buffer"
	"hzip/archive/internal/content"
	"hzip/archive/internal/frames"
	"hzip/archive/internal/payload"
	"hzip/archive/internal/problem"
	"hzip/format"
)

// frame is a page or a block that has been read and not yet taken.
type frame struct {
	format.Frame
	page  *format.Page
	block *content.Block
	lead  format.Block
}

// isBlock reports whether f is a block. F is nil at the end of the archive.
func (f *frame) isBlock() bool { return f != nil && f.block != nil }

// peek returns the next page or block, or nil at the end. It deals with the
// other frames itself.
func (r *Reader) peek() (*frame, error) {
	for r.ahead == nil && !r.ended {
		err := r.readFrame()
		if problem.IsDamage(err) {
			r.reportDamage(err)
		} else if err != nil {
			return nil, err
		}
	}
	return r.ahead, nil
}

// readFrame reads one frame. A page or a block is left in r.ahead.
func (r *Reader) readFrame() error {
	head, err := r.scanner.Peek(format.FrameHeaderSize)
	if err != nil {
		return err
	}
	likely, _ := format.ParseFrame(head) // only to size the buffer
	buf := buffer.Get(likely.Length)
	found, err := r.scanner.Next(*buf)
	if found.GapErr != nil {
		r.reportDamage(found.GapErr)
	}
	if errors.Is(err, io.EOF) {
		r.ended = true
		if found.GapErr != nil {
			return nil // the gap, reported above, explains why there is no footer
		}
		return fmt.Errorf("%w: it ends at offset %d without a footer", format.ErrTruncated, r.Offset())
	}
	if err != nil {
		return err
	}

	r.Recovery = found.Recovery
	r.ended = errors.Is(found.Err, format.ErrTruncated) || found.Type == format.FrameFooter
	r.checkStored(&found)
	if found.Type == format.FrameBlock {
		return r.readBlock(&found, buf)
	}
	defer buffer.Put(buf)
	return r.readMetadata(&found)
}

func (r *Reader) checkStored(found *frames.Found) {
	if err := r.check.Stored(found); err != nil && !r.hasDamage() {
		r.reportDamage(err)
	}
}

func (r *Reader) readBlock(found *frames.Found, buf *[]byte) error {
	// Zeros stand in for what is cut off, so that the files ahead of the cut can be decoded.
	found.Payload = append(found.Payload, make([]byte, found.Length-len(found.Payload))...)
	lead, coded, damage := found.Block(r.key, r.contentEnd)
	switch {
	case lead.Length == 0:
		return damage
	case lead.Start < r.contentEnd || r.Manifest != nil:
		return frames.Misplaced(found.Frame)
	}
	if damage == nil {
		if err := r.check.Opened(found); err != nil {
			return err
		}
	}
	r.check.Block(format.BlockRow{Span: lead.Span, Frame: found.Ref})
	block := content.NewBlock(lead.Span, buf, func(dst []byte) error {
		return payload.DecodeBlock(dst, coded, damage)
	})
	r.ahead = &frame{Frame: found.Frame, lead: lead, block: block}
	return damage
}

func (r *Reader) readMetadata(found *frames.Found) error {
	if !found.Type.Known() {
		return found.Err
	}
	text, err := found.Text(r.key)
	if err != nil {
		return err
	}
	if err := r.check.Opened(found); err != nil {
		return err
	}
	switch found.Type {
	case format.FrameHeaders, format.FrameIndex:
		return r.readPage(found.Frame, text)
	case format.FrameBlockTable:
		return r.readBlockTable(found.Frame, text)
	case format.FrameCatalog:
		return r.readCatalog(found.Frame, text)
	case format.FrameManifest:
		return r.readManifest(found.Frame, text)
	case format.FrameFooter:
		return r.readFooter(found.Frame)
	}
	return nil
}

func (r *Reader) readPage(header format.Frame, text []byte) error {
	page, err := payload.Parse(text, format.FrameHeaders, payload.ParsePage)
	if err != nil {
		return err
	}
	r.check.Page(header, page)
	r.ahead = &frame{Frame: header, page: page}
	return nil
}

func (r *Reader) readBlockTable(header format.Frame, text []byte) error {
	if r.hasDamage() {
		return nil
	}
	return r.check.BlockTable(header, text)
}

func (r *Reader) readCatalog(header format.Frame, text []byte) error {
	if r.hasDamage() {
		return nil
	}
	catalog, err := payload.Parse(text, header.Type, format.ParseCatalog)
	if err != nil {
		return err
	}
	r.catalog = catalog
	return r.check.Catalog(header, catalog)
}

func (r *Reader) readManifest(header format.Frame, text []byte) error {
	manifest, err := format.ParseManifest(text)
	r.Manifest = manifest
	if err != nil || r.hasDamage() {
		return err
	}
	return r.check.Manifest(header, r.Manifest)
}

func (r *Reader) readFooter(footer format.Frame) error {
	if !r.hasDamage() {
		if err := r.check.Footer(footer); err != nil {
			return err
		}
	}
	if r.FirstOnly {
		return nil
	}
	return r.checkNothingFollows()
}

// checkNothingFollows fails if there are bytes after the footer.
func (r *Reader) checkNothingFollows() error {
	after, err := r.scanner.Peek(format.FrameHeaderSize)
	if len(after) == 0 || err != nil {
		return err
	}
	next, err := format.ParseFrame(after)
	switch {
	case errors.Is(err, format.ErrTruncated):
		return fmt.Errorf("%w after snapshot 1", err)
	case next.Offset == r.Offset() && next.Type != format.FrameFooter:
		return fmt.Errorf("that was snapshot 1, but a later one follows, and %w", problem.ErrNeedsSeek)
	}
	return problem.Damaged(fmt.Sprintf("stray bytes follow its footer at offset %d", r.Offset()))
}

// takeBlock makes the block that peek returned the current one.
func (r *Reader) takeBlock() {
	r.block.Release()
	r.block = r.ahead.block
	r.contentEnd = r.block.End()
	r.ahead = nil
}

// takePage consumes the page that peek returned.
func (r *Reader) takePage() *format.Page {
	page := r.ahead.page
	r.ahead = nil
	return page
}
