package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"hzip/codec/internal/asmgen/emit"
)

// The layout of bitpack.LZWMatcher, in bytes.
const (
	hashesAt = 0
	tagsAt   = hashesAt + 4*256
	prefixAt = tagsAt + 4*256 // from here on, of the first lane
	nextAt   = prefixAt + 4
	codesAt  = nextAt + 4 + 4*78
	tableAt  = codesAt + 2<<laneWidth
	laneSize = tableAt + 4<<(laneWidth+1) - prefixAt
)

// match keeps every lane's state in registers, which takes all that there are.
func match() {
	begin("matchLZWCMOV", "func(matcher *[256]uint32, src []byte, stride, steps int)",
		"is LZWMatcher.matchPortable, given the matcher's first field.")
	matcher, src, end := emit.Param("matcher"), emit.SliceBase("src"), build.AllocLocal(8)
	steps := emit.Param("steps")
	build.ADDQ(src, steps)
	build.MOVQ(steps, end)
	var prefix, next [lanes]reg.GPVirtual
	for lane := range lanes {
		prefix[lane], next[lane] = build.GP64(), build.GP64()
		build.MOVL(emit.At(matcher, prefixAt+lane*laneSize), prefix[lane].As32())
		build.MOVL(emit.At(matcher, nextAt+lane*laneSize), next[lane].As32())
	}
	stride := emit.Param("stride")

	input := func(lane int) reg.GPVirtual {
		b := build.GP64()
		switch lane {
		case 0:
			build.MOVBLZX(emit.At(src, 0), b.As32())
		case 1, 2:
			build.MOVBLZX(emit.Indexed(src, stride, uint8(lane), 0), b.As32())
		default:
			build.LEAQ(emit.Indexed(src, stride, 2, 0), b)
			build.MOVBLZX(emit.Indexed(b, stride, 1, 0), b.As32())
		}
		return b
	}

	build.Label("step")
	build.Comment("Find every slot first, since a table load may wait for the address of any store before it.")
	for lane := range lanes {
		b := input(lane)
		build.MOVW(prefix[lane].As16(), emit.Indexed(matcher, next[lane], 2, codesAt+lane*laneSize))
		build.XORL(emit.Indexed(matcher, b, 4, hashesAt), prefix[lane].As32())
	}
	for lane := range lanes {
		step(matcher, lane, prefix[lane], next[lane], input(lane))
	}
	build.INCQ(src)
	build.CMPQ(src, end)
	build.JNE(operand.LabelRef("step"))

	for lane := range lanes {
		build.MOVL(prefix[lane].As32(), emit.At(matcher, prefixAt+lane*laneSize))
		build.MOVL(next[lane].As32(), emit.At(matcher, nextAt+lane*laneSize))
	}
	build.RET()
}

// step is lzwLane.advance.
// Prefix comes in as the slot's index.
func step(matcher reg.Register, lane int, prefix, next, b reg.GPVirtual) {
	tag, found, entry := build.GP64(), build.GP32(), build.GP32()
	slot := emit.Indexed(matcher, prefix, 4, tableAt+lane*laneSize)
	build.MOVL(emit.Indexed(matcher, b, 4, tagsAt), tag.As32())
	build.MOVL(slot, found)
	build.LEAL(emit.Indexed(tag, next, 1, 0), entry)
	build.TESTL(operand.U32(1<<matchedBit), found)
	build.CMOVLNE(found, entry)
	build.XORL(found, tag.As32())
	build.ORL(operand.U32(1<<matchedBit), found)
	build.CMPL(tag.As32(), operand.U32(1<<tagShift))
	build.CMOVWCS(tag.As16(), b.As16())
	build.CMOVLCS(found, entry)
	build.SBBL(operand.I8(-1), next.As32())
	build.MOVL(entry, slot)
	build.MOVL(b.As32(), prefix.As32())
}
