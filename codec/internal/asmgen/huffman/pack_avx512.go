package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"hzip/codec/internal/asmgen/emit"
)

// wide is the AVX-512 kernel's constants.
type wide struct {
	values, lengths                                  [4]reg.VecVirtual
	zero, one, seven, bit6, byteOnes, wordOnes       reg.VecVirtual
	firstBytes, secondBytes, fourthBytes, firstDword reg.VecVirtual
}

// packAVX512 packs 64 symbols a step, as packer describes. The last step is masked.
func packAVX512() {
	p := beginPack("packHuffmanAVX512", 8)
	w := loadWide(p)
	build.Comment("The bits already in the first byte stand in for a lane before the first.")
	base, before, present := build.ZMM(), build.ZMM(), build.K()
	build.VPBROADCASTQ(p.position, base)
	build.VPBROADCASTB(emit.Indexed(p.dst, p.out, 1, 0), before)
	build.VPRORVQ(base, before, before)
	all := build.GP64()
	build.MOVQ(operand.I32(-1), all)
	build.KMOVQ(all, present)

	build.Label("step")
	build.SUBQ(operand.U8(64), p.srcLen)
	build.JGE(operand.LabelRef("load"))
	build.ADDQ(operand.U8(64), p.srcLen)
	build.JEQ(operand.LabelRef("finish"))
	build.BZHIQ(p.srcLen, all, all)
	build.KMOVQ(all, present)
	build.LEAQ(emit.Indexed(p.done, p.srcLen, 1, 0).Offset(-64), p.done)
	build.XORQ(p.srcLen, p.srcLen)
	build.Label("load")
	value, length := w.lookUp(emit.At(p.src, 0), present)
	build.ADDQ(operand.U8(64), p.src)
	build.ADDQ(operand.U8(64), p.done)

	build.Comment("Find where each lane starts.")
	size := zmm(build.VPSADBW, w.zero, length)
	end := size
	for lanes := 1; lanes < 8; lanes *= 2 {
		end = zmm(build.VPADDQ, end, zmm(build.VALIGNQ, operand.U8(8-lanes), w.zero, end))
	}
	build.VPADDQ(base, end, end)
	build.VPERMQ(end, w.seven, base)
	start := zmm(build.VPSUBQ, size, end)
	offset, empty := zmm(build.VPSRLQ, operand.U8(3), start), build.K()
	build.Comment("Lanes past the end of src store beyond the last byte.")
	build.VPTESTNMQ(size, size, empty)
	build.VPADDQ(w.one, offset, empty, offset)
	build.VMOVDQU64(offset, p.offsets)

	first, second, firstSize := w.joinCodes(value, length)
	build.Comment("Put the last bits of the lane before under each lane.")
	top := shifted(build.VPSHRDVQ, firstSize, first, w.zero)
	build.VPSHRDVQ(zmm(build.VPSRLQ, operand.U8(32), firstSize), second, top)
	carry := zmm(build.VALIGNQ, operand.U8(7), before, top)
	build.VMOVDQA64(top, before)
	build.VPANDQ(w.seven, start, start)
	build.VPSHLDVQ(start, carry, first)
	build.VPADDQ(start, firstSize, firstSize)
	high := shifted(build.VPSHLDVQ, firstSize, second, w.zero)
	build.VPSHLDVQ(firstSize, w.zero, second)
	low := zmm(build.VPORQ, first, second)

	p.endPack(zmm(build.VPUNPCKLQDQ, high, low), zmm(build.VPUNPCKHQDQ, high, low), base,
		func(from reg.VecVirtual, part int, to operand.Mem) {
			if part == 0 {
				build.VMOVDQU64(from.AsX(), to)
			} else {
				build.VEXTRACTI32X4(operand.U8(part), from, to)
			}
		})
}

func loadWide(p packer) wide {
	w := wide{
		zero: broadcast(0), one: broadcast(1), seven: broadcast(7),
		bit6: broadcast(0x40404040_40404040), byteOnes: broadcast(0x01010101_01010101), wordOnes: broadcast(0x00010001_00010001),
		firstBytes: broadcast(0x000000ff_000000ff), firstDword: broadcast(0xffffffff),
		secondBytes: zmm(build.VBROADCASTI32X4, dwordByte(1)), fourthBytes: zmm(build.VBROADCASTI32X4, dwordByte(3)),
	}
	for i := range w.values {
		w.values[i] = zmm(build.VMOVDQU64, emit.At(p.values, 64*i))
		w.lengths[i] = zmm(build.VMOVDQU64, emit.At(p.lengths, 64*i))
	}
	return w
}

// lookUp returns the values and lengths of the symbols present, and zero for the rest.
func (w wide) lookUp(src operand.Mem, present reg.OpmaskVirtual) (value, length reg.VecVirtual) {
	build.Comment("Look up a quarter of each table at a time.")
	symbols := zmm(build.VMOVDQU8_Z, src, present)
	quarters := []reg.OpmaskVirtual{build.K(), build.K(), build.K()}
	build.VPTESTMB(w.bit6, symbols, quarters[0])
	build.VPMOVB2M(symbols, quarters[1])
	build.KANDQ(quarters[0], quarters[1], quarters[2])
	find := func(tables [4]reg.VecVirtual) reg.VecVirtual {
		found := zmm(build.VPERMB_Z, tables[0], symbols, present)
		for i, quarter := range quarters {
			build.VPERMB(tables[i+1], symbols, quarter, found)
		}
		return found
	}
	return find(w.values), find(w.lengths)
}

// joinCodes returns each lane's first four codes and its second four, joined,
// and their two sizes as dwords. Funnel shifts ignore the high bits of their
// counts, so lengths need no masking.
func (w wide) joinCodes(value, length reg.VecVirtual) (first, second, sizes reg.VecVirtual) {
	const orAnd = operand.U8(0xf8) // destination | a&b
	build.Comment("Join codes into pairs, and pairs into fours.")
	even, odd := zmm(build.VPSHUFB, w.secondBytes, value), zmm(build.VPSHUFB, w.fourthBytes, value)
	build.VPSHLDVD(length, w.zero, even)
	build.VPTERNLOGD(orAnd, w.firstBytes, value, even)
	build.VPSHLDVD(zmm(build.VPSRLD, operand.U8(16), length), w.zero, odd)
	build.VPTERNLOGD(orAnd, w.firstBytes, zmm(build.VPSRLD, operand.U8(16), value), odd)

	pairSizes := zmm(build.VPMADDUBSW, w.byteOnes, length)
	first = zmm(build.VPANDQ, w.firstDword, odd)
	build.VPSHLDVQ(pairSizes, w.zero, first)
	build.VPTERNLOGQ(orAnd, w.firstDword, even, first)
	second = zmm(build.VPSRLQ, operand.U8(32), odd)
	build.VPSHLDVQ(zmm(build.VPSRLQ, operand.U8(32), pairSizes), w.zero, second)
	build.VPORQ(zmm(build.VPSRLQ, operand.U8(32), even), second, second)
	return first, second, zmm(build.VPMADDWD, w.wordOnes, pairSizes)
}

// shifted emits a funnel shift on a copy of its destination, which it returns.
func shifted(emit func(...operand.Op), count, incoming, destination operand.Op) reg.VecVirtual {
	result := zmm(build.VMOVDQA64, destination)
	emit(count, incoming, result)
	return result
}

func broadcast(lane uint64) reg.VecVirtual {
	scalar := build.GP64()
	build.MOVQ(operand.U64(lane), scalar)
	return zmm(build.VPBROADCASTQ, scalar)
}
