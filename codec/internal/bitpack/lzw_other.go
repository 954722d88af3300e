//go:build !amd64

package bitpack

func (*lzwPhase) packVector([]byte) (done int) { return 0 }

func (*lzwPhase) unpackVector([]byte) (done int) { return 0 }

func (m *LZWMatcher) match(src []byte, stride, steps int) { m.matchPortable(src, stride, steps) }

func (x *LZWExpander) expand(codes []uint16, limit int) (end int) {
	return x.expandPortable(codes, limit)
}
