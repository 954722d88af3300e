package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"hzip/codec/internal/asmgen/emit"
)

// unpackAVX2 needs AVX, AVX2, BMI2 and POPCNT. The fixed bits lie before the
// extra ones, so it checks only the latter against the end of the buffer.
func unpackAVX2() {
	eachBit := words("EachBit", func(i int) uint16 { return 1 << (i % 16) })
	p := beginPhase("unpackLZWAVX2", "unpackVector", build.YMM)
	limit := emit.SliceLen("buffer")
	build.SUBQ(operand.U8(16), limit)
	build.SHLQ(operand.U8(3), limit)
	toSign := p.broadcast(build.VPBROADCASTW, power(p.linear(-1, 15)))
	bits := p.apply(build.VMOVUPS, eachBit)
	s := newSplitter(p)

	build.Label("step")
	build.CMPQ(p.extra, limit)
	build.JGT(operand.LabelRef("return"))
	joined := build.YMM()
	build.VMOVDQU(emit.At(p.fixed, 0), joined.AsX())
	build.VINSERTI128(operand.U8(1), emit.Indexed(p.fixed, p.width, 1, 0), joined, joined)
	build.LEAQ(emit.Indexed(p.fixed, p.width, 2, 0), p.fixed)
	low := s.split(joined)

	long := p.apply(build.VPMULLW, toSign, p.apply(build.VPADDW, p.spare, low))
	long = p.apply(build.VPERMQ, operand.U8(0b1000), p.apply(build.VPACKSSWB, long, long))
	highs, longs := build.GP64(), build.GP64()
	build.VPMOVMSKB(long.AsX(), longs.As32())
	build.SHRXQ(p.bitAt(), p.byteAt(), highs)
	build.PDEPQ(longs, highs, highs)
	build.POPCNTQ(longs, longs)
	build.ADDQ(longs, p.extra)
	high := p.broadcast(build.VPBROADCASTW, highs)
	build.VPAND(bits, high, high)
	build.VPCMPEQW(bits, high, high)
	build.VPAND(p.spare, high, high)
	build.VMOVDQU(p.apply(build.VPADDW, high, low), emit.Indexed(p.codes, p.done, 2, 0))
	p.end()
}

// splitter is the reverse of joiner.
type splitter struct {
	phase
	down, up, toSecondDword, toSecondWord, mask reg.VecVirtual
}

func newSplitter(p phase) splitter {
	mask := p.ones(1)
	return splitter{
		phase: p, mask: p.broadcast(build.VPBROADCASTW, mask),
		down: p.pair(p.linear(0, 0), p.linear(4, 0)), up: p.pair(p.linear(0, 64), p.linear(-4, 64)),
		toSecondDword: p.broadcast(build.VPBROADCASTQ, p.linear(-2, 32)),
		toSecondWord:  p.broadcast(build.VPBROADCASTD, p.linear(-1, 16)),
	}
}

func (s splitter) split(joined reg.VecVirtual) reg.VecVirtual {
	fours := s.apply(build.VPSRLVQ, s.down, s.apply(build.VPUNPCKLQDQ, joined, joined))
	build.VPOR(s.apply(build.VPSLLVQ, s.up, joined), fours, fours)
	build.VPBLENDD(operand.U8(0xaa), s.apply(build.VPSLLVQ, s.toSecondDword, fours), fours, fours)
	build.VPBLENDW(operand.U8(0xaa), s.apply(build.VPSLLVD, s.toSecondWord, fours), fours, fours)
	build.VPAND(s.mask, fours, fours)
	return fours
}
