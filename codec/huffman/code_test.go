package huffman

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// weighted returns data in which byte i occurs weights[i] times.
func weighted(weights ...int) (data []byte) {
	for symbol, weight := range weights {
		data = append(data, bytes.Repeat([]byte{byte(symbol)}, weight)...)
	}
	return data
}

func fibonacci(n int) []int {
	weights := []int{1, 1}
	for len(weights) < n {
		weights = append(weights, weights[len(weights)-1]+weights[len(weights)-2])
	}
	return weights
}

func measure(codes [256]Code) (totalBits, longest int) {
	for _, c := range codes {
		totalBits, longest = totalBits+c.Count*c.Length, max(longest, c.Length)
	}
	return totalBits, longest
}

func TestKnownAnswers(t *testing.T) {
	a := newArenas(t, SegmentSize)
	for name, c := range map[string]struct {
		data          []byte
		bits, longest int
	}{
		"gophers":                {[]byte("go go gophers"), 37, 4},
		"nine weights":           {weighted(20, 30, 10, 9, 15, 6, 5, 2, 3), 280, 5},
		"empty":                  {nil, 0, 0},
		"one symbol":             {weighted(0, 0, 1000), 0, 0},
		"two symbols":            {weighted(1, 999), 1000, 1},
		"all equal":              {weighted(slices.Repeat([]int{10}, 256)...), 2560 * 8, 8},
		"Fibonacci at the limit": {weighted(fibonacci(12)...), 971, maxLength},
	} {
		if bits, longest := measure(Codes(c.data)); bits != c.bits || longest != c.longest {
			t.Errorf("%s: %d bits, longest code %d; want %d and %d", name, bits, longest, c.bits, c.longest)
		}
		a.roundTrip(t, c.data)
	}
}

func TestSegmentsThatNeedNoCode(t *testing.T) {
	if got := AppendEncode(nil, bytes.Repeat([]byte("z"), SegmentSize+1)); string(got) != "\x0cz\x0cz" {
		t.Errorf("one symbol gave %q", got)
	}
	even := weighted(slices.Repeat([]int{10}, 256)...)
	if got := AppendEncode(nil, even); !bytes.Equal(got, append([]byte{kindRaw}, even...)) {
		t.Errorf("256 equal weights were not stored: %d bytes", len(got))
	}
}

// optimalBits returns the cost of the best code with lengths up to limit, by
// Larmore and Hirschberg's package-merge.
func optimalBits(weights []int, limit int) (totalBits int) {
	var items []int
	for range limit {
		merged := slices.Clone(weights)
		for i := 1; i < len(items); i += 2 {
			merged = append(merged, items[i-1]+items[i])
		}
		slices.Sort(merged)
		items = merged
	}
	for _, weight := range items[:2*len(weights)-2] {
		totalBits += weight
	}
	return totalBits
}

// checkCode checks that the code for two or more weights is complete, free of
// prefixes and within the limit, and that it is the best or nearly.
func checkCode(t fataler, weights []int) {
	t.Helper()
	codes := Codes(weighted(weights...))
	var owners [codeSpace]int
	for _, c := range codes[:len(weights)] {
		if c.Length < 1 || c.Length > maxLength {
			t.Fatalf("code %+v is out of range", c)
		}
		for i := range codeSpace >> c.Length {
			owners[int(c.Bits)<<(maxLength-c.Length)+i]++
		}
	}
	if slices.Min(owners[:]) != 1 || slices.Max(owners[:]) != 1 {
		t.Fatalf("the codes do not divide the code space")
	}
	bits, longest := measure(codes)
	best := optimalBits(weights, maxLength)
	if bits > best+best/64 || longest < maxLength && bits != best {
		t.Fatalf("%d bits, where %d is best", bits, best)
	}
}

func TestFibonacciWeightsPastTheLimit(t *testing.T) {
	a := newArenas(t, SegmentSize)
	for n := maxLength + 2; n <= 24; n++ {
		checkCode(t, fibonacci(n))
		data := weighted(fibonacci(n)...)
		if _, longest := measure(Codes(data)); longest != maxLength {
			t.Errorf("%d weights: longest code %d", n, longest)
		}
		a.roundTrip(t, data)
	}
}

func TestFewSymbolsDwarfMany(t *testing.T) {
	weights := append([]int{60_000, 29_000, 24_000, 8700, 5600, 800, 600}, slices.Repeat([]int{1}, 232)...)
	checkCode(t, weights)
	newArenas(t, SegmentSize).roundTrip(t, weighted(weights...))
}

func TestCodesAreNearlyOptimal(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		weights := make([]int, 256-rapid.IntRange(0, 254).Draw(t, "absent"))
		room := SegmentSize - len(weights)
		for i := range weights {
			extra := rapid.IntRange(0, min(room, 1<<rapid.IntRange(0, 16).Draw(t, "scale"))).Draw(t, "weight")
			weights[i], room = 1+extra, room-extra
		}
		checkCode(t, weights)
	})
}

func TestCodesOfLongInput(t *testing.T) {
	codes := Codes(weighted(20<<20, 1, 3<<20))
	if want := []Code{{20 << 20, 1, 1}, {1, 2, 0}, {3 << 20, 2, 1}, {}}; !slices.Equal(codes[:4], want) {
		t.Errorf("codes %v, want %v", codes[:4], want)
	}
}

func TestSortLeaves(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var space leafSpace
		used, most := 256-rapid.IntRange(0, 255).Draw(t, "absent"), uint32(1)<<rapid.IntRange(0, 17).Draw(t, "scale")
		for i := range used {
			space[0][i] = leaf(rapid.Uint32Range(1, most).Draw(t, "count")<<8) | leaf(i)
		}
		want := slices.Sorted(slices.Values(space[0][:used]))
		if got := sortLeaves(&space, used); !slices.Equal(got, want) {
			t.Fatalf("got %x, want %x", got, want)
		}
	})
}
