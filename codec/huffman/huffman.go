// Package huffman is a canonical Huffman coder for bytes.
//
// Input is cut into segments, each with its own code of at most 11 bits, or
// stored as it is where a code would not shrink it. A segment's codes form one
// string of bits, which suits a vector encoder, and its header marks eight
// places in that string, so that the decoder can follow eight streams at once.
// The coded form does not record the input's length: the caller keeps that.
// SPEC.md defines the format.
package huffman

import (
	"errors"
	"math/bits"

	"hzip/codec/internal/bitpack"
)

// ErrCorrupt means that the input is not the coded form of as many bytes as
// were asked for.
var ErrCorrupt = errors.New("huffman: corrupt input")

// SegmentSize is how many bytes share one code, at most.
const SegmentSize = 128 << 10

const (
	maxLength = bitpack.MaxHuffmanLength

	// codeSpace is the Kraft sum of a complete code, in units of the longest code.
	codeSpace = 1 << maxLength

	// minSplitSize is the shortest segment that repays the sizes of several streams.
	minSplitSize = 1024

	// minSkewSize is the shortest segment whose streams could all fall in one
	// cache set, which costs the decoder a quarter of its speed.
	minSkewSize = 16 << 10
)

// A segment opens with its kind: one of these, or the length of its longest code.
const (
	kindBits = 4
	kindRaw  = 0
	kindRun  = maxLength + 1

	runSize = 2 // the kind and the repeated byte
)

// MaxEncodedLen returns the most bytes that encoding n bytes can append.
func MaxEncodedLen(n int) int {
	return n + (n+SegmentSize-1)/SegmentSize
}

// layout is how a coded segment is cut into streams.
type layout struct {
	streams  int
	stride   int // symbols per stream; the last also takes the remainder
	sizeBits int // width of the field that gives a stream's size
}

func layoutOf(size int) layout {
	streams := 1
	if size >= minSplitSize {
		streams = bitpack.HuffmanStreams
	}
	stride := size / streams
	if size >= minSkewSize {
		stride = (stride-16)&^31 + 16 // an odd multiple of 16
	}
	return layout{streams, stride, bits.Len(uint(size-(streams-1)*stride) * maxLength)}
}
