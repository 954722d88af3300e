package foreign

import (
	"context"
	"errors"
	"io"

	"hzip/archive/internal/problem"
	"hzip/format"
)

// Sink receives the members of an archive, in the archive's order.
type Sink interface {
	// Begin starts a Member's entry, which passes Check and is the sink's to keep.
	Begin(e *format.Entry, sparse bool) error
	// Write adds data to a file.
	Write(p []byte) (int, error)
	// Hole adds n > 0 bytes of hole to a sparse file.
	Hole(n int64) error
	// End finishes the entry. If the status is Incomplete, the data is not
	// to be trusted and may be shorter than the entry's Size.
	End(status format.Status) error
}

// Import passes the safe members of a tar or zip to sink, and returns the archive's Top,
// which is nil without a "./" member. It takes r as NewReader does.
//
// What affects only one member goes to log. Damage that ends the reading is
// returned, and wraps format.ErrTruncated or format.ErrDamaged.
func Import(ctx context.Context, r io.Reader, options Options, sink Sink, log *problem.Log) (top *format.Entry, err error) {
	members, err := NewReader(ctx, r, options, log)
	if err != nil {
		return nil, err
	}
	defer members.Close()
	im := importer{data: members, sink: sink, log: log, buffer: make([]byte, bufferSize)}
	for {
		m, err := members.Next()
		if errors.Is(err, io.EOF) {
			return members.Top(), nil
		}
		if err == nil {
			err = im.put(m)
		}
		if err != nil {
			return members.Top(), err
		}
	}
}

type importer struct {
	data   io.Reader // of the current member
	sink   Sink
	log    *problem.Log
	buffer []byte
}

// put passes a member on, or logs why not.
func (im importer) put(m Member) error {
	if err := m.Check(); err != nil {
		im.log.Add(problem.Damage, m.Name, problem.Unsafe(err))
		return nil
	}
	if m.Unreadable != nil {
		logLoss(im.log, m.Name, m.Unreadable)
		return nil
	}
	readErr, sinkErr := im.copy(m)
	switch {
	case sinkErr != nil:
		return sinkErr
	case IsLocal(readErr):
		logLoss(im.log, m.Name, readErr)
		return nil
	}
	return problem.At(m.Name, readErr)
}

// copy tells a failure to read a member's data apart from a failure of the sink.
func (im importer) copy(m Member) (readErr, sinkErr error) {
	size := m.Size
	if err := im.sink.Begin(m.Entry, totalLength(m.Regions) < size); err != nil {
		return nil, err
	}
	var at int64
	for _, region := range m.Regions {
		if err := im.hole(region.Start - at); err != nil {
			return nil, err
		}
		at = region.Start
		for at < region.End() {
			n, readErr := im.data.Read(im.buffer[:min(bufferSize, region.End()-at)])
			if n > 0 {
				if _, err := im.sink.Write(im.buffer[:n]); err != nil {
					return nil, err
				}
			}
			at += int64(n)
			if readErr != nil {
				return readErr, im.sink.End(format.Incomplete)
			}
		}
	}
	if err := im.hole(size - at); err != nil {
		return nil, err
	}
	return nil, im.sink.End(format.Complete)
}

func (im importer) hole(n int64) error {
	if n == 0 {
		return nil
	}
	return im.sink.Hole(n)
}
