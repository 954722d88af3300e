package foreign

import (
	"errors"
	"io"

	"hzip/archive/internal/problem"
	"hzip/format"
)

// Exporter writes entries as a tar or zip.
type Exporter struct{}

// NewExporter starts an archive.
func NewExporter(io.Writer, Kind, *problem.Log) (*Exporter, error) { return nil, errors.ErrUnsupported }

// Begin starts a member.
func (*Exporter) Begin(*format.Entry) error { return errors.ErrUnsupported }

// WriteAt adds data.
func (*Exporter) WriteAt([]byte, int64) (int, error) { return 0, errors.ErrUnsupported }

// End finishes the member.
func (*Exporter) End() error { return errors.ErrUnsupported }

// Close finishes the archive.
func (*Exporter) Close() error { return errors.ErrUnsupported }

// HasHardLinks reports whether the format can hold hard links.
func (*Exporter) HasHardLinks() bool { return false }
