package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"hzip/codec/internal/asmgen/emit"
)

// packer is what the two packing kernels share. In both, each 64-bit lane joins
// the codes of 8 symbols into at most 88 bits, and a prefix sum of the lanes'
// sizes gives their places. Each lane is shifted to its place within a byte,
// takes in the last bits of the lane before, and is stored as 16 bytes over that
// lane's unused end. Eight codes fill at least a byte, so no bits carry further.
type packer struct {
	lanes                                       int
	dst, src, srcLen, values, lengths, position reg.Register
	out, lastOut, done                          reg.Register // offsets in dst, dst and src
	offsets                                     operand.Mem  // where each lane is stored
}

// beginPack opens a kernel, which returns at once if dst has no room for a step.
func beginPack(name string, lanes int) packer {
	build.TEXT(name, build.NOSPLIT, "func(dst []byte, at int, src []byte, values, lengths *[256]uint8) (end, done int)")
	build.Doc(name + " implements packHuffmanVector.")
	build.Pragma("noescape")
	p := packer{
		lanes: lanes, dst: emit.SliceBase("dst"), src: emit.SliceBase("src"), srcLen: emit.SliceLen("src"),
		values: emit.Param("values"), lengths: emit.Param("lengths"), position: emit.Param("at"),
		out: emit.Param("at"), lastOut: emit.SliceLen("dst"), done: build.GP64(), offsets: build.AllocLocal(8 * lanes),
	}
	// A step's last store starts at most this many lanes, and one byte for an
	// empty lane, after the last store of the step before.
	build.SUBQ(operand.U8(lanes*maxLength+1+16), p.lastOut)
	build.XORQ(p.done, p.done)
	build.SHRQ(operand.U8(3), p.out)
	build.CMPQ(p.out, p.lastOut)
	build.JGT(operand.LabelRef("return"))
	return p
}

// endPack stores the lanes, whose 128 bits alternate between even and odd, and
// closes the loop and the kernel. Lane 0 of base is the position reached.
func (p packer) endPack(even, odd, base reg.VecVirtual, store func(from reg.VecVirtual, part int, to operand.Mem)) {
	for lane := range p.lanes {
		build.MOVQ(p.offsets.Offset(8*lane), p.out)
		store([]reg.VecVirtual{even, odd}[lane%2], lane/2, emit.Indexed(p.dst, p.out, 1, 0))
	}
	build.CMPQ(p.out, p.lastOut)
	build.JLE(operand.LabelRef("step"))

	build.Label("finish")
	build.VMOVQ(base.AsX(), p.position)
	build.VZEROUPPER()
	build.Label("return")
	build.Store(p.position, build.Return("end"))
	build.Store(p.done, build.Return("done"))
	build.RET()
}
