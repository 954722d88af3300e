// Package direct makes a tar or a zip a source of the read pipeline, so that it meets the
// same guards as an archive of ours. Nothing is converted.
//
// Members come in their order (entries.go), and their data in pieces (pieces.go). Where an
// earlier member is called for, a file is read again (reread.go), while a pipe has only
// what was set aside (keep.go).
package direct

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"

	"hzip/archive/internal/extract"
	"hzip/archive/internal/foreign"
	"hzip/archive/internal/fsys"
	"hzip/archive/internal/input"
	"hzip/archive/internal/opened"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/report"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// ErrUnknown is the error for an input that is no archive of any kind.
var ErrUnknown = fmt.Errorf("%w, and %w", format.ErrNotArchive, foreign.ErrUnknown)

// Archive is an opened.Source that serves one reading at a time, and must be closed.
type Archive struct {
	kind    foreign.Kind
	options foreign.Options
	local   []fsys.ID

	file      *io.SectionReader // nil for a pipe
	copied    *fsys.Spool       // behind file, for a zip that came from a pipe
	pipe      io.Reader         // nil once it has been used
	pipeCount report.CountingWriter

	reading *entries // the latest
}

// Open reads the start of a tar or zip. If r is a file, it can be read any number of times.
func Open(ctx context.Context, r io.Reader, options foreign.Options) (*Archive, error) {
	a := &Archive{options: options}
	if file, ok := r.(foreign.Seekable); ok {
		r = foreign.RestOf(file)
		a.local = storage.Borrow(file, 0).LocalFiles()
	}
	var err error
	if file, ok := r.(*io.SectionReader); ok {
		err = a.openFile(file)
	} else {
		err = a.openPipe(ctx, r)
	}
	if err == nil && a.kind == foreign.Unknown {
		err = ErrUnknown
	}
	if err != nil {
		return nil, problem.Also(err, a.Close())
	}
	return a, nil
}

func (a *Archive) openFile(file *io.SectionReader) (err error) {
	a.file = file
	a.kind, err = foreign.KindOfFile(file)
	return err
}

func (a *Archive) openPipe(ctx context.Context, r io.Reader) error {
	a.pipeCount.To = io.Discard
	buffered := bufio.NewReader(io.TeeReader(input.Strict(r), &a.pipeCount))
	head, err := buffered.Peek(foreign.SniffSize)
	if err != nil && !input.IsEnd(err) {
		return err
	}
	isProgram := foreign.IsProgram(head)
	if a.kind, err = foreign.SniffStream(ctx, buffered); err != nil {
		return err
	}
	mayBeZip := a.kind == foreign.Zip || a.kind == foreign.Unknown && isProgram
	if !mayBeZip {
		a.pipe = buffered
		return nil
	}

	// Only the directory at its end says what a zip holds.
	if a.copied, err = fsys.NewSpool(); err != nil {
		return err
	}
	if _, err := io.Copy(a.copied, input.Cancelable(ctx, buffered)); err != nil {
		return fmt.Errorf("setting the zip aside: %w", err)
	}
	return a.openFile(io.NewSectionReader(a.copied, 0, a.copied.Size()))
}

// Kind returns the archive's format.
func (a *Archive) Kind() foreign.Kind { return a.kind }

// IsFile reports whether the archive can be read more than once.
func (a *Archive) IsFile() bool { return a.file != nil }

// bytes returns the archive from its start.
func (a *Archive) bytes() (io.Reader, error) {
	if a.file != nil {
		return io.NewSectionReader(a.file, 0, a.file.Size()), nil
	}
	pipe := a.pipe
	a.pipe = nil
	if pipe == nil {
		return nil, errors.New("the stream has been read already")
	}
	return pipe, nil
}

// Begin implements opened.Source.
func (a *Archive) Begin(ctx context.Context, log *problem.Log, request opened.Request) (extract.Source, error) {
	if err := a.endReading(); err != nil {
		return nil, err
	}
	a.reading = &entries{log: log}
	if !a.IsFile() {
		a.reading.recaller = newKeeper()
		return a.reading, a.reading.start(ctx, a)
	}
	again := newRereader(ctx, a)
	a.reading.recaller = again
	if request.Paths == nil {
		return a.reading, a.reading.start(ctx, a)
	}
	return lookup{entries: a.reading}, again.findPaths(request.Paths, log)
}

// End implements opened.Source. Damage has been reported where it was met.
func (*Archive) End(*problem.Log) {}

// LocalFiles implements opened.Source.
func (a *Archive) LocalFiles() []fsys.ID { return a.local }

// Manifest implements opened.Source. It tells only whether the archive holds a directory's
// whole content.
func (a *Archive) Manifest() *format.Manifest {
	if a.Top() == nil {
		return nil
	}
	return &format.Manifest{Features: format.Rooted}
}

// Top returns the member "./", once a reading has passed it, or else nil.
func (a *Archive) Top() *format.Entry {
	if a.reading == nil || a.reading.pass == nil {
		return nil
	}
	return a.reading.pass.reader.Top()
}

// Gaps implements opened.Source.
func (*Archive) Gaps(context.Context) ([]format.Gap, error) { return nil, nil }

// Describe implements opened.Source.
func (a *Archive) Describe(context.Context) (opened.Description, error) {
	if a.file != nil {
		return opened.Description{Size: a.file.Size()}, nil
	}
	return opened.Description{Size: a.pipeCount.Count}, nil
}

func (a *Archive) endReading() error {
	reading := a.reading
	a.reading = nil
	if reading == nil {
		return nil
	}
	return reading.close()
}

// Close removes any temporary file.
func (a *Archive) Close() error {
	err := a.endReading()
	if a.copied != nil {
		err = errors.Join(err, a.copied.Close())
		a.copied = nil
	}
	return err
}
