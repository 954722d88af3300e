package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"hzip/codec/internal/asmgen/emit"
)

// unpackBMI2 spends four instructions on a symbol. Symbols come out last first,
// so a table entry is stored whole: its length byte lands where the next symbol
// will. The streams' words fill the registers, so positions stay in memory, as
// addresses in bits.
func unpackBMI2() {
	build.TEXT("unpackHuffmanBMI2", build.NOSPLIT,
		"func(dst []byte, stride, left, rounds int, src []byte, at *[8]int, table *[2048]uint16)")
	build.Doc("unpackHuffmanBMI2 is unpackHuffmanPortable, but also overwrites the byte below each stream's symbols.")
	build.Pragma("noescape")
	lows, seven, rounds := build.AllocLocal(8*streams), build.AllocLocal(8), build.AllocLocal(8)
	build.MOVQ(operand.U32(7), seven)
	build.MOVQ(emit.Param("rounds"), rounds)
	origin, positions := lowOrigin(), emit.Param("at")
	for i := range streams {
		low := build.GP64()
		build.MOVQ(emit.At(positions, 8*i), low)
		build.ADDQ(origin, low)
		build.MOVQ(low, lows.Offset(8*i))
	}

	front, back, stride, stride3 := emit.SliceBase("dst"), build.GP64(), emit.Param("stride"), build.GP64()
	build.ADDQ(emit.Param("left"), front)
	build.LEAQ(emit.Indexed(front, stride, 4, 0), back)
	build.LEAQ(emit.Indexed(stride, stride, 2, 0), stride3)
	var outputs []operand.Mem
	for _, half := range []reg.Register{front, back} {
		outputs = append(outputs, emit.At(half, 0), emit.Indexed(half, stride, 1, 0), emit.Indexed(half, stride, 2, 0), emit.Indexed(half, stride3, 1, 0))
	}
	table, indexShift := emit.Param("table"), build.GP64()
	build.MOVQ(operand.U32(64-maxLength), indexShift)
	var words [streams]reg.GPVirtual
	for i := range words {
		words[i] = build.GP64()
		build.MOVQ(operand.U32(1), words[i])
	}

	build.Label("round")
	for i, word := range words {
		build.Comment("Refill. The marker bit has counted the bits used.")
		low := build.GP64()
		build.TZCNTQ(word, word)
		build.MOVQ(lows.Offset(8*i), low)
		build.SUBQ(word, low)
		build.MOVQ(low, lows.Offset(8*i))
		build.ANDNQ(seven, low, word)
		build.SHRQ(operand.U8(3), low)
		build.SHLXQ(word, emit.At(low, 0), word)
		build.ORQ(operand.U8(1), word)
	}
	// Stores to one cache line are cheaper together, but long runs of one stream
	// leave too little independent work in sight. Two and three measured best.
	for _, symbols := range [][]int{{0, 1}, {2, 3, 4}} {
		for i, word := range words {
			for _, symbol := range symbols {
				entry := build.GP64()
				build.SHRXQ(indexShift, word, entry)
				build.MOVWLZX(emit.Indexed(table, entry, 2, 0), entry.As32())
				build.SHLXQ(entry, word, word)
				build.MOVW(entry.As16(), outputs[i].Offset(-2-symbol))
			}
		}
	}
	build.SUBQ(operand.U8(group), front)
	build.SUBQ(operand.U8(group), back)
	build.DECQ(rounds)
	build.JNE(operand.LabelRef("round"))

	origin, positions = lowOrigin(), emit.Param("at")
	for i, word := range words {
		position := build.GP64()
		build.TZCNTQ(word, word)
		build.MOVQ(lows.Offset(8*i), position)
		build.SUBQ(word, position)
		build.SUBQ(origin, position)
		build.MOVQ(position, emit.At(positions, 8*i))
	}
	build.RET()
}

// lowOrigin returns what turns a position in src into the address, in bits, of
// the lowest bit that a refill there must load.
func lowOrigin() reg.Register {
	origin := emit.SliceBase("src")
	build.SHLQ(operand.U8(3), origin)
	build.SUBQ(operand.U8(wordReach), origin)
	return origin
}
