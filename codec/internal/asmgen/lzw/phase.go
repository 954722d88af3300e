package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"hzip/codec/internal/asmgen/emit"
)

// counting is the words 0 to 31.
var counting = words("Counting", func(i int) uint16 { return uint16(i) })

// phase is what the packing and unpacking kernels share: a loop over a run of
// codes of one width. Eight codes fill 128 bits of a vector and width bytes.
type phase struct {
	vector                    func() reg.VecVirtual
	step                      int // codes in a vector
	buffer, codes, count      reg.Register
	width, fixed, extra, done reg.GPVirtual
	spare, stepWords          reg.VecVirtual
}

func beginPhase(name, implements string, vector func() reg.VecVirtual) phase {
	begin(name, "func(buffer []byte, codes []uint16, width, fixed, extra int) (end, done int)", "implements lzwPhase."+implements+".")
	p := phase{
		vector: vector, step: int(vector().Size()) / 2,
		buffer: emit.SliceBase("buffer"), codes: emit.SliceBase("codes"), count: emit.SliceLen("codes"),
		width: emit.Param("width"), fixed: emit.Param("fixed"), extra: emit.Param("extra"), done: build.GP64(),
	}
	build.ADDQ(p.buffer, p.fixed)
	build.XORQ(p.done, p.done)
	build.ANDQ(operand.I8(-p.step), p.count)
	build.JEQ(operand.LabelRef("return"))
	p.spare, p.stepWords = p.vector(), p.broadcast(build.VPBROADCASTW, p.linear(0, p.step))
	build.VMOVUPS(counting, p.spare)
	return p
}

// end closes the loop, which opens at the label "step", and the kernel.
func (p phase) end() {
	build.VPADDW(p.stepWords, p.spare, p.spare)
	build.ADDQ(operand.U8(p.step), p.done)
	build.CMPQ(p.done, p.count)
	build.JNE(operand.LabelRef("step"))
	build.Label("return")
	build.VZEROUPPER()
	build.Store(p.extra, build.Return("end"))
	build.Store(p.done, build.Return("done"))
	build.RET()
}

// linear returns times*width + plus.
func (p phase) linear(times, plus int) reg.GPVirtual {
	r := build.GP64()
	build.IMUL3Q(operand.I32(times), p.width, r)
	build.ADDQ(operand.I32(plus), r)
	return r
}

// ones returns a number whose low times*width bits are set.
func (p phase) ones(times int) reg.GPVirtual {
	r := build.GP64()
	build.MOVQ(operand.I32(-1), r)
	build.BZHIQ(p.linear(times, 0), r, r)
	return r
}

// power returns 2 to the given exponent.
func power(exponent reg.GPVirtual) reg.GPVirtual {
	r := build.GP64()
	build.MOVQ(operand.I32(1), r)
	build.SHLXQ(exponent, r, r)
	return r
}

func (p phase) broadcast(emit func(...operand.Op), value reg.GPVirtual) reg.VecVirtual {
	low := build.XMM()
	build.VMOVQ(value, low)
	return p.apply(emit, low)
}

// apply emits an instruction into a new vector, which it returns.
func (p phase) apply(emit func(...operand.Op), sources ...operand.Op) reg.VecVirtual {
	result := p.vector()
	emit(append(sources, result)...)
	return result
}
