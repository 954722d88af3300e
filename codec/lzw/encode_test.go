package lzw

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"hzip/codec/internal/bitpack"
	"hzip/codec/internal/cpu"
	"hzip/codec/internal/sample"
)

func TestKnownCodes(t *testing.T) {
	for text, want := range map[string][]uint16{
		"TOBEORNOTTOBEORTOBEORNOT": {84, 79, 66, 69, 79, 82, 78, 79, 84, 256, 258, 260, 265, 259, 261, 263},
		"AAAAAA":                   {65, 256, 257},
	} {
		var single singleEncoder
		generation := single.append(nil, []byte(text), DefaultWidth)
		if !slices.Equal(single.current.codes, want) {
			t.Errorf("%s: got %v, want %v", text, single.current.codes, want)
		}
		for path := range cpu.Each {
			var lanes laneEncoder
			got := lanes.append(nil, bytes.Repeat([]byte(text), bitpack.LZWLanes), DefaultWidth, len(text))
			if !bytes.Equal(got, bytes.Repeat(generation, bitpack.LZWLanes)) {
				t.Errorf("%s in lanes, on %v: got % x, want each to be % x", text, path, got, generation)
			}
		}
	}
}

func roundTrip(t *testing.T, e *Encoder, d *Decoder, src []byte) {
	t.Helper()
	want := (&Encoder{Width: e.Width}).Append([]byte("kept"), src)
	for path := range cpu.Each {
		coded, got := e.Append([]byte("kept"), src), make([]byte, len(src))
		if !bytes.Equal(coded, want) || string(coded[:4]) != "kept" {
			t.Fatalf("%d bytes at width %d: a used encoder on %v differs from a new one", len(src), e.Width, path)
		}
		if err := d.Decode(got, coded[4:]); err != nil || !bytes.Equal(got, src) {
			t.Fatalf("%d bytes at width %d do not come back on %v: %v", len(src), e.Width, path, err)
		}
	}
}

func TestRoundTrip(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	var e Encoder
	var d Decoder
	for e.Width = MinWidth - 1; e.Width <= MaxWidth+1; e.Width++ {
		for _, size := range []int{0, 1, 2, r.IntN(5000), minSplitSize - 1, minSplitSize + r.IntN(4), r.IntN(300_000)} {
			roundTrip(t, &e, &d, sample.Mixed(r, size))
		}
	}
}

func TestInputEndsAsDictionaryFills(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	noise := sample.Noise(r, minSplitSize+16)
	var d Decoder
	for i := range 16 {
		// Noise takes a code for nearly every byte.
		roundTrip(t, &Encoder{Width: MinWidth}, &d, noise[:maxCodes(MinWidth)-8+i])
		roundTrip(t, &Encoder{Width: MinWidth}, &d, noise[:minSplitSize+i])
	}
	roundTrip(t, &Encoder{Width: MaxWidth}, &d, sample.Words(r, 700_000))
}

func TestInputLongerThanFourLanes(t *testing.T) {
	if testing.Short() {
		t.Skip("codes 64 MiB")
	}
	src := make([]byte, bitpack.LZWLanes*maxLaneSize+5)
	src[len(src)-2] = 1
	got := bytes.Repeat([]byte{2}, len(src))
	if err := new(Decoder).Decode(got, new(Encoder).Append(nil, src)); err != nil || !bytes.Equal(got, src) {
		t.Fatal("does not come back:", err)
	}
}

func TestWideDictionaryEndsWhenStale(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	const change = 100_000
	src := append(sample.Words(r, change), bytes.ToUpper(sample.Words(r, change))...)
	if size := new(singleEncoder).generation(src, MaxWidth); size < change-trialSize || size > change+trialSize {
		t.Errorf("the first generation covers %d bytes, want about %d", size, change)
	}
}
