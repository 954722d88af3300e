package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

func begin(name, signature, doc string) {
	build.TEXT(name, build.NOSPLIT, signature)
	build.Doc(name + " " + doc)
	build.Pragma("noescape")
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
