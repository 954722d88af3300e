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

// Step gives one byte to one lane that is not full.
func (m *LZWMatcher) Step(lane int, b byte) {
	m.prefix[lane], m.next[lane] = m.step(lane, m.prefix[lane], m.next[lane], b)
}

// step has no branches, since whether a byte matches is close to a coin toss.
func (m *LZWMatcher) step(lane int, prefix, next uint32, b byte) (_, _ uint32) {
	m.codes[lane][next%(1<<MaxLZWLaneWidth)] = uint16(prefix)
	slot := &m.tables[lane][(prefix^m.hashes[b])%(1<<lzwSlotBits)]
	found := *slot ^ m.tags[b]
	entry, prefix := next, uint32(b)
	if found&lzwMatched != 0 {
		entry = found
	}
	if next++; found < 1<<lzwTagShift {
		entry = found | lzwMatched
		prefix = uint32(uint16(found))
		next--
	}
	*slot = entry ^ m.tags[b]
	return prefix, next
}

func (m *LZWMatcher) matchPortable(src []byte, stride, steps int) {
	a, b, c, d := src[:steps], src[stride:][:steps], src[2*stride:][:steps], src[3*stride:][:steps]
	for i := range a {
		m.prefix[0], m.next[0] = m.step(0, m.prefix[0], m.next[0], a[i])
		m.prefix[1], m.next[1] = m.step(1, m.prefix[1], m.next[1], b[i])
		m.prefix[2], m.next[2] = m.step(2, m.prefix[2], m.next[2], c[i])
		m.prefix[3], m.next[3] = m.step(3, m.prefix[3], m.next[3], d[i])
	}
}
