package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

const copySize = 16

// expand treats a literal as a phrase to copy from a table of all bytes, so its
// only unpredictable branch is for long phrases.
func expand() {
	everyByte := build.GLOBL("lzwEveryByte", build.RODATA|build.NOPTR)
	for b := uint64(0); b < literals+copySize; b += 8 {
		build.DATA(int(b), operand.U64(0x07060504_03020100+b%literals*0x01010101_01010101))
	}
	begin("expandLZWAVX2", "func(dst []byte, codes []uint16, starts []uint32) (done int)", "implements expandLZWFast.")
	dst, limit, codes, count := sliceBase("dst"), sliceLen("dst"), sliceBase("codes"), sliceLen("codes")
	starts, table, done, size := sliceBase("starts"), build.GP64(), build.GP64(), build.GP64()
	build.LEAQ(everyByte, table)
	build.SUBQ(operand.U8(copySize), limit)
	build.XORQ(done, done)
	build.XORQ(size, size)
	build.TESTQ(count, count)
	build.JEQ(operand.LabelRef("return"))

	build.Label("code")
	code, from, last, end, chunk := build.GP64(), build.GP64(), build.GP64(), build.GP64(), build.XMM()
	build.MOVWLZX(indexed(codes, done, 2, 0), code.As32())
	build.MOVL(indexed(starts, code, 4, 0), from.As32())
	build.MOVL(indexed(starts, code, 4, 4), last.As32())
	build.SUBL(from.As32(), last.As32())
	build.ADDQ(dst, from)
	build.CMPL(code.As32(), operand.U32(literals))
	build.LEAQ(indexed(table, code, 1, 0), code)
	build.CMOVQCS(code, from)
	build.LEAQ(indexed(size, last, 1, 0), end)
	build.CMPQ(end, limit)
	build.JGT(operand.LabelRef("return"))
	build.VMOVDQU(at(from, 0), chunk)
	build.VMOVDQU(chunk, indexed(dst, size, 1, 0))
	build.CMPL(last.As32(), operand.U8(copySize))
	build.JHI(operand.LabelRef("long"))
	build.Label("lastByte")
	build.MOVBLZX(indexed(from, last, 1, 0), code.As32())
	build.MOVB(code.As8(), indexed(dst, end, 1, 0))
	build.LEAQ(at(end, 1), size)
	build.MOVL(size.As32(), indexed(starts, done, 4, 4*(literals+1)))
	build.INCQ(done)
	build.CMPQ(done, count)
	build.JNE(operand.LabelRef("code"))
	build.Label("return")
	build.Store(done, build.Return("done"))
	build.RET()

	build.Label("long")
	build.ADDQ(dst, size)
	build.MOVQ(operand.U32(copySize), code)
	build.Label("more")
	build.VMOVDQU(indexed(from, code, 1, 0), chunk)
	build.VMOVDQU(chunk, indexed(size, code, 1, 0))
	build.ADDQ(operand.U8(copySize), code)
	build.CMPQ(code, last)
	build.JLT(operand.LabelRef("more"))
	build.JMP(operand.LabelRef("lastByte"))
}
