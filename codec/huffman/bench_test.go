package huffman

import (
	"fmt"
	"go/build"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/klauspost/compress/huff0"

	"hzip/codec/internal/bitpack"
	"hzip/codec/internal/cpu"
)

// sampleSize is how much of a tree one benchmark iteration covers.
const sampleSize = 4 << 20

// eachSample runs bench on small and large pieces, taken evenly from each tree
// in $HZIP_CORPUS with its files joined, or else from Go's own source. The large
// size is the most that huff0's users give it.
func eachSample(b *testing.B, bench func(b *testing.B, pieces [][]byte)) {
	root, trees := os.Getenv("HZIP_CORPUS"), []string{"src", "bin", "text"}
	if root == "" {
		root, trees = build.Default.GOROOT, trees[:1]
	}
	for _, tree := range trees {
		b.Run(tree, func(b *testing.B) {
			joined := joinFiles(b, os.DirFS(filepath.Join(root, tree)))
			for _, size := range []int{4 << 10, 128 << 10} {
				pieces := make([][]byte, sampleSize/size)
				for i := range pieces {
					pieces[i] = slices.Clone(joined[(len(joined)-size)/len(pieces)*i:][:size])
				}
				b.Run(fmt.Sprintf("%dKiB", size>>10), func(b *testing.B) { bench(b, pieces) })
			}
		})
	}
}

func joinFiles(b *testing.B, tree fs.FS) (joined []byte) {
	err := fs.WalkDir(tree, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		content, err := fs.ReadFile(tree, path)
		joined = append(joined, content...)
		return err
	})
	if err != nil || len(joined) < sampleSize {
		b.Skipf("no usable tree: %d bytes, error %v", len(joined), err)
	}
	return joined
}

// race reports the speed of the best pass over size bytes on every CPU path, and
// of the peer's if there is one. They take turns, so that a machine whose speed
// drifts treats them alike.
func race(b *testing.B, size int, ours, peer func()) {
	best := map[string]time.Duration{}
	timed := func(name string, pass func()) {
		start := time.Now()
		pass()
		if spent := time.Since(start); best[name] == 0 || spent < best[name] {
			best[name] = spent
		}
	}
	for b.Loop() {
		for path := range cpu.Each {
			timed(path.String(), ours)
		}
		if peer != nil {
			timed("huff0", peer)
		}
	}
	b.ReportMetric(0, "ns/op")
	for name, spent := range best {
		b.ReportMetric(float64(size)/spent.Seconds()/1e6, name+"-MB/s")
	}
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
		var encoder Encoder
		var scratch huff0.Scratch
		dst := make([]byte, 0, MaxEncodedLen(len(pieces[0])))
		race(b, sampleSize, func() {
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
		race(b, len(ours)*len(dst), func() {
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
		race(b, sampleSize, func() {
			for i, piece := range pieces {
				bitpack.PackHuffman(dst, 0, piece, &codes[i].HuffmanCodes)
			}
		}, nil)
	})
}

// BenchmarkEstimate times what choosing a codec costs.
func BenchmarkEstimate(b *testing.B) {
	eachSample(b, func(b *testing.B, pieces [][]byte) {
		var encoder Encoder
		race(b, sampleSize, func() {
			for _, piece := range pieces {
				encoder.Reset(piece)
				encoder.Estimate()
			}
		}, nil)
	})
}
