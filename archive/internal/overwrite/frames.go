package overwrite

// This file reads single frames as they are stored, which needs no key.

import (
	"context"

	"hzip/archive/internal/problem"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// maxPackManifest is far more than the manifest of a pack takes, since it has no labels.
const maxPackManifest = 4 << 10

// headerAt returns the frame header that belongs at an offset.
func headerAt(ctx context.Context, r storage.Reader, offset int64) (format.Frame, error) {
	var header [format.FrameHeaderSize]byte
	if err := storage.Fill(ctx, r, header[:], offset); err != nil {
		return format.Frame{}, err
	}
	frame, err := format.ParseFrame(header[:])
	if err == nil && frame.Offset != offset {
		err = problem.Damaged("a frame is out of place")
	}
	return frame, err
}

// lastFrame returns the manifest or footer that ends an archive. The payload is nil if the
// archive does not end with a sound frame of that type, or if the frame is too long for a pack's.
func lastFrame(ctx context.Context, r storage.Reader, t format.FrameType) (_ format.Frame, stored []byte, err error) {
	return frameEndingAt(ctx, r, r.Size(), t, maxPackManifest)
}

// frameEndingAt is lastFrame for a frame that ends at an offset, and is at most that long.
func frameEndingAt(ctx context.Context, r storage.Reader, end int64, t format.FrameType, longest int64) (_ format.Frame, stored []byte, err error) {
	tail := make([]byte, min(end, longest))
	start := end - int64(len(tail))
	if err := storage.Fill(ctx, r, tail, start); err != nil {
		return format.Frame{}, nil, err
	}
	for at := 0; ; at++ {
		next := format.FindFrame(tail[at:])
		if next < 0 {
			return format.Frame{}, nil, nil
		}
		at += next
		frame, err := format.ParseFrame(tail[at:])
		isLast := frame.Offset == start+int64(at) && frame.End() == end
		if !isLast || frame.Type != t {
			continue
		}
		stored := tail[at+format.FrameHeaderSize:]
		if frame.Check(stored) == nil {
			return frame, stored, err
		}
	}
}
