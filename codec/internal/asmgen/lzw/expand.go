package main

import (
	"fmt"

	"hzip/codec/internal/asmgen/emit"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

const (
	copySize = 16
	unroll   = 4 // short phrases between checks of the limit, which the window's slack allows for
)

// expand needs only SSE2.
func expand() {
	begin("expandLZWSSE", "func(window []byte, codes []uint16, phrases [][2]uint32, limit int) (end int)",
		"is LZWExpander.expandPortable.")
	window, codes, count := emit.SliceBase("window"), emit.SliceBase("codes"), emit.SliceLen("codes")
	phrases, limit := emit.SliceBase("phrases"), emit.Param("limit")
	next, end, from, length, scratch, chunk := build.GP64(), build.GP64(), build.GP64(), build.GP64(), build.GP64(), build.XMM()
	lookUp := func(ahead int) {
		build.MOVWLZX(emit.Indexed(codes, next, 2, 2*(ahead-literals)), scratch.As32())
		build.MOVL(emit.Indexed(phrases, scratch, 8, 0), from.As32())
		build.MOVL(emit.Indexed(phrases, scratch, 8, 4), length.As32())
	}
	define := func(ahead int) {
		build.MOVL(end.As32(), emit.Indexed(phrases, next, 8, 8*ahead))
		build.ADDL(length.As32(), end.As32())
		build.INCL(length.As32())
		build.MOVL(length.As32(), emit.Indexed(phrases, next, 8, 8*ahead+4))
	}
	build.MOVQ(operand.U32(literals), next)
	build.MOVQ(next, end)
	build.ADDQ(next, count)
	lastGroup := build.GP64()
	build.LEAQ(emit.At(count, -unroll), lastGroup)

	build.Label("group")
	build.CMPQ(end, limit)
	build.JGT(operand.LabelRef("return"))
	build.CMPQ(next, lastGroup)
	build.JGT(operand.LabelRef("leave0"))
	for ahead := range unroll {
		leave := operand.LabelRef(fmt.Sprint("leave", ahead))
		lookUp(ahead)
		build.CMPL(length.As32(), operand.U8(copySize))
		build.JHI(leave)
		build.LEAL(emit.Indexed(from, length, 1, 0), scratch.As32())
		build.CMPL(scratch.As32(), end.As32())
		build.JHI(leave)
		build.MOVOU(emit.Indexed(window, from, 1, 0), chunk)
		build.MOVOU(chunk, emit.Indexed(window, end, 1, 0))
		define(ahead)
	}
	build.ADDQ(operand.U8(unroll), next)
	build.JMP(operand.LabelRef("group"))
	for ahead := unroll - 1; ahead > 0; ahead-- {
		build.Label(fmt.Sprint("leave", ahead))
		build.INCQ(next)
	}
	build.Label("leave0")
	build.Comment("One phrase that is long, or lacks its last byte, or is among the last few.")
	build.CMPQ(next, count)
	build.JEQ(operand.LabelRef("return"))
	lookUp(0)
	to := build.GP64()
	build.LEAQ(emit.Indexed(window, end, 1, 0), to)
	build.ADDQ(window, from)
	define(0)
	build.CMPQ(end, limit)
	build.JGT(operand.LabelRef("return"))
	build.XORL(scratch.As32(), scratch.As32())
	build.DECL(length.As32())
	build.Label("chunk")
	build.MOVOU(emit.Indexed(from, scratch, 1, 0), chunk)
	build.MOVOU(chunk, emit.Indexed(to, scratch, 1, 0))
	build.ADDL(operand.U8(copySize), scratch.As32())
	build.CMPL(scratch.As32(), length.As32())
	build.JCS(operand.LabelRef("chunk"))
	build.MOVBLZX(emit.Indexed(from, length, 1, -1), scratch.As32())
	build.MOVB(scratch.As8(), emit.Indexed(to, length, 1, -1))
	build.INCQ(next)
	build.JMP(operand.LabelRef("group"))

	build.Label("return")
	build.Store(end, build.Return("end"))
	build.RET()
}
