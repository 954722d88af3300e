package codec

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"hzip/codec/internal/cpu"
	"hzip/codec/internal/sample"
)

func newEncoder(tb testing.TB, id ID, level int) *Encoder {
	tb.Helper()
	e, err := NewEncoder(id, level)
	if err != nil {
		tb.Fatal(err)
	}
	return e
}

// encodeFiles returns the block of the given files and their entries, and checks that it decodes.
func encodeFiles(tb testing.TB, e *Encoder, files ...[]byte) (block []byte, entries []Entry) {
	tb.Helper()
	for _, file := range files {
		entries = append(entries, Entry{Size: len(file), Codec: Zstd}) // a stale codec
	}
	src := slices.Concat(files...)
	block, kept := bytes.CutPrefix(e.append([]byte("kept"), src, entries), []byte("kept"))
	got := make([]byte, len(src))
	if err := new(Decoder).Decode(got, block); !kept || err != nil || !bytes.Equal(got, src) {
		tb.Fatalf("%d bytes under %v do not come back: %v", len(src), e.id, err)
	}
	return block, entries
}

func randomFiles(r *rand.Rand) (files [][]byte) {
	scale := 1 + r.IntN(18)
	for range r.IntN(12) {
		files = append(files, sample.Mixed(r, r.IntN(1<<r.IntN(scale))))
	}
	return files
}

func TestRoundTrip(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for id := range Zstd + 1 {
		for level := 1; level <= len(levels); level++ {
			used := newEncoder(t, id, level)
			for range 24 / level / level {
				files := randomFiles(r)
				want, entries := encodeFiles(t, newEncoder(t, id, level), files...)
				for path := range cpu.Each {
					if got, _ := encodeFiles(t, used, files...); !bytes.Equal(got, want) {
						t.Fatalf("%v, level %d: a used encoder on %v differs from a new one", id, level, path)
					}
				}
				for _, entry := range entries {
					forced := id != Auto && entry.Size > 0
					if (entry.Codec == Auto) != (entry.Size == 0) || forced && entry.Codec != id || id == Auto && level == 1 && entry.Codec == Zstd {
						t.Fatalf("%v, level %d: got %+v", id, level, entry)
					}
				}
			}
		}
	}
}

func TestNewEncoderRefuses(t *testing.T) {
	for _, bad := range [][2]int{{int(Zstd) + 1, 1}, {int(Auto), 0}, {int(Auto), 5}} {
		if _, err := NewEncoder(ID(bad[0]), bad[1]); err == nil {
			t.Errorf("codec %d at level %d is accepted", bad[0], bad[1])
		}
	}
}

func BenchmarkAppend(b *testing.B) {
	const entrySize = 16 << 10
	e := newEncoder(b, Auto, 1)
	sample.Each(b, []int{e.BlockSize()}, func(b *testing.B, blocks [][]byte) {
		entries := slices.Repeat([]Entry{{Size: entrySize}}, e.BlockSize()/entrySize)
		var dst []byte
		sample.Race(b, sample.Size, func() {
			for _, block := range blocks {
				dst = e.append(dst[:0], block, entries)
			}
		}, nil)
	})
}

func TestAppendChecksItsArguments(t *testing.T) {
	encoder, _ := NewEncoder(Raw, 1)
	if block, err := encoder.Append(nil, []byte("hi"), nil); string(block) != "\x21hi" || err != nil {
		t.Errorf("without entries: %q, %v", block, err)
	}
	for _, entries := range [][]Entry{{{Size: 1}}, {{Size: 3}}, {{Size: 3}, {Size: -1}}} {
		if _, err := encoder.Append(nil, []byte("hi"), entries); err == nil {
			t.Errorf("%v is accepted", entries)
		}
	}
	if _, err := encoder.Append(nil, make([]byte, MaxBlockSize+1), nil); err == nil {
		t.Error("too large a block is accepted")
	}
}
