//go:build !amd64

package bitpack

func packHuffmanVector(_ []byte, at int, _ []byte, _ *HuffmanCodes) (end, done int) {
	return at, 0
}

func unpackHuffmanFast(dst []byte, stride, left, rounds int, src []byte, at *[HuffmanStreams]int, table *HuffmanTable) {
	unpackHuffmanPortable(dst, stride, left, rounds, src, at, table)
}
