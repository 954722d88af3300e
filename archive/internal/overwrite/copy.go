package overwrite

// This file lets a repaired archive replace an earlier copy of the same archive. The repair
// loses nothing if it has every sound frame of the old file, at the same offset.

import (
	"bytes"
	"context"
	"errors"
	"io"

	"hzip/archive/internal/frames"
	"hzip/archive/internal/index"
	"hzip/archive/internal/storage"
	"hzip/format"
)

var errNotCopy = loss("the new file lacks some of their data")

// copyCheck compares a new file, as it is written, with the sound frames of the old file.
type copyCheck struct {
	old     *frames.Scanner
	payload []byte // the scanner's buffer
	offset  int64  // of the next byte of the new file

	// want is what the new file must still have of the current frame's payload, from wantAt on.
	// It is empty after the last frame.
	want   []byte
	wantAt int64
	err    error // the first failure; it sticks
}

func newCopyCheck(ctx context.Context, r storage.Reader) (*copyCheck, error) {
	old, err := index.Recognize(ctx, r)
	if err != nil {
		return nil, doubtIfUnreadable(err)
	}
	c := &copyCheck{old: old.Scan(ctx, format.PreambleSize, old.Size())}
	return c, c.nextFrame()
}

// nextFrame passes over damaged frames, and over parity, which holds nothing of its own.
func (c *copyCheck) nextFrame() error {
	for len(c.want) == 0 {
		found, err := c.old.Next(c.payload)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return doubtIfUnreadable(err)
		}
		c.payload = found.Payload
		if found.Err == nil && found.Type != format.FrameParity {
			c.want = found.Payload
			c.wantAt = found.Offset + format.FrameHeaderSize
		}
	}
	return nil
}

func (c *copyCheck) compare(p []byte) error {
	start := c.offset
	c.offset += int64(len(p))
	for c.err == nil && len(c.want) > 0 && c.wantAt < c.offset {
		got := p[c.wantAt-start:]
		n := min(len(got), len(c.want))
		if !bytes.Equal(got[:n], c.want[:n]) {
			c.err = errNotCopy
			break
		}
		c.want = c.want[n:]
		c.wantAt += int64(n)
		c.err = c.nextFrame()
	}
	return c.err
}

// finish fails if the old file goes on after the end of the new one.
func (c *copyCheck) finish() error {
	if c.err == nil && len(c.want) > 0 {
		return errNotCopy
	}
	return c.err
}
