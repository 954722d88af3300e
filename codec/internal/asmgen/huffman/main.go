// Command huffman generates package bitpack's Huffman kernels for amd64.
package main

//go:generate go run . -out ../../bitpack/huffman_kernels_amd64.s -stubs ../../bitpack/huffman_kernels_amd64.go -pkg bitpack

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These repeat the constants of package bitpack.
const (
	maxLength = 11
	group     = 5
	streams   = 8
	wordReach = 57
)

func main() {
	packAVX512()
	packAVX2()
	unpackBMI2()
	build.Generate()
}

func param(name string) reg.Register {
	return build.Load(build.Param(name), build.GP64())
}

func sliceBase(name string) reg.Register {
	return build.Load(build.Param(name).Base(), build.GP64())
}

func sliceLen(name string) reg.Register {
	return build.Load(build.Param(name).Len(), build.GP64())
}

func at(base reg.Register, offset int) operand.Mem {
	return operand.Mem{Base: base, Disp: offset}
}

func indexed(base, index reg.Register, scale uint8) operand.Mem {
	return operand.Mem{Base: base, Index: index, Scale: scale}
}

// constant declares size bytes of read-only data; value gives each byte.
func constant(name string, size int, value func(i int) int) operand.Mem {
	data := build.GLOBL(name, build.RODATA|build.NOPTR)
	for offset := 0; offset < size; offset += 8 {
		var word uint64
		for i := range 8 {
			word |= uint64(byte(value(offset+i))) << (8 * i)
		}
		build.DATA(offset, operand.U64(word))
	}
	return data
}
