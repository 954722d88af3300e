package huffman

import "math/bits"

// bitString reads fields a bit at a time. Past the end it sets overrun.
type bitString struct {
	data    []byte
	at      int
	overrun bool
}

func (s *bitString) bit(at int) int {
	if at >= 8*len(s.data) {
		s.overrun = true
		return 1
	}
	return int(s.data[at/8] >> (at % 8) & 1)
}

func (s *bitString) field(width int) (value int) {
	for i := range width {
		value |= s.bit(s.at) << i
		s.at++
	}
	return value
}

func (s *bitString) zeros() (n int) {
	for s.field(1) == 0 {
		n++
	}
	return n
}

func (s *bitString) padding() bool { return s.field(-s.at&7) == 0 }

// decodePlainly is the specification step by step, with none of Decode's code.
func decodePlainly(src []byte, size int) (out []byte, ok bool) {
	s := bitString{data: src}
	for len(out) < size {
		part := make([]byte, min(size-len(out), 131072))
		switch kind := s.field(4); {
		case kind == 0 && s.padding():
			for i := range part {
				part[i] = byte(s.field(8))
			}
		case kind == 12 && s.padding():
			symbol := byte(s.field(8))
			for i := range part {
				part[i] = symbol
			}
		case kind == 0 || kind > 11 || !s.coded(part, kind):
			return nil, false
		}
		out = append(out, part...)
	}
	return out, !s.overrun && s.at == 8*len(src)
}

func (s *bitString) lengths(longest int) (lengths [256]int, ok bool) {
	symbol, total, last, longestUsed := 0, 0, -1, false
	for total < 2048 {
		token := 2*s.zeros() + s.field(1)
		if token > longest || token == 1 && last == 1 || symbol > 255 {
			return lengths, false
		}
		if last = token; token == 1 {
			extra := s.zeros()
			if extra > 7 {
				return lengths, false
			}
			symbol += 1<<extra + s.field(extra)
			continue
		}
		lengths[symbol] = longest - max(token-1, 0)
		total += 2048 >> lengths[symbol]
		symbol, longestUsed = symbol+1, longestUsed || token == 0
	}
	return lengths, total == 2048 && longestUsed
}

func (s *bitString) coded(part []byte, longest int) bool {
	lengths, ok := s.lengths(longest)
	if !ok {
		return false
	}
	symbols := map[[2]int]byte{} // by length and value
	for length, value := longest, 0; length > 0; length, value = length-1, value/2 {
		for symbol := range lengths {
			if lengths[symbol] == length {
				symbols[[2]int{length, value}] = byte(symbol)
				value++
			}
		}
	}
	counts := []int{len(part)}
	if len(part) >= 1024 {
		n := len(part) / 8
		if len(part) >= 16384 {
			n = (n-16)/32*32 + 16
		}
		counts = []int{n, n, n, n, n, n, n, len(part) - 7*n}
	}
	sizes := make([]int, len(counts))
	for i := range sizes {
		sizes[i] = s.field(bits.Len(uint(11 * counts[len(counts)-1])))
	}
	if !s.padding() {
		return false
	}
	for i, count := range counts {
		at := s.at + sizes[i]
		for left := count; left > 0; left-- {
			for code, found := [2]int{}, false; !found; part[left-1], found = symbols[code] {
				if at--; at < s.at {
					return false
				}
				code = [2]int{code[0] + 1, 2*code[1] + s.bit(at)}
			}
		}
		if at != s.at {
			return false
		}
		s.at, part = s.at+sizes[i], part[count:]
	}
	return s.padding()
}
