package huffman

import "encoding/binary"

func bytesFor(bits int) int { return (bits + 7) >> 3 }

// maxHeaderSize bounds a coded segment's header, which has at most 8 bits per
// symbol and 8 sizes of 18 bits, with room for a word to be read or written at
// any position in it.
const maxHeaderSize = 512

// header is the bit fields that open a coded segment, least significant bit
// first. Positions wrap, so that fields need no bounds checks.
type header [maxHeaderSize + 8]byte

// get returns the 32 bits from position at.
func (h *header) get(at uint) uint32 {
	return uint32(binary.LittleEndian.Uint64(h[at>>3%maxHeaderSize:]) >> (at & 7))
}

// cursor is where the next field of a header is written.
type cursor struct {
	at   uint   // in bits
	held uint64 // the bits before at in its byte
}

// put writes a field of up to 32 bits, followed by zeros.
func (h *header) put(c cursor, value uint32, width uint) cursor {
	word := c.held | uint64(value)<<(c.at&7)
	binary.LittleEndian.PutUint64(h[c.at>>3%maxHeaderSize:], word)
	return cursor{c.at + width, word >> ((c.at&7 + width) & 56)}
}
