package main

import (
	"fmt"
	"reflect"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// instruction is any of avo's emitters. Their types differ with the number of operands.
type instruction interface {
	func(...operand.Op) | func(a, b operand.Op) | func(a, b, c operand.Op) | func(a, b, c, d operand.Op)
}

// ymm emits an instruction into a new 256-bit register, which it returns.
func ymm[I instruction](emit I, sources ...operand.Op) reg.VecVirtual {
	return into(build.YMM(), emit, sources)
}

// zmm emits an instruction into a new 512-bit register, which it returns.
func zmm[I instruction](emit I, sources ...operand.Op) reg.VecVirtual {
	return into(build.ZMM(), emit, sources)
}

func into[I instruction](result reg.VecVirtual, emit I, sources []operand.Op) reg.VecVirtual {
	var operands []reflect.Value
	for _, op := range append(sources, result) {
		operands = append(operands, reflect.ValueOf(op))
	}
	reflect.ValueOf(emit).Call(operands)
	return result
}

// declared holds the constants emitted so far, by name.
var declared = map[string]operand.Mem{}

// constant returns 32 bytes of read-only data; value gives each byte.
func constant(name string, value func(i int) byte) operand.Mem {
	if _, ok := declared[name]; !ok {
		declared[name] = build.GLOBL("huffman"+name, build.RODATA|build.NOPTR)
		for offset := 0; offset < 32; offset += 8 {
			var word uint64
			for i := range 8 {
				word |= uint64(value(offset+i)) << (8 * i)
			}
			build.DATA(offset, operand.U64(word))
		}
	}
	return declared[name]
}

// repeated returns a constant of equal elements, each of size bytes.
func repeated(name string, size int, element uint64) operand.Mem {
	return constant(name, func(i int) byte { return byte(element >> (i % size * 8)) })
}

// dwordByte returns the shuffle that zero-extends byte n of each dword.
func dwordByte(n int) operand.Mem {
	return constant(fmt.Sprintf("DwordByte%d", n), func(i int) byte {
		if i%4 != 0 {
			return 0x80
		}
		return byte(i%16 + n)
	})
}
