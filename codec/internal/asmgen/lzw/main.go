// Command lzw generates package bitpack's LZW kernels for amd64.
package main

//go:generate go run . -out ../../bitpack/lzw_kernels_amd64.s -stubs ../../bitpack/lzw_kernels_amd64.go -pkg bitpack

import "github.com/mmcloughlin/avo/build"

// These repeat the constants of package bitpack.
const (
	literals   = 256
	lanes      = 4
	laneWidth  = 14
	matchedBit = 16
	tagShift   = 17
)

func main() {
	match()
	packAVX512()
	packAVX2()
	unpackAVX2()
	expand()
	build.Generate()
}
