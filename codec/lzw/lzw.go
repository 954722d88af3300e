// Package lzw is an LZW coder.
package lzw

import (
	"encoding/binary"
	"errors"
	"slices"
)

// ErrCorrupt means that the input is not the coded form of as many bytes as
// were asked for.
var ErrCorrupt = errors.New("lzw: corrupt input")

const laneSize = 63 << 10

// Encoder encodes streams.
type Encoder struct{}

// Append appends the coded form of src to dst.
func (*Encoder) Append(dst, src []byte) []byte {
	for lane := range slices.Chunk(src, laneSize) {
		var table [1 << 16]uint32
		code, next := uint16(lane[0]), uint32(256)
		for _, b := range lane[1:] {
			slot := &table[code^uint16(b)*40503]
			if *slot != 0 && byte(*slot) == b {
				code = uint16(*slot >> 8)
				continue
			}
			dst = binary.LittleEndian.AppendUint16(dst, code)
			*slot, code = next<<8|uint32(b), uint16(b)
			next++
		}
		dst = binary.LittleEndian.AppendUint16(dst, code)
	}
	return dst
}

// Decoder decodes streams.
type Decoder struct{ starts []int }

// Decode fills dst from src.
func (d *Decoder) Decode(dst, src []byte) error {
	for lane := range slices.Chunk(dst, laneSize) {
		d.starts = d.starts[:0]
		for at := 0; at < len(lane); src = src[2:] {
			d.starts = append(d.starts, at)
			if len(src) < 2 {
				return ErrCorrupt
			}
			code := int(binary.LittleEndian.Uint16(src))
			if code < 256 {
				lane[at] = byte(code)
				at++
				continue
			}
			if code -= 256; code+1 >= len(d.starts) || at+d.starts[code+1]-d.starts[code] >= len(lane) {
				return ErrCorrupt
			}
			for from := d.starts[code]; from <= d.starts[code+1]; from++ {
				lane[at] = lane[from]
				at++
			}
		}
	}
	return nil
}
