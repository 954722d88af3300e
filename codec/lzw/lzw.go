// Package lzw is an LZW coder for bytes, with a format of its own.
//
// Input is cut into lanes that share nothing, so that the encoder can follow
// four at once. A lane is one or more generations. Each starts from a dictionary
// of the 256 single bytes and adds a phrase with every code, and its codes widen
// gradually from 9 bits as the dictionary grows. A full dictionary is dropped,
// and the next generation begins; the encoder may also drop one sooner. The
// coded form does not record the input's length: the caller keeps that.
// SPEC.md defines the format.
package lzw

import (
	"encoding/binary"
	"errors"

	"hzip/codec/internal/bitpack"
)

// ErrCorrupt means that the input is not the coded form of as many bytes as
// were asked for.
var ErrCorrupt = errors.New("lzw: corrupt input")

// Limits on the width of codes, in bits.
const (
	MinWidth     = 9
	DefaultWidth = 13
	MaxWidth     = 16
)

const (
	literals = bitpack.LZWLiterals

	// maxLaneSize keeps every number in the format within four bytes.
	maxLaneSize   = 1 << 24
	maxNumberSize = 4
)

// maxCodes returns how many codes fill a dictionary.
func maxCodes(width int) int { return 1<<width - literals }

func appendHeader(dst []byte, width, laneSize int) []byte {
	return binary.AppendUvarint(append(dst, byte(width)), uint64(laneSize))
}

func appendGeneration(dst []byte, codes []uint16) []byte {
	return bitpack.PackLZW(binary.AppendUvarint(dst, uint64(len(codes))), codes)
}

// cutNumber reads a varint from 1 to limit, in its shortest form, from the front of b.
func cutNumber(b []byte, limit int) (number int, rest []byte, ok bool) {
	value, size := binary.Uvarint(b[:min(len(b), maxNumberSize)])
	if size <= 0 || b[size-1] == 0 || value > uint64(limit) {
		return 0, nil, false
	}
	return int(value), b[size:], true
}
