package codec

const (
	// A probe reads a few windows, spread over its input.
	probeWindow     = 128
	maxProbeWindows = 4
	bytesPerWindow  = 2 << 10

	trigramBits = 12
)

// probe is what a small sample says about a stretch of bytes.
type probe struct {
	size       int // of the sample
	equalPairs int // of bytes, anywhere in the sample

	// Distinct triples of neighbouring bytes, and of bytes far apart. Where the
	// first are fewer, bytes depend on their context, which Huffman cannot use.
	trigrams, scattered int
}

// probeOf samples src, which has at least probeWindow bytes.
func probeOf(src []byte) probe {
	var counts [256]uint16
	var near, far [1 << trigramBits]uint8
	var p probe
	var equalPairs, nearRepeats, farRepeats int
	windows := min(1+len(src)/bytesPerWindow, maxProbeWindows)
	for n := range windows {
		w := (*[probeWindow]byte)(src[(len(src)-probeWindow)/(2*windows)*(2*n+1):])
		var neighbours uint32
		for i, b := range w {
			equalPairs += int(counts[b])
			counts[b]++
			neighbours = neighbours<<8 | uint32(b)<<8
			apart := uint32(b)<<8 | uint32(w[(i+37)%probeWindow])<<16 | uint32(w[(i+79)%probeWindow])<<24
			nearRepeats += mark(&near, neighbours)
			farRepeats += mark(&far, apart)
		}
		size := (n + 1) * probeWindow
		if p = (probe{size, equalPairs, size - nearRepeats, size - farRepeats}); p.contextSaves(2 * clearContext) {
			break // more windows would hardly change the verdict
		}
	}
	return p
}

// mark adds the top three bytes of trigram to seen, and returns 1 if they seem
// to have been there.
func mark(seen *[1 << trigramBits]uint8, trigram uint32) int {
	slot := &seen[(trigram>>8)*0x9e3779b1>>(32-trigramBits)]
	was := *slot
	*slot = 1
	return int(was)
}

// contextSaves reports whether neighbours make at least percent fewer trigrams.
func (p probe) contextSaves(percent int) bool {
	const chance = 4 // matters where there are few
	return (p.trigrams+chance)*100 <= p.scattered*(100-percent)
}

// flat reports whether bytes are as evenly spread as in noise, where one pair
// in 256 is equal. The margin is about three standard deviations.
func (p probe) flat() bool {
	return p.equalPairs <= p.size*p.size/(2*256)+p.size/8
}
