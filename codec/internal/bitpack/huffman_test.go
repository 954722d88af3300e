package bitpack

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"hzip/codec/internal/cpu"
	"hzip/codec/internal/guard"
)

// huffmanLengthRange draws bounds on code lengths, often the extremes.
func huffmanLengthRange(random *rand.Rand) (shortest, longest int) {
	draw := func() int { return min(max(random.IntN(MaxHuffmanLength+6)-2, 1), MaxHuffmanLength) }
	a, b := draw(), draw()
	return min(a, b), max(a, b)
}

// randomHuffmanCodes need not be free of prefixes, which packing does not rely on.
func randomHuffmanCodes(random *rand.Rand) *HuffmanCodes {
	var codes HuffmanCodes
	shortest, longest := huffmanLengthRange(random)
	for symbol := range codes.Length {
		length := shortest + random.IntN(longest-shortest+1)
		codes.Length[symbol], codes.Value[symbol] = uint8(length), uint8(random.IntN(1<<length))
	}
	return &codes
}

func randomHuffmanBytes(random *rand.Rand, size int) []byte {
	b := make([]byte, size)
	for i := range b {
		b[i] = byte(random.Uint32())
	}
	return b
}

// packHuffmanByBit returns the first at bits of before, and then the codes.
func packHuffmanByBit(before []byte, at int, src []byte, codes *HuffmanCodes) (packed []byte, end int) {
	put := func(bit byte) {
		if end%8 == 0 {
			packed = append(packed, 0)
		}
		packed[end/8] |= bit & 1 << (end % 8)
		end++
	}
	for i := range at {
		put(before[i/8] >> (i % 8))
	}
	for _, symbol := range src {
		for i := range codes.Length[symbol] {
			put(codes.Value[symbol] >> i)
		}
	}
	return packed, end
}

func TestPackHuffmanOnEveryPath(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	in, out := guard.New(t, 1000), guard.New(t, 2000)
	for round := range 2000 {
		codes, src, at := randomHuffmanCodes(random), randomHuffmanBytes(random, 1+round%500), random.IntN(40)
		dirt := randomHuffmanBytes(random, 2000)
		want, wantEnd := packHuffmanByBit(dirt, at, src, codes)
		scratchEnd := len(want) + HuffmanSlack
		for path := range cpu.Each {
			for _, edge := range guard.Edges {
				for _, room := range []int{random.IntN(len(want)), len(want), len(want) + random.IntN(HuffmanSlack), scratchEnd + 200} {
					dst := out.Copy(edge, dirt[:room])
					end := PackHuffman(dst, at, in.Copy(edge, src), codes)
					if fits := min(room, len(want)); end != wantEnd || !bytes.Equal(dst[:fits], want[:fits]) {
						t.Fatalf("%v, round %d, room %d: ends at %d, want %d\n%x\n%x", path, round, room, end, wantEnd, dst[:fits], want)
					}
					if room > scratchEnd && !bytes.Equal(dst[scratchEnd:], dirt[scratchEnd:room]) {
						t.Fatalf("%v, round %d: wrote past the slack", path, round)
					}
				}
			}
		}
	}
}

// Input that changes after it was counted may hold symbols with no code. The
// output is then useless, but must stay inside its buffer.
func TestPackHuffmanWithAbsentSymbols(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	out := guard.New(t, 1000)
	for round := range 500 {
		codes, src := randomHuffmanCodes(random), randomHuffmanBytes(random, round)
		absent := random.IntN(257)
		clear(codes.Length[:absent])
		clear(codes.Value[:absent])
		_, want := packHuffmanByBit(nil, 0, src, codes)
		for path := range cpu.Each {
			for _, edge := range guard.Edges {
				if end := PackHuffman(out.Bytes(edge, random.IntN(700)), 0, src, codes); end != want {
					t.Fatalf("%v, round %d: ends at %d, want %d", path, round, end, want)
				}
			}
		}
	}
}

func unpackHuffmanByBit(dst, src []byte, at int, table *HuffmanTable) int {
	for i := range slices.Backward(dst) {
		index := 0
		for bit := at - 1; bit >= at-MaxHuffmanLength; bit-- {
			if index *= 2; bit >= 0 {
				index += int(src[bit/8] >> (bit % 8) & 1)
			}
		}
		dst[i] = byte(table[index] >> 8)
		at -= int(table[index] & 0xff)
	}
	return at
}

// Any bits and positions will do, since damaged input supplies just those.
func TestUnpackHuffmanOnEveryPath(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	in, out := guard.New(t, 1000), guard.New(t, 100*HuffmanStreams)
	for round := range 1000 {
		var table HuffmanTable
		shortest, longest := huffmanLengthRange(random)
		for i := range table {
			table[i] = uint16(random.IntN(256)<<8 + shortest + random.IntN(longest-shortest+1))
		}
		src, stride := randomHuffmanBytes(random, random.IntN(400)), round%100
		want := make([]byte, stride*HuffmanStreams)
		var ends, wantAt [HuffmanStreams]int
		lowest := random.IntN(8*len(src) + 1)
		for i := range ends {
			ends[i] = min(lowest+random.IntN(2000), 8*len(src))
			wantAt[i] = unpackHuffmanByBit(want[i*stride:][:stride], src, ends[i], &table)
		}
		for path := range cpu.Each {
			for _, edge := range guard.Edges {
				at, dst := ends, out.Bytes(edge, len(want))
				clear(dst)
				UnpackHuffman(dst, in.Copy(edge, src), &at, &table)
				if at != wantAt || !bytes.Equal(dst, want) {
					t.Fatalf("%v, round %d: positions %v, want %v; bytes equal: %v", path, round, at, wantAt, bytes.Equal(dst, want))
				}
			}
		}
	}
}
