package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layout of bitpack.LZWMatcher, in bytes.
const (
	hashesAt  = 0
	tagsAt    = hashesAt + 4*256
	prefixAt  = tagsAt + 4*256
	nextAt    = prefixAt + 4*lanes
	codesAt   = nextAt + 4*lanes
	codesSize = 2 * (1<<laneWidth + 160)
	tablesAt  = codesAt + lanes*codesSize
	tableSize = 4 << (laneWidth + 1)
)

// match keeps every lane's state in registers, which takes all that there are.
func match() {
	begin("matchLZWCMOV", "func(matcher *[256]uint32, src []byte, stride, steps int)",
		"is LZWMatcher.matchPortable, given the matcher's first field.")
	matcher, src, end := param("matcher"), sliceBase("src"), build.AllocLocal(8)
	steps := param("steps")
	build.ADDQ(src, steps)
	build.MOVQ(steps, end)
	var prefix, next [lanes]reg.GPVirtual
	for lane := range lanes {
		prefix[lane], next[lane] = build.GP64(), build.GP64()
		build.MOVL(at(matcher, prefixAt+4*lane), prefix[lane].As32())
		build.MOVL(at(matcher, nextAt+4*lane), next[lane].As32())
	}
	stride := param("stride")

	build.Label("step")
	for lane := range lanes {
		b := build.GP64()
		switch lane {
		case 0:
			build.MOVBLZX(at(src, 0), b.As32())
		case 1, 2:
			build.MOVBLZX(indexed(src, stride, uint8(lane), 0), b.As32())
		default:
			build.LEAQ(indexed(src, stride, 2, 0), b)
			build.MOVBLZX(indexed(b, stride, 1, 0), b.As32())
		}
		step(matcher, lane, prefix[lane], next[lane], b)
	}
	build.INCQ(src)
	build.CMPQ(src, end)
	build.JNE(operand.LabelRef("step"))

	for lane := range lanes {
		build.MOVL(prefix[lane].As32(), at(matcher, prefixAt+4*lane))
		build.MOVL(next[lane].As32(), at(matcher, nextAt+4*lane))
	}
	build.RET()
}

// step is LZWMatcher.step.
func step(matcher reg.Register, lane int, prefix, next, b reg.GPVirtual) {
	tag, found, entry := build.GP32(), build.GP32(), build.GP32()
	build.MOVW(prefix.As16(), indexed(matcher, next, 2, codesAt+lane*codesSize))
	build.XORL(indexed(matcher, b, 4, hashesAt), prefix.As32())
	slot := indexed(matcher, prefix, 4, tablesAt+lane*tableSize)
	build.MOVL(indexed(matcher, b, 4, tagsAt), tag)
	build.MOVL(slot, found)
	build.XORL(tag, found)
	build.MOVL(next.As32(), entry)
	build.BTSL(operand.U8(matchedBit), found)
	build.CMOVLCS(found, entry)
	build.CMPL(found, operand.U32(1<<tagShift))
	build.CMOVWCS(found.As16(), b.As16())
	build.CMOVLCS(found, entry)
	build.SBBL(operand.I8(-1), next.As32())
	build.XORL(tag, entry)
	build.MOVL(entry, slot)
	build.MOVL(b.As32(), prefix.As32())
}
