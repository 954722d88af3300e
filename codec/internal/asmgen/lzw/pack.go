package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"hzip/codec/internal/asmgen/emit"
)

// packAVX2 needs AVX, AVX2, BMI2 and POPCNT.
func packAVX2() {
	p := beginPhase("packLZWAVX2", "packVector", build.YMM)
	toSign := p.broadcast(build.VPBROADCASTW, power(p.linear(-1, 15)))
	j, extras := newJoiner(p), newExtraWriter(p)

	build.Label("step")
	code := build.YMM()
	build.VMOVDQU(emit.Indexed(p.codes, p.done, 2, 0), code)
	high := p.apply(build.VPMULLW, toSign, code)
	taken := build.YMM()
	build.VPAND(p.spare, p.apply(build.VPSRAW, operand.U8(15), high), taken)
	low := p.apply(build.VPSUBW, taken, code)
	long := p.apply(build.VPMULLW, toSign, p.apply(build.VPADDW, p.spare, low))
	highs, longs := build.GP64(), build.GP64()
	build.VPMOVMSKB(high, highs.As32())
	build.VPMOVMSKB(long, longs.As32())
	build.ANDL(operand.U32(0xaaaaaaaa), longs.As32())
	extras.put(highs, longs)

	joined := j.join(low)
	build.VMOVDQU(joined.AsX(), emit.At(p.fixed, 0))
	build.VEXTRACTI128(operand.U8(1), joined, emit.Indexed(p.fixed, p.width, 1, 0))
	build.LEAQ(emit.Indexed(p.fixed, p.width, 2, 0), p.fixed)
	p.end()
}

// packAVX512 needs AVX, AVX-512 F, BW and VBMI2, BMI2 and POPCNT.
func packAVX512() {
	p := beginPhase("packLZWAVX512", "packVector", build.ZMM)
	top := p.broadcast(build.VPBROADCASTW, power(p.width))
	j, extras := newJoiner(p), newExtraWriter(p)
	used, usedBytes := build.GP64(), build.K()
	build.MOVQ(operand.U64(0x0001_0001_0001_0001), used)
	build.IMULQ(p.ones(1), used)
	build.KMOVQ(used, usedBytes)

	build.Label("step")
	low, high, long := p.apply(build.VMOVDQU64, emit.Indexed(p.codes, p.done, 2, 0)), build.K(), build.K()
	build.VPTESTMW(top, low, high)
	build.VPSUBW(p.spare, low, high, low)
	build.VPTESTMW(top, p.apply(build.VPADDW, p.spare, low), long)
	highs, longs := build.GP64(), build.GP64()
	build.KMOVD(high, highs.As32())
	build.KMOVD(long, longs.As32())
	extras.put(highs, longs)

	joined := j.join(low)
	build.VPCOMPRESSB(joined, usedBytes, joined)
	build.VMOVDQU64(joined, emit.At(p.fixed, 0))
	build.LEAQ(emit.Indexed(p.fixed, p.width, 4, 0), p.fixed)
	p.end()
}

// joiner closes the gaps between the eight words of each 128 bits.
type joiner struct {
	phase
	factors, zero, one, twoWidths, up, down reg.VecVirtual
}

func newJoiner(p phase) joiner {
	// The factors are 1 and 2^width, both negated since 2^15 is no signed word.
	factors := power(p.linear(1, 16))
	build.NEGL(factors.As32())
	build.ORL(operand.U32(0xffff), factors.As32())
	return joiner{
		phase: p, factors: p.broadcast(build.VPBROADCASTD, factors),
		twoWidths: p.broadcast(build.VPBROADCASTQ, p.linear(2, 0)),
		zero:      p.broadcast(build.VPBROADCASTQ, p.linear(0, 0)),
		one:       p.broadcast(build.VPBROADCASTQ, p.linear(0, 1)),
		up:        p.broadcast(build.VPBROADCASTQ, p.linear(4, 0)),
		down:      p.pair(p.linear(0, 0), p.linear(-4, 64)),
	}
}

// pair repeats two quadwords.
func (p phase) pair(even, odd reg.GPVirtual) reg.VecVirtual {
	return p.apply(build.VPUNPCKLQDQ, p.broadcast(build.VPBROADCASTQ, odd), p.broadcast(build.VPBROADCASTQ, even))
}

// join adds where it might OR, since AVX2 and AVX-512 spell addition alike.
func (j joiner) join(words reg.VecVirtual) reg.VecVirtual {
	twos := j.apply(build.VPSUBD, j.apply(build.VPMADDWD, j.factors, words), j.zero)
	second := j.apply(build.VPSLLVQ, j.twoWidths, j.apply(build.VPSRLQ, operand.U8(32), twos))
	fours := j.apply(build.VPADDQ, second, j.apply(build.VPMULUDQ, j.one, twos))
	moved := j.apply(build.VPSLLVQ, j.up, j.apply(build.VPUNPCKHQDQ, j.zero, fours))
	return j.apply(build.VPADDQ, moved, j.apply(build.VPSRLVQ, j.down, fours))
}

// extraWriter appends extra bits, and keeps those of the last, partial byte.
type extraWriter struct {
	phase
	partial reg.GPVirtual
}

func newExtraWriter(p phase) extraWriter {
	w := extraWriter{p, build.GP64()}
	build.MOVBQZX(w.byteAt(), w.partial)
	return w
}

// byteAt returns the byte that holds the next extra bit.
func (p phase) byteAt() operand.Mem {
	offset := build.GP64()
	build.MOVQ(p.extra, offset)
	build.SHRQ(operand.U8(3), offset)
	return emit.Indexed(p.buffer, offset, 1, 0)
}

// bitAt returns the place of the next extra bit in its byte.
func (p phase) bitAt() reg.GPVirtual {
	place := build.GP64()
	build.MOVL(p.extra.As32(), place.As32())
	build.ANDL(operand.U8(7), place.As32())
	return place
}

// put appends the bits of highs that longs selects.
func (w extraWriter) put(highs, longs reg.GPVirtual) {
	place := w.bitAt()
	build.PEXTQ(longs, highs, highs)
	build.POPCNTQ(longs, longs)
	build.SHLXQ(place, highs, highs)
	build.ORQ(highs, w.partial)
	build.MOVQ(w.partial, w.byteAt())
	build.ADDQ(longs, w.extra)
	build.ADDQ(longs, place)
	build.ANDL(operand.U8(56), place.As32())
	build.SHRXQ(place, w.partial, w.partial)
}
