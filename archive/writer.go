package archive

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"hzip/archive/internal/problem"
	"hzip/archive/internal/store"
	"hzip/format"
)

// Writer writes an archive one entry at a time, in the manner of archive/tar. It
// compresses on all cores, and so must end with Close or Abort. Its first
// failure to write sticks.
type Writer struct {
	writing *writing
	path    string // of the open entry, if there is one
	err     error
}

// NewWriter starts an archive.
func NewWriter(w io.Writer, options WriteOptions) (*Writer, error) {
	out, err := options.newOutput(w)
	if err != nil {
		return nil, err
	}
	writing, err := startWriting(newRun(options.Observer), &options, out, nil)
	if err != nil {
		return nil, err
	}
	return &Writer{writing: writing}, nil
}

// WriteHeader starts an entry. A file's h.Size bytes must follow. A header that is
// refused, such as one whose path is absolute or holds "..", changes nothing.
func (w *Writer) WriteHeader(h *Header) error {
	e, err := h.entry()
	if err != nil {
		return cmp.Or(w.err, problem.At(h.Path, err))
	}
	w.endEntry()
	if w.err == nil {
		w.path, w.err = e.Path, w.writing.store.Begin(e, false)
	}
	return w.err
}

// Write adds data to the current file.
func (w *Writer) Write(p []byte) (n int, err error) {
	switch {
	case w.err != nil:
		return 0, w.err
	case w.path == "":
		return 0, errors.New("data comes before any header")
	}
	if n, err = w.writing.store.Write(p); errors.Is(err, store.ErrTooLong) {
		return n, problem.At(w.path, err)
	}
	w.err = err
	return n, err
}

func (w *Writer) endEntry() {
	if w.err != nil || w.path == "" {
		return
	}
	if left := w.writing.store.Left(); left > 0 {
		w.err = fmt.Errorf("%s: the last %d bytes were not written", w.path, left)
		return
	}
	w.path, w.err = "", w.writing.store.End(format.Complete)
}

// Close writes the index and the footer, unless there has been an error. It does
// not close the underlying writer.
func (w *Writer) Close() error {
	if w.writing == nil {
		return w.err
	}
	w.endEntry()
	_, err := w.writing.finish(&format.Manifest{Number: 1}, w.err)
	w.writing, w.err = nil, cmp.Or(err, fs.ErrClosed)
	return err
}

// Abort ends the Writer without a footer, so that what it has written cannot be taken
// for a whole archive. After Close it does nothing, so it can be deferred.
func (w *Writer) Abort() {
	w.err = cmp.Or(w.err, fs.ErrClosed)
	_ = w.Close() // it gives only that error back
}
