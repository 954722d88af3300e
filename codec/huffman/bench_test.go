package huffman

import (
	"slices"
	"testing"

	"github.com/klauspost/compress/huff0"

	"hzip/codec/internal/bitpack"
	"hzip/codec/internal/sample"
)

// eachSample runs bench on small pieces, and on the largest that huff0's users give it.
func eachSample(b *testing.B, bench func(b *testing.B, pieces [][]byte)) {
	sample.Each(b, []int{4 << 10, 128 << 10}, bench)
}

// peerEncode returns nil for a piece that huff0 declines as incompressible or a run.
func peerEncode(scratch *huff0.Scratch, piece []byte) []byte {
	scratch.Reuse = huff0.ReusePolicyNone
	coded, _, err := huff0.Compress4X(piece, scratch)
	if err != nil {
		return nil
	}
	return coded
}

func BenchmarkEncode(b *testing.B) {
	eachSample(b, func(b *testing.B, pieces [][]byte) {
		var encoder Plan
		var scratch huff0.Scratch
		dst := make([]byte, 0, MaxEncodedLen(len(pieces[0])))
		sample.Race(b, sample.Size, func() {
			for _, piece := range pieces {
				encoder.Reset(piece)
				encoder.Append(dst)
			}
		}, func() {
			for _, piece := range pieces {
				peerEncode(&scratch, piece)
			}
		})
		var ours, theirs int
		for _, piece := range pieces {
			if coded := peerEncode(&scratch, piece); coded != nil {
				ours += len(AppendEncode(dst, piece))
				theirs += len(coded)
			}
		}
		b.ReportMetric(100*float64(ours)/float64(theirs), "%-of-huff0-size")
	})
}

func BenchmarkDecode(b *testing.B) {
	eachSample(b, func(b *testing.B, pieces [][]byte) {
		var ours, theirs [][]byte
		var scratch huff0.Scratch
		for _, piece := range pieces {
			if coded := peerEncode(&scratch, piece); coded != nil {
				ours, theirs = append(ours, AppendEncode(nil, piece)), append(theirs, slices.Clone(coded))
			}
		}
		dst := make([]byte, len(pieces[0]))
		sample.Race(b, len(ours)*len(dst), func() {
			for _, coded := range ours {
				if err := Decode(dst, coded); err != nil {
					b.Fatal(err)
				}
			}
		}, func() {
			for _, coded := range theirs {
				_, streams, err := huff0.ReadTable(coded, &scratch)
				if err == nil {
					_, err = scratch.Decoder().Decompress4X(dst[:0], streams)
				}
				if err != nil {
					b.Fatal(err)
				}
			}
		})
	})
}

// BenchmarkPack times bit packing alone, with each piece's code built beforehand.
func BenchmarkPack(b *testing.B) {
	eachSample(b, func(b *testing.B, pieces [][]byte) {
		codes := make([]code, len(pieces))
		for i, piece := range pieces {
			var h histogram
			h.count(piece)
			codes[i].build(&h)
			codes[i].assignValues()
		}
		dst := make([]byte, len(pieces[0])+bitpack.HuffmanSlack)
		sample.Race(b, sample.Size, func() {
			for i, piece := range pieces {
				bitpack.PackHuffman(dst, 0, piece, &codes[i].HuffmanCodes)
			}
		}, nil)
	})
}

// BenchmarkEstimate times what choosing a codec costs.
func BenchmarkEstimate(b *testing.B) {
	eachSample(b, func(b *testing.B, pieces [][]byte) {
		var encoder Plan
		sample.Race(b, sample.Size, func() {
			for _, piece := range pieces {
				encoder.Reset(piece)
				encoder.Estimate()
			}
		}, nil)
	})
}
