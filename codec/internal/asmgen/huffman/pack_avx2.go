package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Byte shuffles look up 16 entries at a time. Gathers would be shorter, but are
// slow on most processors that have only AVX2. The code table is recast as 8
// rows of 3 planes, indexed by a symbol's low 7 bits: the values of the symbols
// below 128, those of the rest, and the lengths of both as nibbles.
const (
	rows, planes = 8, 3
	rowSize      = 16
)

// oddDwords is the blend mask for the high half of each lane.
const oddDwords = 0xaa

// packAVX2 packs 32 symbols a step, as packer describes.
func packAVX2() {
	p := beginPack("packHuffmanAVX2", 4)
	table := recastTable(p)
	zero, base, before := build.YMM(), build.YMM(), build.YMM()
	build.VPXOR(zero, zero, zero)
	build.VMOVQ(p.position, base.AsX())
	build.VPBROADCASTQ(base.AsX(), base)
	build.Comment("The bits already in the first byte stand in for a lane before the first.")
	held := build.GP64()
	build.MOVBQZX(indexed(p.dst, p.out, 1), held)
	build.ANDQ(operand.U8(7), p.position)
	build.BZHIQ(p.position, held, held)
	build.VMOVQ(held, before.AsX())
	sixtyFour := ymm(build.VPBROADCASTQ, repeated("Qword64", 8, 64))

	// Lookups run a step ahead, so that the long chain below can start at once.
	// The first pass only looks up, and the last only packs.
	value, length, nextValue, nextLength := build.YMM(), build.YMM(), build.YMM(), build.YMM()
	build.VPXOR(nextValue, nextValue, nextValue)
	build.VPXOR(nextLength, nextLength, nextLength)
	build.MOVQ(operand.I32(-32), p.done)
	build.Label("step")
	build.VMOVDQA(nextValue, value)
	build.VMOVDQA(nextLength, length)
	ahead := build.GP64()
	build.LEAQ(at(p.done, 64), ahead)
	build.CMPQ(ahead, p.srcLen)
	build.JGT(operand.LabelRef("drain"))
	lookUpAVX2(table, indexed(p.src, p.done, 1).Offset(32), nextValue, nextLength)
	build.ADDQ(operand.U8(32), p.done)
	build.JEQ(operand.LabelRef("step"))
	build.JMP(operand.LabelRef("pack"))
	build.Label("drain")
	build.ADDQ(operand.U8(32), p.done)
	build.JEQ(operand.LabelRef("finish"))
	build.MOVQ(operand.I32(-1), p.lastOut) // ends the loop after this step
	build.Label("pack")
	first, second := joinCodesAVX2(value, length)

	build.Comment("Find where each lane starts.")
	firstSize := ymm(build.VPSADBW, zero, ymm(build.VPBLENDD, operand.U8(oddDwords), zero, length))
	size := ymm(build.VPSADBW, zero, length)
	end := ymm(build.VPADDQ, size, ymm(build.VPSLLDQ, operand.U8(8), size))
	build.VPADDQ(ymm(build.VPBLENDD, operand.U8(0x0f), zero, ymm(build.VPERMQ, operand.U8(0x55), end)), end, end)
	build.VPADDQ(base, end, end)
	build.VPERMQ(operand.U8(0xff), end, base)
	start := ymm(build.VPSUBQ, size, end)
	build.VMOVDQU(ymm(build.VPSRLQ, operand.U8(3), start), p.offsets)

	build.Comment("Shift each lane into place, and pass on its unfinished byte.")
	seven := ymm(build.VPBROADCASTQ, repeated("Qword7", 8, 7))
	build.VPAND(seven, start, start)
	build.VPADDQ(start, firstSize, firstSize)
	low := ymm(build.VPOR, ymm(build.VPSLLVQ, start, first), ymm(build.VPSLLVQ, firstSize, second))
	high := ymm(build.VPSRLVQ, ymm(build.VPSUBQ, firstSize, sixtyFour), second)
	finished := ymm(build.VPANDN, ymm(build.VPADDQ, start, size), seven)
	unfinished := ymm(build.VPOR, ymm(build.VPSRLVQ, finished, low), ymm(build.VPSRLVQ, ymm(build.VPSUBQ, sixtyFour, finished), high))
	build.VPERMQ(operand.U8(0b10_01_00_11), unfinished, unfinished)
	build.VPOR(ymm(build.VPBLENDD, operand.U8(0b11), before, unfinished), low, low)
	build.VMOVDQA(unfinished, before)

	p.endPack(ymm(build.VPUNPCKLQDQ, high, low), ymm(build.VPUNPCKHQDQ, high, low), base,
		func(from reg.VecVirtual, part int, to operand.Mem) {
			if part == 0 {
				build.VMOVDQU(from.AsX(), to)
			} else {
				build.VEXTRACTI128(operand.U8(part), from, to)
			}
		})
}

// recastTable builds the rows on the stack and returns their address. Each is
// XORed with the one before, so that a symbol's entry is the XOR of its column
// in all rows up to its own.
func recastTable(p packer) reg.Register {
	table, row := build.GP64(), build.GP64()
	build.LEAQ(build.AllocLocal((rows*planes+1)*rowSize).Offset(rowSize-1), table)
	build.ANDQ(operand.I8(-rowSize), table)
	var before, entries [planes]reg.VecVirtual
	for i := range before {
		before[i], entries[i] = build.XMM(), build.XMM()
		build.VPXOR(before[i], before[i], before[i])
	}
	build.XORQ(row, row)
	build.Label("recast")
	build.VMOVDQU(indexed(p.values, row, 1), entries[0])
	build.VMOVDQU(indexed(p.values, row, 1).Offset(128), entries[1])
	build.VMOVDQU(indexed(p.lengths, row, 1).Offset(128), entries[2])
	build.VPSLLW(operand.U8(4), entries[2], entries[2])
	build.VPOR(indexed(p.lengths, row, 1), entries[2], entries[2])
	for i, entry := range entries {
		build.VPXOR(entry, before[i], before[i])
		build.VMOVDQU(before[i], indexed(table, row, 1).Offset(i*rows*rowSize))
		build.VMOVDQA(entry, before[i])
	}
	build.ADDQ(operand.U8(rowSize), row)
	build.CMPQ(row, operand.U32(rows*rowSize))
	build.JLT(operand.LabelRef("recast"))
	return table
}

func lookUpAVX2(table reg.Register, src operand.Mem, value, length reg.VecVirtual) {
	build.Comment("Look up row by row. An index turns negative, and finds zero, after its own row.")
	symbols := ymm(build.VMOVDQU, src)
	index := ymm(build.VPAND, repeated("Byte127", 1, 127), symbols)
	nextRow := repeated("Byte16", 1, rowSize)
	var found [planes]reg.VecVirtual
	for row := range rows {
		if row > 0 {
			build.VPSUBB(nextRow, index, index)
		}
		for i := range found {
			entry := ymm(build.VPSHUFB, index, ymm(build.VBROADCASTI128, at(table, (i*rows+row)*rowSize)))
			if row == 0 {
				found[i] = entry
			} else {
				build.VPXOR(entry, found[i], found[i])
			}
		}
	}
	build.VPBLENDVB(symbols, found[1], found[0], value)
	build.VPBLENDVB(symbols, ymm(build.VPSRLW, operand.U8(4), found[2]), found[2], length)
	build.VPAND(repeated("Byte15", 1, 15), length, length)
}

// joinCodesAVX2 returns each lane's first four codes and its second four, joined.
func joinCodesAVX2(value, length reg.VecVirtual) (first, second reg.VecVirtual) {
	build.Comment("Join codes into pairs, and pairs into fours.")
	pair := func(n int) reg.VecVirtual {
		later := ymm(build.VPSLLVD, ymm(build.VPSHUFB, dwordByte(n), length), ymm(build.VPSHUFB, dwordByte(n+1), value))
		return ymm(build.VPOR, later, ymm(build.VPSHUFB, dwordByte(n), value))
	}
	even, odd := pair(0), pair(2)
	evenSize := ymm(build.VPMADDUBSW, repeated("FirstTwoBytes", 4, 0x0101), length)
	low := ymm(build.VPOR, even, ymm(build.VPSLLVD, evenSize, odd))
	high := ymm(build.VPSRLVD, ymm(build.VPSUBD, evenSize, ymm(build.VPBROADCASTD, repeated("Dword32", 4, 32))), odd)
	return ymm(build.VPBLENDD, operand.U8(oddDwords), ymm(build.VPSLLDQ, operand.U8(4), high), low),
		ymm(build.VPBLENDD, operand.U8(oddDwords), high, ymm(build.VPSRLDQ, operand.U8(4), low))
}
