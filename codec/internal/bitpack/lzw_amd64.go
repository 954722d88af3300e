package bitpack

import "hzip/codec/internal/cpu"

// packVector packs as many codes as the active path's kernel can, and returns
// how many. It moves p.extra alone.
func (p *lzwPhase) packVector(buffer []byte) (done int) {
	switch cpu.Active() {
	case cpu.AVX512:
		p.extra, done = packLZWAVX512(buffer, p.codes, p.width, p.fixed, p.extra)
	case cpu.AVX2:
		p.extra, done = packLZWAVX2(buffer, p.codes, p.width, p.fixed, p.extra)
	}
	return done
}

// unpackVector is the reverse of packVector. It stops short of the end of src.
func (p *lzwPhase) unpackVector(src []byte) (done int) {
	if cpu.Active() >= cpu.AVX2 {
		p.extra, done = unpackLZWAVX2(src, p.codes, p.width, p.fixed, p.extra)
	}
	return done
}

func (m *LZWMatcher) match(src []byte, stride, steps int) {
	if cpu.Active() >= cpu.AVX2 {
		matchLZWCMOV(&m.hashes, src, stride, steps)
	} else {
		m.matchPortable(src, stride, steps)
	}
}

func (x *LZWExpander) expand(codes []uint16, limit int) (end int) {
	if cpu.Active() >= cpu.AVX2 {
		return expandLZWSSE(x.window, codes, x.phrases, limit)
	}
	return x.expandPortable(codes, limit)
}
