package bitpack

import "slices"

const (
	// lzwCopySize is how many bytes of a phrase are copied at a time.
	lzwCopySize = 16

	// lzwWindowSlack is how far past its limit a window may be written.
	lzwWindowSlack = 5 * lzwCopySize
)

// LZWExpander turns codes into bytes, with one copy for each code. A phrase is
// an earlier one and the byte after it, so it lies in the output so far. Only
// its last byte can be missing, when that is the first byte of this very copy.
// The zero value is ready.
type LZWExpander struct {
	window  []byte      // the 256 bytes, so that literals are phrases too, then the output
	phrases [][2]uint32 // by code: the start in window, and the length
}

// Expand writes the phrases of codes at the front of dst and returns their size,
// or fails if they do not fit. Codes is as for PackLZW, and dst is under 2 GiB.
func (x *LZWExpander) Expand(dst []byte, codes []uint16) (size int, ok bool) {
	if x.window == nil {
		x.window, x.phrases = make([]byte, LZWLiterals), make([][2]uint32, LZWLiterals)
		for b := range LZWLiterals {
			x.window[b], x.phrases[b] = byte(b), [2]uint32{uint32(b), 1}
		}
	}
	x.window = afterLiterals(x.window, len(dst)+lzwWindowSlack)
	x.phrases = afterLiterals(x.phrases, len(codes))
	limit := LZWLiterals + len(dst)
	end := x.expand(codes, limit)
	if end > limit {
		return 0, false
	}
	return copy(dst, x.window[LZWLiterals:end]), true
}

// afterLiterals resizes s to have n elements after those of the literals.
func afterLiterals[E byte | [2]uint32](s []E, n int) []E {
	return slices.Grow(s[:LZWLiterals], n)[:LZWLiterals+n]
}

// expandPortable returns where the output ends in the window, or else any
// number above limit.
func (x *LZWExpander) expandPortable(codes []uint16, limit int) (end int) {
	window, phrases := x.window, x.phrases
	end = LZWLiterals
	for i, code := range codes {
		from, length := int(phrases[code][0]), int(phrases[code][1])
		if end+length > limit {
			return end + length
		}
		if length <= lzwCopySize && from+length <= end {
			chunk := [lzwCopySize]byte(window[from : from+lzwCopySize])
			*(*[lzwCopySize]byte)(window[end : end+lzwCopySize]) = chunk
		} else {
			copy(window[end:], window[from:from+length-1])
			window[end+length-1] = window[from+length-1]
		}
		phrases[LZWLiterals+i] = [2]uint32{uint32(end), uint32(length + 1)}
		end += length
	}
	return end
}
