package lzw

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"testing"

	"hzip/codec/internal/cpu"
	"hzip/codec/internal/guard"
	"hzip/codec/internal/sample"
)

func TestDecodeRefuses(t *testing.T) {
	dst := make([]byte, 6)
	if err := new(Decoder).Decode(dst, []byte("\x0d\x06\x03A\xff\xff\x03")); err != nil || string(dst) != "AAAAAA" {
		t.Fatalf("the sound input gives %q, %v", dst, err)
	}
	for name, src := range map[string]string{
		"nothing":           "",
		"narrow codes":      "\x08\x06\x03A\xff\xff\x03",
		"wide codes":        "\x11\x06\x03A\xff\xff\x03",
		"empty lane":        "\x0d\x00\x03A\xff\xff\x03",
		"lane past the end": "\x0d\x07\x03A\xff\xff\x03",
		"crossing a lane":   "\x0d\x05\x03A\xff\xff\x03",
		"padded number":     "\x0d\x86\x00\x03A\xff\xff\x03",
		"no codes":          "\x0d\x06\x00\x03A\xff\xff\x03",
		"too few bytes":     "\x0d\x06\x03AAA",
		"no extra bits":     "\x0d\x06\x03A\xff\xff",
		"bits in padding":   "\x0d\x06\x03A\xff\xff\x07",
		"bytes left over":   "\x0d\x06\x03A\xff\xff\x03\x00",
	} {
		if err := new(Decoder).Decode(dst, []byte(src)); !errors.Is(err, ErrCorrupt) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestDecodeRefusesMoreCodesThanTheWidthAllows(t *testing.T) {
	src := sample.Noise(rand.New(rand.NewPCG(4, 4)), 400)
	coded := new(Encoder).Append(nil, src)
	coded[0] = MinWidth
	if err := new(Decoder).Decode(src, coded); !errors.Is(err, ErrCorrupt) {
		t.Errorf("got %v", err)
	}
}

// FuzzDecode checks that every path gives the same answer, within its buffers.
func FuzzDecode(f *testing.F) {
	r := rand.New(rand.NewPCG(5, 5))
	for _, size := range []uint16{0, 1, 100, 3000, minSplitSize} {
		f.Add((&Encoder{Width: MinWidth + r.IntN(3)}).Append(nil, sample.Mixed(r, int(size))), size)
	}
	const limit = 1 << 16
	in, out := guard.New(f, limit), guard.New(f, limit)
	var d Decoder
	f.Fuzz(func(t *testing.T, src []byte, size uint16) {
		src = in.Copy(guard.End, src[:min(len(src), limit)])
		want := make([]byte, size)
		wantErr := new(Decoder).Decode(want, src)
		for path := range cpu.Each {
			got := out.Bytes(guard.End, int(size))
			if err := d.Decode(got, src); !errors.Is(err, wantErr) || err == nil && !bytes.Equal(got, want) {
				t.Fatalf("%v differs: error %v, want %v", path, err, wantErr)
			}
		}
	})
}
