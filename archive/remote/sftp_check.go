package remote

// This file reads some of a draft back before the draft gets its name. Some servers confirm
// every write, and yet store something else.

import (
	"errors"
	"io"
	"io/fs"

	"github.com/cespare/xxhash/v2"
	"github.com/pkg/sftp"
	"golang.org/x/sync/errgroup"
)

var errNotStored = &Error{
	Message: "the server has not stored the bytes that it was sent, so nothing was replaced",
	Hint:    "run this again; if the connection is often lost, write a folder, by ending the name with /",
}

// sample is a few of the bytes that were sent.
type sample struct {
	offset int64
	length int
	sum    uint64
}

// samplesOf returns the start and the end of data that was sent to an offset.
func samplesOf(data []byte, offset int64) []sample {
	length := min(len(data), 1<<10)
	if length == 0 {
		return nil
	}
	last := len(data) - length
	return []sample{
		{offset: offset, length: length, sum: xxhash.Sum64(data[:length])},
		{offset: offset + int64(last), length: length, sum: xxhash.Sum64(data[last:])},
	}
}

// checkStored fails unless a closed file has that size and those samples. For an account that
// may write but not read, the size has to do.
func checkStored(c *sftp.Client, name string, size int64, samples []sample) error {
	const inFlight = 16
	var checks errgroup.Group
	checks.SetLimit(inFlight)
	checks.Go(func() error { return checkSize(c, name, size) })
	file, err := c.Open(name)
	if errors.Is(err, fs.ErrPermission) {
		return checks.Wait()
	}
	if err != nil {
		_ = checks.Wait() // the first failure says enough
		return err
	}
	for _, s := range samples {
		checks.Go(func() error { return s.check(file) })
	}
	err = checks.Wait()
	_ = file.Close() // it was only read, but some servers cannot rename a file that is open
	return err
}

func checkSize(c *sftp.Client, name string, size int64) error {
	info, err := c.Stat(name)
	if err == nil && info.Size() != size {
		return errNotStored
	}
	return err
}

func (s sample) check(file *sftp.File) error {
	found := make([]byte, s.length)
	n, err := file.ReadAt(found, s.offset)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if xxhash.Sum64(found[:n]) != s.sum {
		return errNotStored
	}
	return nil
}
