package foreign

// A zstd or lz4 stream may start with any number of skippable frames, of any length. They are
// the same in both formats, so only what follows them tells which decoder is needed.

import (
	"bufio"
	"context"
	"errors"
	"io"

	"hzip/archive/internal/input"
	"hzip/format"
)

const skippableHeaderSize = 8

// isSkippable reports whether head starts with one of the 16 kinds of skippable frame.
func isSkippable(head []byte) bool {
	return len(head) >= 4 && head[0]>>4 == 5 && string(head[1:4]) == "\x2a\x4d\x18"
}

// skippableSize returns the length of the frame whose whole header starts head.
func skippableSize(head []byte) int64 { return skippableHeaderSize + int64(le.Uint32(head[4:])) }

// kindAfterSkippable looks past the skippable frames that start head. It takes the stream for
// zstd unless head shows otherwise.
func kindAfterSkippable(head []byte) Kind {
	for isSkippable(head) && len(head) >= skippableHeaderSize {
		head = head[min(skippableSize(head), int64(len(head))):]
	}
	if hasAnyPrefix(head, kinds[TarLz4].magics) {
		return TarLz4
	}
	return TarZstd
}

// kindAfterSkippableIn is kindAfterSkippable for a whole file.
func kindAfterSkippableIn(file *io.SectionReader) (Kind, error) {
	head := make([]byte, skippableHeaderSize)
	for offset := int64(0); offset+skippableHeaderSize <= file.Size(); offset += skippableSize(head) {
		if err := readAt(file, head, offset); err != nil {
			return Unknown, input.Failure(err)
		}
		if !isSkippable(head) {
			return kindAfterSkippable(head), nil
		}
	}
	return TarZstd, nil // reading it will say that it is cut short
}

// SniffStream is Sniff for a stream. It consumes any skippable frames at the start, and nothing else.
func SniffStream(ctx context.Context, r *bufio.Reader) (Kind, error) {
	head, err := peek(r, SniffSize)
	kind := Sniff(head)
	if err != nil || kind == Tar || !isSkippable(head) {
		return kind, err
	}
	for isSkippable(head) {
		if len(head) < skippableHeaderSize {
			return Unknown, format.ErrTruncated
		}
		_, err := io.CopyN(io.Discard, input.Cancelable(ctx, r), skippableSize(head))
		if errors.Is(err, io.EOF) {
			return Unknown, format.ErrTruncated
		}
		if err != nil {
			return Unknown, err
		}
		if head, err = peek(r, skippableHeaderSize); err != nil {
			return Unknown, err
		}
	}
	return kindAfterSkippable(head), nil
}

// peek returns the next n bytes, or all that are left.
func peek(r *bufio.Reader, n int) ([]byte, error) {
	head, err := r.Peek(n)
	if input.IsEnd(err) {
		err = nil
	}
	return head, err
}
