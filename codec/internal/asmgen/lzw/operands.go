package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func begin(name, signature, doc string) {
	build.TEXT(name, build.NOSPLIT, signature)
	build.Doc(name + " " + doc)
	build.Pragma("noescape")
}

func param(name string) reg.GPVirtual {
	r := build.GP64()
	build.Load(build.Param(name), r)
	return r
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

func indexed(base, index reg.Register, scale uint8, offset int) operand.Mem {
	return operand.Mem{Base: base, Index: index, Scale: scale, Disp: offset}
}

// words declares 32 read-only words; value gives each.
func words(name string, value func(i int) uint16) operand.Mem {
	data := build.GLOBL("lzw"+name, build.RODATA|build.NOPTR)
	for i := 0; i < 32; i += 4 {
		var four uint64
		for j := range 4 {
			four |= uint64(value(i+j)) << (16 * j)
		}
		build.DATA(2*i, operand.U64(four))
	}
	return data
}
