package overwrite

// Release 1.1 did not mark a packed folder. If such a folder is encrypted, only the length of
// its manifest tells it from a first backup: the manifest of a backup also holds a time.

import (
	"context"
	"encoding/binary"

	"hzip/archive/internal/seal"
	"hzip/archive/internal/storage"
	"hzip/format"
)

const (
	// shortestManifest is the length of a manifest of format 2 that has no time and no labels,
	// and whose numbers take one byte each.
	shortestManifest = 62
	// leastForTime is how much longer the seconds of any time after 1978 make it.
	leastForTime = 4
	// maxBlocksCounted bounds the requests that are spent on estimating the size of the files.
	maxBlocksCounted = 256
)

// hasNoRoomForTime reports whether a sealed manifest is too short to be a backup's. For the
// pack of a larger tree it is false, since the counts in that manifest take as much room as a time.
func hasNoRoomForTime(ctx context.Context, r storage.Reader, manifest format.Frame) (bool, error) {
	size, err := leastContent(ctx, r, manifest.Offset)
	if err != nil {
		return false, err
	}
	// The two copies of the catalog directly precede the manifest.
	catalog, err := catalogBefore(ctx, r, manifest.Offset)
	if err != nil {
		return false, err
	}
	least := shortestManifest + seal.SaltSize + seal.TagSize
	for _, known := range []int64{size, manifest.Offset, catalog.Offset, int64(catalog.Length), catalog.Copy} {
		least += len(binary.AppendUvarint(nil, uint64(known))) - 1
	}
	return manifest.Length < least+leastForTime, nil
}

// leastContent returns a lower bound of the size of the files, from the first blocks.
func leastContent(ctx context.Context, r storage.Reader, end int64) (int64, error) {
	// A block is stored in at most this much more than twice its content, with the worst codec.
	const overhead = 128
	var size int64
	offset := int64(format.PreambleSize)
	for range maxBlocksCounted {
		if offset >= end {
			break
		}
		frame, err := headerAt(ctx, r, offset)
		if err != nil {
			return 0, err
		}
		if frame.Type == format.FrameBlock {
			size += int64(max(0, frame.Length-overhead) / 2)
		}
		offset = frame.End()
	}
	return size, nil
}

// catalogBefore returns the zero Twin unless a short catalog ends at the offset.
func catalogBefore(ctx context.Context, r storage.Reader, end int64) (format.Twin, error) {
	const longestCatalog = 1 << 20
	second, stored, err := frameEndingAt(ctx, r, end, format.FrameCatalog, longestCatalog)
	if stored == nil {
		return format.Twin{}, err
	}
	first := second.Ref
	first.Offset -= second.End() - second.Offset
	return format.Twin{Ref: first, Copy: second.Offset}, err
}
