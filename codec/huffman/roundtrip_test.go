package huffman

import (
	"bytes"
	"errors"
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"hzip/codec/internal/cpu"
	"hzip/codec/internal/guard"
)

// TestMain fixes the property tests' seed; -rapid.seed still overrides it.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// skewed returns size bytes from an alphabet of the given size; a skew of 1 is uniform.
func skewed(seed uint64, size, alphabet int, skew float64) []byte {
	random := rand.New(rand.NewPCG(seed, 0))
	symbols := random.Perm(256)
	var choices [1 << 12]byte
	for i := range choices {
		choices[i] = byte(symbols[int(math.Pow(random.Float64(), skew)*float64(alphabet))])
	}
	data := make([]byte, size)
	for i := range data {
		data[i] = choices[random.Uint32()%uint32(len(choices))]
	}
	return data
}

// inputs draws data of any skew, with sizes that crowd the format's thresholds.
func inputs() *rapid.Generator[[]byte] {
	return rapid.Custom(func(t *rapid.T) []byte {
		near := rapid.SampledFrom([]int{0, 100, minSplitSize, 5000, minSkewSize, SegmentSize, 2 * SegmentSize}).Draw(t, "near")
		size := max(near+rapid.IntRange(-70, 70).Draw(t, "off"), 0)
		return skewed(rapid.Uint64().Draw(t, "seed"), size,
			256-rapid.IntRange(0, 255).Draw(t, "absent"), rapid.Float64Range(1, 40).Draw(t, "skew"))
	})
}

// fataler is what testing.T and rapid.T share.
type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

// arenas holds guarded memory for plain and coded bytes.
type arenas struct{ plain, coded guard.Arena }

func newArenas(tb testing.TB, size int) arenas {
	return arenas{guard.New(tb, size), guard.New(tb, MaxEncodedLen(size))}
}

// roundTrip checks that every path gives the same bytes, of the promised size,
// and decodes them, all without leaving buffers of exactly the size needed.
func (a arenas) roundTrip(t fataler, data []byte) (coded []byte) {
	t.Helper()
	coded = AppendEncode(nil, data)
	if len(coded) > MaxEncodedLen(len(data)) {
		t.Fatalf("%d bytes coded to %d, over the bound", len(data), len(coded))
	}
	var e Plan
	for path := range cpu.Each {
		for _, edge := range guard.Edges {
			e.Reset(a.plain.Copy(edge, data))
			got := e.Append(a.coded.Bytes(edge, e.Size())[:0])
			if e.Size() != len(coded) || !bytes.Equal(got, coded) {
				t.Fatalf("%v: coded form differs: %d bytes, Size %d, want %d", path, len(got), e.Size(), len(coded))
			}
			plain := a.plain.Bytes(edge, len(data))
			clear(plain)
			if err := Decode(plain, got); err != nil || !bytes.Equal(plain, data) {
				t.Fatalf("%v: %d bytes did not come back: error %v", path, len(data), err)
			}
		}
	}
	return coded
}

func TestRoundTripOnEveryPath(t *testing.T) {
	a := newArenas(t, 3*SegmentSize)
	rapid.Check(t, func(t *rapid.T) { a.roundTrip(t, inputs().Draw(t, "data")) })
}

func TestEveryShortLength(t *testing.T) {
	a, data := newArenas(t, 2*minSplitSize), skewed(1, minSplitSize+200, 40, 3)
	for size := range data {
		a.roundTrip(t, data[:size])
	}
}

// The fast loops budget for the longest codes, and do least with the shortest.
func TestStretchesOfExtremeCodes(t *testing.T) {
	a := newArenas(t, SegmentSize)
	rare, common := skewed(1, 200, 200, 1), bytes.Repeat([]byte{0, 0, 0, 0, 1, 1, 2, 3}, 5000)
	a.roundTrip(t, slices.Concat(rare, common))
	a.roundTrip(t, slices.Concat(common, rare))
	a.roundTrip(t, append(make([]byte, SegmentSize-1), 255))
}

func TestAppendKeepsWhatIsThere(t *testing.T) {
	data := skewed(1, 5000, 40, 3)
	want := append([]byte("kept"), AppendEncode(nil, data)...)
	for _, spare := range []int{0, 100, 10_000} {
		dirty := append(bytes.Repeat([]byte{0xff}, 4+spare)[:0], "kept"...)
		if !bytes.Equal(AppendEncode(dirty, data), want) {
			t.Errorf("the result depends on %d spare bytes", spare)
		}
	}
}

func TestEstimateIsClose(t *testing.T) {
	var e Plan
	rapid.Check(t, func(t *rapid.T) {
		e.Reset(inputs().Draw(t, "data"))
		if estimate, size := e.Estimate(), e.Size(); max(estimate-size, size-estimate) > size/10+40 {
			t.Fatalf("estimate %d for a size of %d", estimate, size)
		}
	})
}

func TestSteadyUseAllocatesNothing(t *testing.T) {
	data := skewed(1, SegmentSize+5000, 90, 3)
	coded, plain := make([]byte, 0, MaxEncodedLen(len(data))), make([]byte, len(data))
	var e Plan
	allocations := testing.AllocsPerRun(3, func() {
		e.Reset(data)
		if err := errors.Join(Decode(plain, e.Append(coded)), Decode(plain, AppendEncode(coded, data))); err != nil {
			t.Fatal(err)
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}
