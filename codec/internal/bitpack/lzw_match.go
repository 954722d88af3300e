package bitpack

const (
	// LZWLanes is how many inputs an LZWMatcher follows at once. Matching waits
	// on a table load for each byte, and the lanes' waits overlap.
	LZWLanes = 4

	// MaxLZWLaneWidth is the widest code of an LZWMatcher.
	MaxLZWLaneWidth = 14

	lzwSlotBits = MaxLZWLaneWidth + 1
)

// A table entry is a code, a flag, and a tag for the phrase's last byte. The
// slot is the prefix's code XOR a hash of that byte, so the tag settles both.
// When two phrases want one slot, the newer takes it unless the older has been
// matched. The decoder cannot tell: the loser's code just goes unused.
const (
	lzwMatched  = 1 << 16
	lzwTagShift = 17
)

// LZWMatcher turns the bytes of several lanes into codes, with a dictionary each.
type LZWMatcher struct {
	// The generator of the kernels repeats this layout.
	hashes, tags [256]uint32
	prefix, next [LZWLanes]uint32
	codes        [LZWLanes][1<<MaxLZWLaneWidth + 160]uint16 // from LZWLiterals up; padded to spread over cache sets
	tables       [LZWLanes][1 << lzwSlotBits]uint32

	limit uint32 // the value of next at which a dictionary is full
}

// Start opens a lane at each of the given bytes, for codes of at most width bits.
func (m *LZWMatcher) Start(width int, first [LZWLanes]byte) {
	m.limit = 1 << width
	for b := range uint32(256) {
		m.hashes[b] = (b + 1) * 0x9e3779b1 >> (31 - width)
		m.tags[b] = (b + 1) << lzwTagShift
	}
	for lane, b := range first {
		m.prefix[lane] = uint32(b)
		m.Restart(lane)
	}
}

// Restart empties the dictionary of a lane that is full.
func (m *LZWMatcher) Restart(lane int) {
	clear(m.tables[lane][:2*m.limit])
	m.next[lane] = LZWLiterals
}

// Full reports whether a lane must restart before it takes another byte.
func (m *LZWMatcher) Full(lane int) bool { return m.next[lane] == m.limit }

// Codes returns the codes that a lane has completed since it last started.
func (m *LZWMatcher) Codes(lane int) []uint16 { return m.codes[lane][LZWLiterals:m.next[lane]] }

// Finish completes the last code of a lane that is not full.
func (m *LZWMatcher) Finish(lane int) {
	m.codes[lane][m.next[lane]] = uint16(m.prefix[lane])
	m.next[lane]++
}

// Match gives lane i the bytes of src from i*stride on, until each has had count
// or one is full. It returns how many each has had.
func (m *LZWMatcher) Match(src []byte, stride, count int) (done int) {
	for {
		// A byte completes at most one code, so the kernel needs no check.
		steps := min(count-done, int(m.limit-max(m.next[0], m.next[1], m.next[2], m.next[3])))
		if steps == 0 {
			return done
		}
		m.match(src[done:done+(LZWLanes-1)*stride+steps], stride, steps)
		done += steps
	}
}

// Feed gives src to one lane, which must have room for a code for each byte.
func (m *LZWMatcher) Feed(lane int, src []byte) {
	table, codes := &m.tables[lane], &m.codes[lane]
	prefix, next := m.prefix[lane], m.next[lane]
	for _, b := range src {
		slot := &table[(prefix^m.hashes[b])%(1<<lzwSlotBits)]
		found, tag := *slot, m.tags[b]
		if found^tag < 1<<lzwTagShift {
			*slot, prefix = found|lzwMatched, uint32(uint16(found))
			continue
		}
		if found&lzwMatched == 0 {
			found = tag | next
		}
		codes[next%(1<<MaxLZWLaneWidth)] = uint16(prefix)
		*slot, prefix = found, uint32(b)
		next++
	}
	m.prefix[lane], m.next[lane] = prefix, next
}

func (m *LZWMatcher) matchPortable(src []byte, stride, steps int) {
	for lane := range LZWLanes {
		m.Feed(lane, src[lane*stride:][:steps])
	}
}
