// Package emit shortens what every generator says to avo.
package emit

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Param loads a parameter into a new register.
func Param(name string) reg.GPVirtual {
	r := build.GP64()
	build.Load(build.Param(name), r)
	return r
}

// SliceBase loads the address of a slice parameter's first element.
func SliceBase(name string) reg.Register { return build.Load(build.Param(name).Base(), build.GP64()) }

// SliceLen loads the length of a slice parameter.
func SliceLen(name string) reg.Register { return build.Load(build.Param(name).Len(), build.GP64()) }

// At addresses memory at an offset from base.
func At(base reg.Register, offset int) operand.Mem { return operand.Mem{Base: base, Disp: offset} }

// Indexed addresses memory at base + index*scale + offset.
func Indexed(base, index reg.Register, scale uint8, offset int) operand.Mem {
	return operand.Mem{Base: base, Index: index, Scale: scale, Disp: offset}
}
