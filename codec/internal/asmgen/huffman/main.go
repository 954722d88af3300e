// Command huffman generates package bitpack's Huffman kernels for amd64.
package main

//go:generate go run . -out ../../bitpack/huffman_kernels_amd64.s -stubs ../../bitpack/huffman_kernels_amd64.go -pkg bitpack

import "github.com/mmcloughlin/avo/build"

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
