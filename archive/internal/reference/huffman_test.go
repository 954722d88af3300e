package reference

import (
	"bytes"
	"math/bits"
)

type huffmanCode struct{ length, value int }

// decodeHuffman follows "The Huffman codec".
func decodeHuffman(coded []byte, size int) ([]byte, error) {
	r := &bitReader{cursor: &cursor{rest: coded}}
	var out []byte
	for len(out) < size && r.err == nil {
		n := min(size-len(out), 128*kib)
		switch kind := int(r.field(4)); {
		case kind == 0:
			r.padding()
			out = append(out, r.take(uint64(n))...)
		case kind <= 11:
			out = append(out, huffmanStreams(r, huffmanCodes(huffmanLengths(r, kind), kind), n)...)
		case kind == 12:
			r.padding()
			out = append(out, bytes.Repeat(r.take(1), n)...)
		default:
			r.fail(damaged("a segment of kind %d", kind))
		}
	}
	return out, r.finish()
}

func huffmanLengths(r *bitReader, longest int) (lengths [256]int) {
	symbol, total := 0, 0
	afterGap, sawLongest := false, false
	for total < 2048 {
		r.require(symbol <= 255, "a symbol is at most 255")
		z := r.zeros(5)
		token := 2*z + int(r.bit())
		r.require(token <= longest, "a token is at most the longest length")
		if r.err != nil {
			break
		}
		if token == 1 {
			r.require(!afterGap, "no gap follows a gap")
			e := r.zeros(7)
			symbol += 1<<e + int(r.field(e))
		} else {
			lengths[symbol] = min(longest, longest+1-token)
			total += 1 << (11 - lengths[symbol])
			symbol++
		}
		afterGap, sawLongest = token == 1, sawLongest || token == 0
	}
	r.require(total == 2048, "the code is complete")
	r.require(sawLongest, "token 0 occurs")
	return lengths
}

func huffmanCodes(lengths [256]int, longest int) map[huffmanCode]byte {
	symbols := map[huffmanCode]byte{}
	value := 0
	for length := longest; length >= 1; length-- {
		for symbol := range lengths {
			if lengths[symbol] == length {
				symbols[huffmanCode{length, value}] = byte(symbol)
				value++
			}
		}
		value /= 2
	}
	return symbols
}

// streamCounts gives how many bytes each stream of a segment holds.
func streamCounts(n int) []int {
	if n < 1024 {
		return []int{n}
	}
	s := n / 8
	if n >= 16384 {
		s = (n/8-16)/32*32 + 16
	}
	return []int{s, s, s, s, s, s, s, n - 7*s}
}

func huffmanStreams(r *bitReader, symbols map[huffmanCode]byte, n int) (out []byte) {
	counts := streamCounts(n)
	var sizes []uint64
	for range counts {
		sizes = append(sizes, r.field(bits.Len(uint(11*counts[len(counts)-1]))))
	}
	r.padding()
	for i, count := range counts {
		var stream []byte // one bit to a byte
		for uint64(len(stream)) < sizes[i] && r.err == nil {
			stream = append(stream, byte(r.bit()))
		}
		decoded := make([]byte, count)
		var code huffmanCode
		for len(stream) > 0 && count > 0 && r.err == nil {
			code = huffmanCode{code.length + 1, 2*code.value + int(stream[len(stream)-1])}
			stream = stream[:len(stream)-1]
			if symbol, ok := symbols[code]; ok {
				count--
				decoded[count], code = symbol, huffmanCode{}
			}
		}
		r.require(len(stream) == 0 && count == 0, "a stream's codes use exactly its bits")
		out = append(out, decoded...)
	}
	r.padding()
	return out
}
