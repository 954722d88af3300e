package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"hzip/codec/internal/asmgen/emit"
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
	build.MOVBQZX(emit.Indexed(p.dst, p.out, 1, 0), held)
	build.ANDQ(operand.U8(7), p.position)
	build.BZHIQ(p.position, held, held)
	build.VMOVQ(held, before.AsX())
	build.SUBQ(operand.U8(32), p.srcLen)
	build.JLT(operand.LabelRef("finish"))
	value, length := build.YMM(), build.YMM()
	beginLookup(table, emit.At(p.src, 0)).finish(value, length)

	// A step is one long chain. The next step's lookup is independent work, and is
	// spread along it so that the processor never has only the chain in sight.
	build.Label("step")
	build.ADDQ(operand.U8(32), p.done)
	build.CMPQ(p.done, p.srcLen)
	build.JLE(operand.LabelRef("pack"))
	build.Comment("The last step looks up its own symbols again, and ends the loop.")
	build.SUBQ(operand.U8(32), p.src)
	build.MOVQ(operand.I32(-1), p.lastOut)
	build.Label("pack")
	next := beginLookup(table, emit.Indexed(p.src, p.done, 1, 0))

	build.Comment("Find where each lane starts.")
	size := ymm(build.VPSADBW, zero, length)
	firstSize := ymm(build.VPSADBW, zero, ymm(build.VPBLENDD, operand.U8(oddDwords), zero, length))
	next.addRow()
	end := ymm(build.VPADDQ, size, ymm(build.VPSLLDQ, operand.U8(8), size))
	lowHalf := ymm(build.VPERMQ, operand.U8(0x55), end)
	first, second := joinCodesAVX2(value, length)
	build.VPADDQ(ymm(build.VPBLENDD, operand.U8(0x0f), zero, lowHalf), end, end)
	build.VPADDQ(base, end, end)
	build.VPERMQ(operand.U8(0xff), end, base)
	start := ymm(build.VPSUBQ, size, end)
	next.addRow()
	build.VMOVDQU(ymm(build.VPSRLQ, operand.U8(3), start), p.offsets)

	build.Comment("Shift each lane into place, and pass on its unfinished byte.")
	build.VPAND(repeated("Qword7", 8, 7), start, start)
	build.VPADDQ(start, firstSize, firstSize)
	finished := ymm(build.VPAND, repeated("QwordNot7", 8, 0xf8), ymm(build.VPADDQ, start, size))
	next.addRow()
	low := ymm(build.VPOR, ymm(build.VPSLLVQ, start, first), ymm(build.VPSLLVQ, firstSize, second))
	sixtyFour := ymm(build.VMOVDQU, repeated("Qword64", 8, 64))
	high := ymm(build.VPSRLVQ, ymm(build.VPSUBQ, firstSize, sixtyFour), second)
	next.addRow()
	unfinished := ymm(build.VPOR, ymm(build.VPSRLVQ, finished, low), ymm(build.VPSRLVQ, ymm(build.VPSUBQ, sixtyFour, finished), high))
	next.addRow()
	build.VPERMQ(operand.U8(0b10_01_00_11), unfinished, unfinished)
	next.finish(value, length)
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
	build.VMOVDQU(emit.Indexed(p.values, row, 1, 0), entries[0])
	build.VMOVDQU(emit.Indexed(p.values, row, 1, 0).Offset(128), entries[1])
	build.VMOVDQU(emit.Indexed(p.lengths, row, 1, 0).Offset(128), entries[2])
	build.VPSLLW(operand.U8(4), entries[2], entries[2])
	build.VPOR(emit.Indexed(p.lengths, row, 1, 0), entries[2], entries[2])
	for i, entry := range entries {
		build.VPXOR(entry, before[i], before[i])
		build.VMOVDQU(before[i], emit.Indexed(table, row, 1, 0).Offset(i*rows*rowSize))
		build.VMOVDQA(entry, before[i])
	}
	build.ADDQ(operand.U8(rowSize), row)
	build.CMPQ(row, operand.U32(rows*rowSize))
	build.JLT(operand.LabelRef("recast"))
	return table
}

// lookup finds the codes of 32 symbols, row by row. An index turns negative, and
// finds zero, after its own row.
type lookup struct {
	table   reg.Register
	symbols operand.Mem
	index   reg.VecVirtual
	found   [planes]reg.VecVirtual
	row     int
}

func beginLookup(table reg.Register, symbols operand.Mem) *lookup {
	return &lookup{table: table, symbols: symbols, index: ymm(build.VPAND, repeated("Byte127", 1, 127), ymm(build.VMOVDQU, symbols))}
}

func (l *lookup) addRow() {
	if l.row > 0 {
		build.VPSUBB(repeated("Byte16", 1, rowSize), l.index, l.index)
	}
	for i := range l.found {
		entry := ymm(build.VPSHUFB, l.index, ymm(build.VBROADCASTI128, emit.At(l.table, (i*rows+l.row)*rowSize)))
		if l.row == 0 {
			l.found[i] = entry
		} else {
			build.VPXOR(entry, l.found[i], l.found[i])
		}
	}
	l.row++
}

// finish adds the rows that are left, and picks each symbol's half of the table.
func (l *lookup) finish(value, length reg.VecVirtual) {
	for l.row < rows {
		l.addRow()
	}
	symbols := ymm(build.VMOVDQU, l.symbols)
	build.VPBLENDVB(symbols, l.found[1], l.found[0], value)
	build.VPBLENDVB(symbols, ymm(build.VPSRLW, operand.U8(4), l.found[2]), l.found[2], length)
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
