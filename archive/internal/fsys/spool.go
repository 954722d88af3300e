package fsys

import (
	"errors"
	"os"
)

// Spool is a private temporary file that is only appended to.
type Spool struct {
	file  *os.File
	size  int64
	named bool // Windows cannot remove an open file
}

// NewSpool creates a spool in the system's directory for temporary files.
func NewSpool() (*Spool, error) {
	file, err := os.CreateTemp("", "hzip-")
	if err != nil {
		return nil, err
	}
	return &Spool{file: file, named: os.Remove(file.Name()) != nil}, nil
}

// Size returns how much has been written.
func (s *Spool) Size() int64 { return s.size }

// Write implements io.Writer.
func (s *Spool) Write(p []byte) (int, error) {
	n, err := s.file.WriteAt(p, s.size)
	s.size += int64(n)
	return n, err
}

// ReadAt implements io.ReaderAt.
func (s *Spool) ReadAt(p []byte, offset int64) (int, error) { return s.file.ReadAt(p, offset) }

// Close removes the spool.
func (s *Spool) Close() error {
	err := s.file.Close()
	if s.named {
		err = errors.Join(err, os.Remove(s.file.Name()))
	}
	return err
}
