package bitpack

// lzwCopySize is how many bytes of a phrase are copied at a time.
const lzwCopySize = 16

// ExpandLZW writes the phrases of codes, where codes[i] is less than 256+i, at
// the front of dst and returns their size. It fails if they do not fit, and may
// overwrite the rest of dst. Starts is scratch of 257+len(codes) elements.
//
// A phrase is an earlier one and the byte after it, so it is already in dst,
// from starts[code] to starts[code+1] inclusive. Only its last byte can be
// missing, when that is the first byte of this very copy.
func ExpandLZW(dst []byte, codes []uint16, starts []uint32) (size int, ok bool) {
	starts = starts[:LZWLiterals+1+len(codes)]
	clear(starts[:LZWLiterals+1]) // so that a literal is one byte long
	done := expandLZWFast(dst, codes, starts)
	at := int(starts[LZWLiterals+done])
	for i := done; i < len(codes); i++ {
		code := int(codes[i])
		from := int(starts[code])
		last := int(starts[code+1]) - from
		if at+last >= len(dst) {
			return 0, false
		}
		if code < LZWLiterals {
			dst[at] = byte(code)
		} else {
			if last <= lzwCopySize && at+lzwCopySize <= len(dst) {
				*(*[lzwCopySize]byte)(dst[at:]) = [lzwCopySize]byte(dst[from:])
			} else {
				copy(dst[at:], dst[from:from+last])
			}
			dst[at+last] = dst[from+last]
		}
		at += last + 1
		starts[LZWLiterals+1+i] = uint32(at)
	}
	return at, true
}
