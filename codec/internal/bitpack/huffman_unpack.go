package bitpack

import (
	"encoding/binary"
	"math/bits"
)

// HuffmanStreams is how many streams UnpackHuffman steps together. A lookup
// waits on the one before it, and eight chains are enough to fill the core.
const HuffmanStreams = 8

// HuffmanTable maps the next MaxHuffmanLength bits to symbol<<8 | length.
// No length may exceed MaxHuffmanLength.
type HuffmanTable [1 << MaxHuffmanLength]uint16

const (
	// indexShift brings the top bits of a word down to index a HuffmanTable.
	indexShift = 64 - MaxHuffmanLength

	// wordReach is the fewest bits below a position that one load always gets.
	wordReach = 64 - 7
)

// UnpackHuffman reverses PackHuffman for streams of len(dst)/HuffmanStreams
// symbols each, which lie end to end in dst. A stream is read downwards, from
// its last code to its first: at holds the bit position where each ends, and is
// moved down over the codes read. No position may exceed 8*len(src). Bits below
// position 0 read as zero.
func UnpackHuffman(dst, src []byte, at *[HuffmanStreams]int, table *HuffmanTable) {
	stride := len(dst) / HuffmanStreams
	left := stride
	for {
		// A round stores one byte of scratch below its symbols, so the first
		// symbol of each stream is left to the tail.
		rounds := min((left-1)/huffmanGroup, roundsInside(at))
		if rounds <= 0 {
			break
		}
		unpackHuffmanFast(dst, stride, left, rounds, src, at, table)
		left -= rounds * huffmanGroup
	}
	for i := range at {
		at[i] = UnpackHuffmanStream(dst[i*stride:][:left], src, at[i], table)
	}
}

// roundsInside returns how many rounds cannot reach below position 0, whatever
// the bits are. It spares the fast loops every bounds check.
func roundsInside(at *[HuffmanStreams]int) int {
	lowest := at[0]
	for _, position := range at[1:] {
		lowest = min(lowest, position)
	}
	return lowest / wordReach
}

// unpackHuffmanPortable decodes huffmanGroup symbols per stream and round,
// downwards from offset left of each stream's part of dst.
func unpackHuffmanPortable(dst []byte, stride, left, rounds int, src []byte, at *[HuffmanStreams]int, table *HuffmanTable) {
	_ = table[0]
	for range rounds {
		left -= huffmanGroup
		out := left
		for i, position := range at {
			// The marker bit rises as codes are shifted out, and so counts them.
			word := wordBelow(src, position) | 1
			group := (*[huffmanGroup]byte)(dst[out : out+huffmanGroup : out+huffmanGroup])
			group[4], word = table.step(word)
			group[3], word = table.step(word)
			group[2], word = table.step(word)
			group[1], word = table.step(word)
			group[0], word = table.step(word)
			at[i] = position - bits.TrailingZeros64(word)
			out += stride
		}
	}
}

// UnpackHuffmanStream is UnpackHuffman for one stream that fills dst. It
// returns the position reached.
func UnpackHuffmanStream(dst, src []byte, at int, table *HuffmanTable) int {
	for left := len(dst); left > 0; {
		var word uint64
		if at >= wordReach {
			word = wordBelow(src, at)
		} else if at > 0 {
			var first [8]byte
			copy(first[:], src)
			word = binary.LittleEndian.Uint64(first[:]) << (64 - at)
		}
		for stop := max(left-huffmanGroup, 0); left > stop; left-- {
			entry := table[word>>indexShift]
			dst[left-1] = byte(entry >> 8)
			word <<= entry & 63
			at -= int(entry & 63)
		}
	}
	return at
}

// wordBelow returns the bits below position at, which is at least wordReach,
// aligned to the top of a word.
func wordBelow(src []byte, at int) uint64 {
	low := uint(at - wordReach)
	return binary.LittleEndian.Uint64(src[low>>3:low>>3+8:low>>3+8]) << (^low & 7)
}

func (t *HuffmanTable) step(word uint64) (symbol byte, rest uint64) {
	entry := t[word>>indexShift]
	return byte(entry >> 8), word << (entry & 63)
}
