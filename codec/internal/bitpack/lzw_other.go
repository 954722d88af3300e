//go:build !amd64

package bitpack

func (*lzwPhase) packVector([]byte) (done int) { return 0 }

func (*lzwPhase) unpackVector([]byte) (done int) { return 0 }

func (m *LZWMatcher) match(src []byte, stride, steps int) { m.matchPortable(src, stride, steps) }

func expandLZWFast([]byte, []uint16, []uint32) (done int) { return 0 }
