package bitpack

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// LZW codes are phased in. The code at index i of a dictionary's life is one of
// 256+i = 2^width + spare values, so it takes width bits, and one extra bit if
// those come to 2^width-spare or more. An extra bit of 1 adds spare. The extra
// bits follow all the others, which leaves runs of equal width for the vector
// kernels, and no string of bits stands for a code that does not exist yet.
const (
	// LZWLiterals is the first code that is not a single byte.
	LZWLiterals = 1 << lzwFirstWidth

	// MaxLZWWidth is the most bits that a code takes, its extra bit included.
	MaxLZWWidth = 16

	// MaxLZWCodes is the most codes in the life of one dictionary.
	MaxLZWCodes = 1<<MaxLZWWidth - LZWLiterals

	lzwFirstWidth = 8

	// lzwSlack is how far a kernel may reach past the bits that it handles.
	lzwSlack = 64
)

// lzwPhase is a run of codes of one width, and where its bits lie in a buffer.
type lzwPhase struct {
	codes []uint16
	width int
	fixed int // the byte where the run's fixed bits start
	extra int // the position of the next extra bit
}

// skip drops the first n codes, where n is a multiple of 8.
func (p *lzwPhase) skip(n int) {
	p.codes, p.fixed = p.codes[n:], p.fixed+n/8*p.width
}

// lzwFixedBits returns the size of count codes without their extra bits.
func lzwFixedBits(count int) int {
	width := bits.Len(uint(count+LZWLiterals)) - 1
	return (count+LZWLiterals)*width - 2<<width - (lzwFirstWidth-2)*LZWLiterals
}

// LZWBits returns roughly how many bits the first count codes of a dictionary take.
func LZWBits(count int) int { return lzwFixedBits(count) + count/3 }

// PackLZW appends the codes of one dictionary to dst, where codes[i] is less
// than 256+i and there are at most MaxLZWCodes. It may overwrite spare capacity.
func PackLZW(dst []byte, codes []uint16) []byte {
	fixedEnd := len(dst) + (lzwFixedBits(len(codes))+7)/8
	extraStart := fixedEnd + lzwSlack
	size := extraStart + len(codes)/8 + lzwSlack
	buffer := slices.Grow(dst, size-len(dst))[:size]
	buffer[extraStart] = 0
	p := lzwPhase{width: lzwFirstWidth, fixed: len(dst), extra: extraStart * 8}
	for ; len(codes) > 0; p.width++ {
		count := min(len(codes), 1<<p.width)
		p.codes, codes = codes[:count], codes[count:]
		done := p.packVector(buffer)
		p.skip(done)
		p.packPortable(buffer, uint64(done))
		p.skip(len(p.codes) &^ 7)
	}
	return append(buffer[:fixedEnd], buffer[extraStart:(p.extra+7)/8]...)
}

// packPortable packs a run whose first code has the given spare, with four codes
// as the words of one number. Like the kernels, it leaves zeros above the last
// extra bit in its byte.
func (p *lzwPhase) packPortable(buffer []byte, spare uint64) {
	const eachWord, evenWords = 0x0001_0001_0001_0001, 0x0000_ffff_0000_ffff
	spare = spare*eachWord + 0x0003_0002_0001_0000
	width := uint(p.width) & 15
	fixedAt, extraAt := uint(p.fixed*8), uint(p.extra)
	var fixed uint64
	extra := uint64(buffer[extraAt/8])
	for codes := p.codes; len(codes) > 0; spare += 4 * eachWord {
		var four uint64
		if len(codes) >= 4 {
			four = uint64(codes[0]) | uint64(codes[1])<<16 | uint64(codes[2])<<32 | uint64(codes[3])<<48
			codes = codes[4:]
		} else {
			for i, code := range codes {
				four |= uint64(code) << (16 * i)
			}
			codes = nil // the rest are zeros, which are never long
		}
		high := four >> width & eachWord
		low := four - spare&(high*0xffff)
		long := (low + spare) >> width & eachWord
		ranks := long * eachWord // each word counts the long codes up to its own

		low = low&evenWords | low>>16&evenWords<<width
		low = low&0xffffffff | low>>32<<(2*width)
		fixed |= low << (fixedAt & 7) // fits, since a group starts at bit 0 or 4
		binary.LittleEndian.PutUint64(buffer[fixedAt/8:], fixed)
		fixed, fixedAt = fixed>>((fixedAt&7+4*width)&^7), fixedAt+4*width
		high = high&1 | high>>16&1<<(ranks&7) | high>>32&1<<(ranks>>16&7) | high>>48<<(ranks>>32&7)
		extra |= high << (extraAt & 7)
		binary.LittleEndian.PutUint16(buffer[extraAt/8:], uint16(extra))
		extra, extraAt = extra>>((extraAt&7+uint(ranks>>48))&8), extraAt+uint(ranks>>48)
	}
	p.extra = int(extraAt)
}

// UnpackLZW fills codes, of which there are at most MaxLZWCodes, from the front
// of src and returns their size. It fails if src is short or its padding is not zero.
func UnpackLZW(codes []uint16, src []byte) (size int, ok bool) {
	fixedBits := lzwFixedBits(len(codes))
	p := lzwPhase{width: lzwFirstWidth, extra: (fixedBits + 7) &^ 7}
	for ; len(codes) > 0; p.width++ {
		count := min(len(codes), 1<<p.width)
		p.codes, codes = codes[:count], codes[count:]
		done := p.unpackVector(src)
		p.skip(done)
		p.unpackPortable(src, uint64(done))
		p.skip(len(p.codes) &^ 7)
	}
	size = (p.extra + 7) / 8
	padded := func(at int) bool { return at&7 == 0 || src[at/8]>>(at&7) == 0 }
	return size, size <= len(src) && padded(fixedBits) && padded(p.extra)
}

func (p *lzwPhase) unpackPortable(src []byte, spare uint64) {
	width := uint(p.width) & 15
	fixedAt, extraAt := uint(p.fixed*8), uint(p.extra)
	for first := 0; first < len(p.codes); first += 3 {
		group := p.codes[first:min(first+3, len(p.codes))]
		fixed, extra := lzwBitsAt(src, fixedAt), lzwBitsAt(src, extraAt)
		fixedAt += 3 * width
		for i := range group {
			low := fixed & (1<<width - 1)
			long := (low + spare) >> width
			group[i] = uint16(low + spare&-(long&extra))
			fixed, extra, extraAt = fixed>>width, extra>>(long&1), extraAt+uint(long)
			spare++
		}
	}
	p.extra = int(extraAt)
}

// lzwBitsAt returns at least 57 bits from a position on, with zeros past the end of src.
func lzwBitsAt(src []byte, at uint) uint64 {
	var word [8]byte
	if first := int(at / 8); first+8 <= len(src) {
		word = [8]byte(src[first:])
	} else if first < len(src) {
		copy(word[:], src[first:])
	}
	return binary.LittleEndian.Uint64(word[:]) >> (at & 7)
}
