package huffman

import (
	"bytes"
	"encoding/hex"
	"errors"
	"hash/crc32"
	"math/bits"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"hzip/codec/internal/cpu"
	"hzip/codec/internal/guard"
)

func TestWorkedExample(t *testing.T) {
	coded := newArenas(t, 11).roundTrip(t, []byte("abracadabra"))
	if got, want := hex.EncodeToString(coded), "33307435b60bb1a958"; got != want {
		t.Errorf("coded to %s, want %s", got, want)
	}
	const fields = "1100 11 0000001 100001 011 10 10 10 11 0001 101 10 1110100 00 1 000 110 1 100 1 010 1 000 110 1 0"
	if !bytes.Equal(fromBits(fields), coded) {
		t.Errorf("the fields make %x", fromBits(fields))
	}
}

// The choice of code is not part of the format, but archives must not depend on
// the machine that wrote them.
func TestBytesAreTheSameEverywhere(t *testing.T) {
	data := make([]byte, SegmentSize+minSkewSize+1)
	for i := range data {
		data[i] = byte(bits.OnesCount32(uint32(i)*2654435761) * (1 + i%3))
	}
	if got, want := crc32.ChecksumIEEE(AppendEncode(nil, data)), uint32(0x545d3aa0); got != want {
		t.Errorf("checksum %#x, want %#x", got, want)
	}
}

// checkDecode checks that every path, in guarded memory, agrees with the plain
// decoder. It returns whether they accept coded.
func (a arenas) checkDecode(t fataler, coded []byte, size int) bool {
	t.Helper()
	want, ok := decodePlainly(coded, size)
	for path := range cpu.Each {
		for _, edge := range guard.Edges {
			got := a.plain.Bytes(edge, size)
			err := Decode(got, a.coded.Copy(edge, coded))
			if ok && (err != nil || !bytes.Equal(got, want)) || !ok && !errors.Is(err, ErrCorrupt) {
				t.Fatalf("%v: error %v; the plain decoder accepts: %v", path, err, ok)
			}
		}
	}
	return ok
}

// fromBits packs a string of 0 and 1, in the order of the format.
func fromBits(text string) []byte {
	text = strings.ReplaceAll(text, " ", "")
	packed := make([]byte, bytesFor(len(text)))
	for at, digit := range []byte(text) {
		packed[at/8] |= digit & 1 << (at % 8)
	}
	return packed
}

func TestEachRuleIsEnforced(t *testing.T) {
	// Each codes the bytes 0 and 1, or would: kind, tokens, size, padding, stream.
	const sound = "1000 10 10 01000 000 01"
	a := newArenas(t, 100)
	if !a.checkDecode(t, fromBits(sound), 2) {
		t.Fatal("the sound input is refused")
	}
	for name, text := range map[string]string{
		"empty":                "",
		"trailing byte":        sound + "000000 00000000",
		"unknown kind":         "1011 10 10 01000 000 01",
		"raw with high bits":   "0000 1000 00000000 10000000",
		"raw cut short":        "0000 0000 00000000",
		"run with high bits":   "0011 1000 00000000",
		"run cut short":        "0011 0000",
		"token too large":      "1000 010 10 01000 00 01",
		"longest not used":     "0100 010 010 01000 0 01",
		"code overfull":        "0100 10 010 010 01000 0000000 01",
		"two gaps":             "1000 111 111 10 10 01000 00000 01",
		"symbol past 255":      "1000 11 00000001 1111111 10 10 01000 00 01",
		"gap too long":         "1000 11 000000001 00000000 10 10 01000 01",
		"header padding":       "1000 10 10 01000 001 01",
		"stream padding":       sound + "1",
		"stream too long":      "1000 10 10 11000 000 010",
		"stream too short":     "1000 10 10 10000 000 1",
		"stream past the data": "1000 10 10 01000 000",
	} {
		if a.checkDecode(t, fromBits(text), 2) {
			t.Errorf("%s: accepted", name)
		}
	}
}

func TestDecodersAgreeOnDamage(t *testing.T) {
	a := newArenas(t, 3*SegmentSize)
	rapid.Check(t, func(t *rapid.T) {
		data := inputs().Draw(t, "data")
		coded := AppendEncode(nil, data)
		if got, ok := decodePlainly(coded, len(data)); !ok || !bytes.Equal(got, data) {
			t.Fatal("the plain decoder does not get the input back")
		}
		if len(coded) == 0 {
			return
		}
		at := rapid.IntRange(0, len(coded)-1).Draw(t, "at")
		if a.checkDecode(t, coded[:at], len(data)) {
			t.Fatal("cut input is accepted")
		}
		coded[at] ^= 1 << rapid.IntRange(0, 7).Draw(t, "bit")
		a.checkDecode(t, coded, len(data))
	})
}

func TestEveryHeaderBitFlipped(t *testing.T) {
	a, data := newArenas(t, 2*minSplitSize), skewed(1, minSplitSize+5, 30, 9)
	coded := AppendEncode(nil, data)
	for bit := range 8 * 64 {
		damaged := slices.Clone(coded)
		damaged[bit/8] ^= 1 << (bit % 8)
		a.checkDecode(t, damaged, len(data))
	}
}

const maxFuzzSize = 2 * SegmentSize

func FuzzDecode(f *testing.F) {
	for _, data := range [][]byte{
		[]byte("abracadabra"), []byte("raw"), make([]byte, SegmentSize+1),
		skewed(1, minSplitSize+3, 4, 9), skewed(2, 2000, 256, 30), skewed(3, minSkewSize, 2, 1),
	} {
		f.Add(AppendEncode(nil, data), uint32(len(data)))
	}
	a := newArenas(f, maxFuzzSize)
	f.Fuzz(func(t *testing.T, coded []byte, size uint32) {
		a.checkDecode(t, coded[:min(len(coded), maxFuzzSize)], int(size%maxFuzzSize))
	})
}

func FuzzRoundTrip(f *testing.F) {
	f.Add([]byte("go go gophers"), uint8(100))
	a := newArenas(f, maxFuzzSize)
	f.Fuzz(func(t *testing.T, data []byte, repeats uint8) {
		a.roundTrip(t, bytes.Repeat(data[:min(len(data), maxFuzzSize/256)], 1+int(repeats)))
	})
}
