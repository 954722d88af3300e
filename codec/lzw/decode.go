package lzw

import (
	"slices"

	"hzip/codec/internal/bitpack"
)

// Decoder decodes streams, and keeps its memory from one to the next.
// The zero value is ready. It is not safe for concurrent use.
type Decoder struct {
	codes    []uint16
	expander bitpack.LZWExpander
}

// Decode fills dst from src, which must be exactly the coded form of len(dst)
// bytes; otherwise it returns ErrCorrupt and leaves dst unspecified. The format
// has no checksum, so damage may also decode to other bytes.
func (d *Decoder) Decode(dst, src []byte) error {
	if len(dst) == 0 && len(src) == 0 {
		return nil
	}
	if len(src) == 0 || src[0] < MinWidth || src[0] > MaxWidth {
		return ErrCorrupt
	}
	width := int(src[0])
	laneSize, src, ok := cutNumber(src[1:], min(len(dst), maxLaneSize))
	if !ok {
		return ErrCorrupt
	}
	for lane := range slices.Chunk(dst, laneSize) {
		for len(lane) > 0 {
			if lane, src, ok = d.decodeGeneration(lane, src, width); !ok {
				return ErrCorrupt
			}
		}
	}
	if len(src) > 0 {
		return ErrCorrupt
	}
	return nil
}

// decodeGeneration decodes from the front of src to the front of dst, and
// returns the rest of each.
func (d *Decoder) decodeGeneration(dst, src []byte, width int) (dstRest, srcRest []byte, ok bool) {
	count, src, ok := cutNumber(src, min(len(dst), maxCodes(width)))
	if !ok {
		return nil, nil, false
	}
	d.codes = slices.Grow(d.codes[:0], count)[:count]
	used, ok := bitpack.UnpackLZW(d.codes, src)
	if !ok {
		return nil, nil, false
	}
	size, ok := d.expander.Expand(dst, d.codes)
	return dst[size:], src[used:], ok
}
