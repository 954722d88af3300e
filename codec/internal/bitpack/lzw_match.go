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

// LZWMatcher turns the bytes of several lanes into codes. The generator of the
// kernels repeats its layout.
type LZWMatcher struct {
	hashes, tags [256]uint32
	lanes        [LZWLanes]lzwLane
	limit        uint32 // the value of next at which a dictionary is full
}

type lzwLane struct {
	prefix uint32                       // the code of the phrase matched so far
	next   uint32                       // the code of the next new phrase
	_      [78]uint32                   // spreads the lanes over cache sets
	codes  [1 << MaxLZWLaneWidth]uint16 // from LZWLiterals up to next
	table  [1 << lzwSlotBits]uint32
}

// Start opens a lane at each of the given bytes, for codes of at most width bits.
func (m *LZWMatcher) Start(width int, first [LZWLanes]byte) {
	m.limit = 1 << width
	for b := range uint32(256) {
		m.hashes[b] = (b + 1) * 0x9e3779b1 >> (31 - width)
		m.tags[b] = (b + 1) << lzwTagShift
	}
	for lane, b := range first {
		m.lanes[lane].prefix = uint32(b)
		m.Restart(lane)
	}
}

// Restart empties the dictionary of a lane that is full.
func (m *LZWMatcher) Restart(lane int) {
	clear(m.lanes[lane].table[:2*m.limit])
	m.lanes[lane].next = LZWLiterals
}

// Full reports whether a lane must restart before it takes another byte.
func (m *LZWMatcher) Full(lane int) bool { return m.lanes[lane].next == m.limit }

// Codes returns the codes that a lane has completed since it last started.
func (m *LZWMatcher) Codes(lane int) []uint16 {
	return m.lanes[lane].codes[LZWLiterals:m.lanes[lane].next]
}

// Finish completes the last code of a lane that is not full.
func (m *LZWMatcher) Finish(lane int) {
	l := &m.lanes[lane]
	l.codes[l.next] = uint16(l.prefix)
	l.next++
}

// Match gives lane i the bytes of src from i*stride on, until each has had count
// or one is full. It returns how many each has had.
func (m *LZWMatcher) Match(src []byte, stride, count int) (done int) {
	for {
		// A byte completes at most one code, so the kernel needs no check.
		steps := count - done
		for i := range m.lanes {
			steps = min(steps, int(m.limit-m.lanes[i].next))
		}
		if steps == 0 {
			return done
		}
		m.match(src[done:done+(LZWLanes-1)*stride+steps], stride, steps)
		done += steps
	}
}

// Step gives one byte to one lane that is not full.
func (m *LZWMatcher) Step(lane int, b byte) {
	l := &m.lanes[lane]
	l.advance(l.slot(m.hashes[b]), b, m.tags[b])
}

// matchPortable is Step for every lane in turn, written out so that it inlines.
func (m *LZWMatcher) matchPortable(src []byte, stride, steps int) {
	a, b, c, d := src[:steps], src[stride:][:steps], src[2*stride:][:steps], src[3*stride:][:steps]
	for i := range a {
		m.lanes[0].advance(m.lanes[0].slot(m.hashes[a[i]]), a[i], m.tags[a[i]])
		m.lanes[1].advance(m.lanes[1].slot(m.hashes[b[i]]), b[i], m.tags[b[i]])
		m.lanes[2].advance(m.lanes[2].slot(m.hashes[c[i]]), c[i], m.tags[c[i]])
		m.lanes[3].advance(m.lanes[3].slot(m.hashes[d[i]]), d[i], m.tags[d[i]])
	}
}

// slot notes the prefix as a code, in case the next byte ends it, and returns
// the slot of the two together.
func (l *lzwLane) slot(hash uint32) *uint32 {
	l.codes[l.next%(1<<MaxLZWLaneWidth)] = uint16(l.prefix)
	return &l.table[(l.prefix^hash)%(1<<lzwSlotBits)]
}

// advance compiles without branches, since whether a byte matches is close to a coin toss.
func (l *lzwLane) advance(slot *uint32, b byte, tag uint32) {
	found, entry, prefix, next := *slot, tag|l.next, uint32(b), l.next+1
	if found&lzwMatched != 0 {
		entry = found
	}
	hit := found^tag < 1<<lzwTagShift
	if hit {
		entry = found | lzwMatched
	}
	if hit {
		prefix, next = uint32(uint16(found)), next-1
	}
	*slot, l.prefix, l.next = entry, prefix, next
}
