package foreign

import (
	"context"
	"errors"
	"io"

	"hzip/archive/internal/problem"
	"hzip/format"
)

// Errors of Import.
var (
	ErrUnknown   = errors.New("not a tar or zip archive")
	ErrNeedsSeek = errors.New("a zip keeps its directory at the end, so it cannot be read from a pipe")
)

// Sink receives the members of an archive.
type Sink interface {
	Begin(e *format.Entry, sparse bool) error
	Write(p []byte) (int, error)
	Hole(n int64) error
	End(status format.Status) error
}

// Import passes the members of a tar or zip to sink.
func Import(context.Context, io.Reader, Sink, *problem.Log) (rooted bool, err error) {
	return false, errors.ErrUnsupported
}
