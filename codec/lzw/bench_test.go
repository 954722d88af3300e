package lzw

import (
	"bytes"
	peer "compress/lzw"
	"errors"
	"io"
	"testing"

	"hzip/codec/internal/bitpack"
	"hzip/codec/internal/sample"
)

// benchSizes is the size of a block at level 1.
var benchSizes = []int{1 << 20}

func peerEncode(b *testing.B, dst *bytes.Buffer, piece []byte) []byte {
	dst.Reset()
	w := peer.NewWriter(dst, peer.LSB, 8)
	if _, err := w.Write(piece); errors.Join(err, w.Close()) != nil {
		b.Fatal("compress/lzw cannot write to memory")
	}
	return dst.Bytes()
}

func BenchmarkEncode(b *testing.B) {
	sample.Each(b, benchSizes, func(b *testing.B, pieces [][]byte) {
		var encoder Encoder
		var dst []byte
		var buffer bytes.Buffer
		var ours, theirs int
		sample.Race(b, sample.Size, func() {
			ours = 0
			for _, piece := range pieces {
				dst = encoder.Append(dst[:0], piece)
				ours += len(dst)
			}
		}, func() {
			theirs = 0
			for _, piece := range pieces {
				theirs += len(peerEncode(b, &buffer, piece))
			}
		})
		b.ReportMetric(100*float64(ours)/float64(theirs), "%-of-peer-size")
	})
}

func BenchmarkDecode(b *testing.B) {
	sample.Each(b, benchSizes, func(b *testing.B, pieces [][]byte) {
		var ours, theirs [][]byte
		for _, piece := range pieces {
			ours, theirs = append(ours, new(Encoder).Append(nil, piece)), append(theirs, peerEncode(b, new(bytes.Buffer), piece))
		}
		var decoder Decoder
		dst := make([]byte, len(pieces[0]))
		sample.Race(b, sample.Size, func() {
			for _, coded := range ours {
				if err := decoder.Decode(dst, coded); err != nil {
					b.Fatal(err)
				}
			}
		}, func() {
			for _, coded := range theirs {
				if _, err := io.ReadFull(peer.NewReader(bytes.NewReader(coded), peer.LSB, 8), dst); err != nil {
					b.Fatal(err)
				}
			}
		})
	})
}

// BenchmarkPack times bit packing alone, in bytes of the input that the codes stand for.
func BenchmarkPack(b *testing.B) {
	sample.Each(b, benchSizes, func(b *testing.B, pieces [][]byte) {
		var generations [][]uint16
		for _, piece := range pieces {
			for len(piece) > 0 {
				var e singleEncoder
				piece = piece[e.generation(piece, DefaultWidth):]
				generations = append(generations, e.current.codes)
			}
		}
		var dst []byte
		sample.Race(b, sample.Size, func() {
			for _, codes := range generations {
				dst = bitpack.PackLZW(dst[:0], codes)
			}
		}, nil)
	})
}
