package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// packer holds the arguments that both packing kernels take.
type packer struct {
	dst, dstLen, src, srcLen, values, lengths, position reg.Register
}

func beginPack(name, doc string) packer {
	build.TEXT(name, build.NOSPLIT, "func(dst []byte, at int, src []byte, values, lengths *[256]uint8) (end, done int)")
	build.Doc(name + " " + doc)
	build.Pragma("noescape")
	return packer{sliceBase("dst"), sliceLen("dst"), sliceBase("src"), sliceLen("src"), param("values"), param("lengths"), param("at")}
}

func packAVX2() {
	p := beginPack("packHuffmanAVX2", "is packHuffmanPortable with BMI2's shifts.")
	done, out, word, held := build.GP64(), build.GP64(), build.GP64(), build.GP64()
	build.XORQ(done, done)
	build.MOVQ(p.position, out)
	build.SHRQ(operand.U8(3), out)
	build.MOVQ(p.position, held)
	build.ANDQ(operand.U8(7), held)
	build.SUBQ(operand.U8(8), p.dstLen)
	build.SUBQ(operand.U8(group), p.srcLen)
	build.JLT(operand.LabelRef("done"))
	build.CMPQ(out, p.dstLen)
	build.JGT(operand.LabelRef("done"))
	build.MOVBQZX(indexed(p.dst, out, 1), word)
	build.BZHIQ(held, word, word)
	build.Label("loop")
	for i := range group {
		symbol, value := build.GP64(), build.GP64()
		build.MOVBLZX(indexed(p.src, done, 1).Offset(i), symbol.As32())
		build.MOVBLZX(indexed(p.values, symbol, 1), value.As32())
		build.SHLXQ(held, value, value)
		build.ORQ(value, word)
		build.ADDB(indexed(p.lengths, symbol, 1), held.As8())
	}
	build.MOVQ(word, indexed(p.dst, out, 1))
	whole := build.GP64()
	build.MOVQ(held, whole)
	build.ANDQ(operand.U8(56), whole)
	build.SHRXQ(whole, word, word)
	build.SHRQ(operand.U8(3), whole)
	build.ADDQ(whole, out)
	build.ANDQ(operand.U8(7), held)
	build.ADDQ(operand.U8(group), done)
	build.CMPQ(out, p.dstLen)
	build.JGT(operand.LabelRef("done"))
	build.CMPQ(done, p.srcLen)
	build.JLE(operand.LabelRef("loop"))
	build.Label("done")
	build.LEAQ(indexed(held, out, 8), held)
	build.Store(held, build.Return("end"))
	build.Store(done, build.Return("done"))
	build.RET()
}
