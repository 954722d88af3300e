package bitpack

import (
	"bytes"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"hzip/codec/internal/cpu"
	"hzip/codec/internal/guard"
	"hzip/codec/internal/sample"
)

// onEachLZWPath runs test on every path and at every edge, with the same random numbers.
func onEachLZWPath(t *testing.T, test func(t *testing.T, r *rand.Rand, edge guard.Edge)) {
	for path := range cpu.Each {
		t.Run(path.String(), func(t *testing.T) {
			for _, edge := range guard.Edges {
				test(t, rand.New(rand.NewPCG(1, uint64(edge))), edge)
			}
		})
	}
}

// guardedLZW copies s to an edge of arena.
func guardedLZW[E uint16 | [2]uint32](arena guard.Arena, edge guard.Edge, s []E) []E {
	memory := arena.Bytes(edge, len(s)*int(unsafe.Sizeof(s[0])))
	return append(unsafe.Slice((*E)(unsafe.Pointer(&memory[0])), len(s))[:0], s...)
}

// randomLZWCodes favours the ends of each code's range.
func randomLZWCodes(r *rand.Rand, count int) []uint16 {
	codes := make([]uint16, count)
	for i := range codes {
		values := LZWLiterals + i
		codes[i] = uint16([]int{0, values - 1, values - 1, r.IntN(values), r.IntN(values)}[r.IntN(5)])
	}
	return codes
}

// plainPackLZW follows the specification a bit at a time.
func plainPackLZW(codes []uint16) (packed []byte) {
	var fixed, extra []byte
	for i, code := range codes {
		width := bits.Len(uint(256+i)) - 1
		low, spare := int(code), 256+i-1<<width
		if low >= 1<<width {
			low, extra = low-spare, append(extra, 1)
		} else if low+spare >= 1<<width {
			extra = append(extra, 0)
		}
		for bit := range width {
			fixed = append(fixed, byte(low>>bit&1))
		}
	}
	for _, field := range [][]byte{fixed, extra} {
		for i, bit := range field {
			if i%8 == 0 {
				packed = append(packed, 0)
			}
			packed[len(packed)-1] |= bit << (i % 8)
		}
	}
	return packed
}

func TestPackAndUnpackLZW(t *testing.T) {
	codeArena, byteArena := guard.New(t, 2*MaxLZWCodes), guard.New(t, 3*MaxLZWCodes)
	onEachLZWPath(t, func(t *testing.T, r *rand.Rand, edge guard.Edge) {
		counts := []int{1, 15, 16, 17, 32, 33, MaxLZWCodes}
		for width := 9; width < MaxLZWWidth; width++ {
			counts = append(counts, 1<<width-LZWLiterals, 1<<width-LZWLiterals+r.IntN(100))
		}
		for _, count := range counts {
			codes := randomLZWCodes(r, count)
			want := plainPackLZW(codes)
			room := byteArena.Copy(edge, sample.Noise(r, (lzwFixedBits(count)+7)/8+count/8+2*lzwSlack))
			if got := PackLZW(room[:0], guardedLZW(codeArena, edge, codes)); !bytes.Equal(got, want) || &got[0] != &room[0] {
				t.Fatalf("%d codes are packed wrongly, or elsewhere", count)
			}
			got := guardedLZW(codeArena, edge, make([]uint16, count))
			if size, ok := UnpackLZW(got, byteArena.Copy(edge, want)); !ok || size != len(want) || !slices.Equal(got, codes) {
				t.Fatalf("%d codes are unpacked wrongly", count)
			}
			for _, size := range []int{len(want) - 1, r.IntN(len(want))} {
				if _, ok := UnpackLZW(got, byteArena.Copy(edge, want[:size])); ok {
					t.Fatalf("%d codes are unpacked from %d bytes of %d", count, size, len(want))
				}
			}
		}
	})
}

// plainExpandLZW keeps every phrase, as the textbooks do.
func plainExpandLZW(codes []uint16) []byte {
	var phrases [][]byte
	for _, code := range codes {
		phrase := []byte{byte(code)}
		if j := int(code) - 256; j >= 0 {
			phrase = append(slices.Clone(phrases[j]), phrases[min(j+1, len(phrases)-1)][0])
		}
		phrases = append(phrases, phrase)
	}
	return slices.Concat(phrases...)
}

func TestExpandLZW(t *testing.T) {
	windows, phrases, in := guard.New(t, 1<<20), guard.New(t, 1<<16), guard.New(t, 1<<16)
	onEachLZWPath(t, func(t *testing.T, r *rand.Rand, edge guard.Edge) {
		for range 100 {
			codes := randomLZWCodes(r, 1+r.IntN(1<<r.IntN(12)))
			for i := range min(r.IntN(50), len(codes)) {
				codes[i] = uint16(255 + i) // ever longer phrases
			}
			want := plainExpandLZW(codes)
			for _, room := range []int{len(want), len(want) + r.IntN(99), len(want) - 1, r.IntN(len(want))} {
				var x LZWExpander
				dst := make([]byte, room)
				x.Expand(dst, codes) // to size its buffers
				x.window = windows.Copy(edge, x.window)
				x.phrases = guardedLZW(phrases, edge, x.phrases)
				clear(x.window[LZWLiterals:])
				size, ok := x.Expand(dst, guardedLZW(in, edge, codes))
				if ok != (room >= len(want)) || ok && !bytes.Equal(dst[:size], want) {
					t.Fatalf("%d codes for %d bytes, with room for %d: got %d, %v", len(codes), len(want), room, size, ok)
				}
			}
		}
	})
}

func TestMatchLZWIsStepInEachLane(t *testing.T) {
	const stride = 30_000
	in, got, want := guard.New(t, LZWLanes*stride), new(LZWMatcher), new(LZWMatcher)
	onEachLZWPath(t, func(t *testing.T, r *rand.Rand, edge guard.Edge) {
		for width := 9; width <= MaxLZWLaneWidth; width++ {
			src := in.Copy(edge, sample.Mixed(r, LZWLanes*stride))
			got.Start(width, [LZWLanes]byte{0, 1, 2, 255})
			*want = *got
			for at := 0; at < stride; {
				done := got.Match(src[at:], stride, stride-at)
				for lane := range LZWLanes {
					for _, b := range src[lane*stride+at:][:done] {
						want.Step(lane, b)
					}
					if got.Full(lane) {
						if !slices.Equal(got.Codes(lane), want.Codes(lane)) {
							t.Fatalf("width %d: the codes of lane %d differ", width, lane)
						}
						got.Restart(lane)
						want.Restart(lane)
					}
				}
				at += done
			}
			if *got != *want {
				t.Fatalf("width %d: the final states differ", width)
			}
		}
	})
}
