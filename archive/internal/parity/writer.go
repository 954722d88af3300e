// Package parity adds recovery records to an archive and repairs from them.
package parity

import (
	"context"
	"errors"
	"io"

	"hzip/format"
)

// Writer passes one run of frames on.
type Writer struct {
	to     io.Writer
	offset int64
	share  uint16
}

// NewWriter starts a run at offset.
func NewWriter(w io.Writer, offset int64, share uint16) *Writer {
	return &Writer{w, offset, share}
}

// WriteFrame writes a whole frame, or the preamble.
func (w *Writer) WriteFrame(b []byte) error {
	n, err := w.to.Write(b)
	w.offset += int64(n)
	return err
}

// Offset returns where the next frame will start.
func (w *Writer) Offset() int64 { return w.offset }

// Flush protects all that was written.
func (w *Writer) Flush() error {
	if w.share > 0 {
		return errors.ErrUnsupported
	}
	return nil
}

// WriteFooter ends the run.
func (w *Writer) WriteFooter(b []byte) error { return w.WriteFrame(b) }

// Report says what Repair found.
type Report struct {
	Protected         bool
	Mended, Remaining []format.Span
}

// Repair writes the mended archive to dst.
func Repair(context.Context, io.Writer, io.ReaderAt, int64) (Report, error) {
	return Report{}, errors.ErrUnsupported
}
