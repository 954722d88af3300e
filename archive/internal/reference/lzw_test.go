package reference

import "math/bits"

// decodeLZW follows "The LZW codec".
func decodeLZW(coded []byte, n int) ([]byte, error) {
	c := &cursor{rest: coded}
	if n == 0 {
		return nil, c.finish()
	}
	width := c.fixed(1)
	c.require(width >= 9 && width <= 16, "the width is 9 to 16")
	lane := int(c.number())
	c.require(lane >= 1 && lane <= min(n, 16*mib), "the lane size is in range")
	var out []byte
	for len(out) < n && c.err == nil {
		room := min(lane-len(out)%lane, n-len(out))
		out = append(out, lzwPhrases(c, lzwCodes(c, width), room)...)
	}
	return out, c.finish()
}

// lzwCodes reads one generation.
func lzwCodes(c *cursor, width uint64) []uint64 {
	codes := make([]uint64, c.between(1, 1<<width-256, "a generation's count"))
	r := bitReader{cursor: c}
	k := func(i int) int { return bits.Len(uint(256+i)) - 1 }
	for i := range codes {
		codes[i] = r.field(k(i))
	}
	r.padding()
	for i, low := range codes {
		spare := uint64(256 + i - 1<<k(i))
		if low+spare >= 1<<k(i) && r.bit() == 1 {
			codes[i] = low + spare
		}
	}
	r.padding()
	return codes
}

// lzwPhrases gives the output of a generation, which has room for that many bytes.
func lzwPhrases(c *cursor, codes []uint64, room int) (out []byte) {
	var starts []int // where each code's output starts
	for _, code := range codes {
		starts = append(starts, len(out))
		if code < 256 {
			out = append(out, byte(code))
		} else {
			j := code - 256
			out = append(out, out[starts[j]:starts[j+1]]...)
			out = append(out, out[starts[j+1]])
		}
		c.require(len(out) <= room, "a generation stays in its lane")
		if c.err != nil {
			return nil
		}
	}
	return out
}
