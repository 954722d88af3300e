package bitpack

import "encoding/binary"

const (
	// MaxHuffmanLength is the length of the longest code, in bits.
	MaxHuffmanLength = 11

	// HuffmanSlack is the room after the packed bytes that lets the fast loops
	// run to the end.
	HuffmanSlack = 128

	// huffmanGroup is how many codes fit in a word beside a partly used byte.
	huffmanGroup = (64 - 7) / MaxHuffmanLength
)

// HuffmanCodes maps each byte to its code. Long codes take the smallest values,
// so every value fits in a byte, and the table in eight AVX-512 registers.
type HuffmanCodes struct {
	Value  [256]uint8 // below 1<<Length
	Length [256]uint8 // at most MaxHuffmanLength; 0 for a byte that does not occur
}

// PackHuffman writes the codes of src to dst from bit position at, and returns
// the position after them. Bits before at are kept, and the last byte is padded
// with zeros. Up to HuffmanSlack later bytes of dst are used as scratch. Bits
// that do not fit in dst are dropped. If a byte of src has no code, the bits
// written are unspecified.
func PackHuffman(dst []byte, at int, src []byte, codes *HuffmanCodes) int {
	at, done := packHuffmanVector(dst, at, src, codes)
	src = src[done:]
	at, done = packHuffmanPortable(dst, at, src, codes)
	return packHuffmanTail(dst, at, src[done:], codes)
}

// packHuffmanPortable packs groups of codes while dst has room for a word. It
// returns the bit position reached and the number of symbols packed.
func packHuffmanPortable(dst []byte, at int, src []byte, codes *HuffmanCodes) (end, done int) {
	out, held := uint(at)>>3, uint(at)&7
	if out >= uint(len(dst)) {
		return at, 0
	}
	word := uint64(dst[out]) & (1<<held - 1)
	value, length := &codes.Value, &codes.Length
	for ; done < len(src)-(huffmanGroup-1) && out+8 <= uint(len(dst)); done += huffmanGroup {
		a, b, c, d, e := src[done], src[done+1], src[done+2], src[done+3], src[done+4]
		word |= uint64(value[a]) << (held & 63)
		held += uint(length[a])
		word |= uint64(value[b]) << (held & 63)
		held += uint(length[b])
		word |= uint64(value[c]) << (held & 63)
		held += uint(length[c])
		word |= uint64(value[d]) << (held & 63)
		held += uint(length[d])
		word |= uint64(value[e]) << (held & 63)
		held += uint(length[e])
		binary.LittleEndian.PutUint64(dst[out:out+8:out+8], word)
		out += held >> 3
		word >>= held & 56
		held &= 7
	}
	return int(out<<3 + held), done
}

// packHuffmanTail packs a code at a time, and needs no slack.
func packHuffmanTail(dst []byte, at int, src []byte, codes *HuffmanCodes) int {
	var word uint32
	if at>>3 < len(dst) {
		word = uint32(dst[at>>3]) & (1<<(at&7) - 1)
	}
	for _, symbol := range src {
		word |= uint32(codes.Value[symbol]) << (at & 7)
		out := at >> 3
		if out+3 <= len(dst) {
			dst[out], dst[out+1], dst[out+2] = byte(word), byte(word>>8), 0
		} else if out < len(dst) {
			copy(dst[out:], []byte{byte(word), byte(word >> 8)})
		}
		at += int(codes.Length[symbol])
		word >>= (at>>3 - out) << 3 & 31
	}
	return at
}
