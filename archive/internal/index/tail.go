package index

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"hzip/archive/internal/frames"
	"hzip/format"
)

// ErrUnfinished marks what a backup that was interrupted, or is still running,
// has left after the last snapshot.
var ErrUnfinished = errors.New("a backup did not finish")

// Tail is what follows the last committed snapshot.
type Tail struct {
	format.Span
	// Err is nil if the archive ends as it should. If it is not damage, it wraps
	// ErrUnfinished.
	Err error
	// Disposable means that the tail is the flawless start of a run, and so was
	// never committed. Any other tail may be a snapshot whose end is damaged.
	Disposable bool
	// HasFrames means that something can be salvaged from the tail.
	HasFrames bool
	// Missing is what a writer must append before its run, if it keeps the tail:
	// the rest of the last frame.
	Missing []byte
}

// Unborn reports whether a file is empty, or is a first backup that was cut off
// before the end of its first frame.
func Unborn(r io.ReaderAt, size int64) (bool, error) {
	head := make([]byte, min(size, format.PreambleSize+format.FrameHeaderSize))
	if err := frames.NewFile(r, size).Fill(head, 0); err != nil || size == 0 {
		return err == nil, err
	}
	features, err := format.ParsePreamble(head)
	if err != nil || features&format.Deduplicated == 0 {
		return errors.Is(err, format.ErrTruncated), nil
	}
	first, err := format.ParseFrame(head[format.PreambleSize:])
	return errors.Is(err, format.ErrTruncated) || err == nil && first.End() > size, nil
}

// footerEvidence is how much of a footer shows its type. Whoever wrote that
// much had synced all the rest.
const footerEvidence = 5

func (a *Archive) readTail(ctx context.Context, writerAtWork bool) error {
	for end := a.Size(); ; {
		s, frame, err := a.lastOwnManifest(ctx, end)
		if err != nil {
			return err
		}
		committed := s != nil && frame.Type == format.FrameFooter
		if s != nil && !committed {
			if committed, err = a.judgeFooter(s, frame); err != nil {
				return err
			}
		}
		if committed {
			a.Last, a.Recovery, a.Tail.Start = s, frame.Recovery, s.End
		}
		if committed || s == nil {
			break
		}
		end = s.Start
	}
	a.Tail.Length = a.Size() - a.Tail.Start
	if a.Tail.Length > 0 && a.Tail.Missing == nil {
		a.Tail.Disposable = true
		if !writerAtWork {
			if err := a.judgeTail(ctx); err != nil {
				return err
			}
		}
	}
	a.Tail.Err = a.describeTail()
	return nil
}

// judgeFooter looks at the place where a manifest's footer belongs, and reports
// whether a footer was written there. If so it sets where s ends, and leaves in
// a.Tail.Missing the part of the footer that the file lacks.
func (a *Archive) judgeFooter(s *Snapshot, manifest format.Frame) (bool, error) {
	footer := make([]byte, manifest.End()-manifest.Offset)
	if err := a.Fill(footer, manifest.Offset); err != nil {
		return false, err
	}
	at, present := manifest.End(), make([]byte, len(footer))
	for {
		present = present[:max(0, min(int64(len(footer)), a.Size()-at))]
		if err := a.Fill(present, at); err != nil {
			return false, err
		}
		frame, err := format.ParseFrame(present)
		if errors.Is(err, format.ErrTruncated) && (len(present) < footerEvidence || present[footerEvidence-1] == byte(format.FrameParity)) {
			return false, nil
		}
		if err != nil || frame.Offset != at || frame.Type != format.FrameParity {
			break
		}
		at = frame.End()
	}
	manifest.Type, manifest.Offset = format.FrameFooter, at
	manifest.Put(footer)
	s.At.Copy, s.End = at, at+int64(len(present))
	a.Tail.Missing = footer[len(present):]
	if bytes.HasPrefix(footer, present) && len(present) < len(footer) {
		s.End = at
		return true, nil
	}
	if len(present) == len(footer) {
		a.Tail.Missing = nil
	}
	_ = a.Note(at, frames.Damaged(fmt.Sprintf("the footer of snapshot %d, at offset %d, is not sound", s.Number, at)))
	return true, nil
}

func (a *Archive) judgeTail(ctx context.Context) error {
	t := &a.Tail
	t.Disposable = !a.Shifted() && (t.Start > 0 || !a.headLost)
	for found, err := range a.Scan(ctx, max(t.Start, format.PreambleSize), a.Size()).Frames() {
		if err != nil {
			return err
		}
		// Only the end of the file may cut a header short, and a sound footer
		// that Open did not take is one that cannot be read.
		cutHeader := errors.Is(found.GapErr, format.ErrTruncated)
		if found.GapErr != nil && !cutHeader || errors.Is(found.Err, format.ErrDamaged) || found.Type == format.FrameFooter {
			t.Disposable = false
		}
		t.HasFrames = t.HasFrames || found.Type == format.FrameHeaders || found.Type == format.FrameIndex
		if found.Offset > 0 && found.End() > a.Size() {
			t.Missing = make([]byte, found.End()-a.Size())
		}
	}
	return nil
}

func (a *Archive) describeTail() error {
	t := &a.Tail
	cutFooter := a.Last != nil && t.Start == a.Last.At.Copy
	switch {
	case t.Length == 0:
		return nil
	case !t.Disposable && !cutFooter && a.Last == nil:
		return frames.Damaged("it has no footer, so its end is damaged or cut off")
	case !t.Disposable && !cutFooter:
		return frames.Damaged(fmt.Sprintf("the %d bytes after snapshot %d are not a sound snapshot", t.Length, a.Last.Number))
	case a.Last == nil:
		return fmt.Errorf("%w: it ends at offset %d without a footer", format.ErrTruncated, a.Size())
	case cutFooter && a.Last.Features&format.Deduplicated == 0:
		return fmt.Errorf("%w inside its footer", format.ErrTruncated)
	case cutFooter:
		return fmt.Errorf("%w, or the archive is cut short: the footer of snapshot %d is incomplete", ErrUnfinished, a.Last.Number)
	}
	return fmt.Errorf("%w, or the archive is cut short: %d bytes follow snapshot %d", ErrUnfinished, t.Length, a.Last.Number)
}
