//go:build !amd64

package bitpack

func packHuffmanFast(dst []byte, at int, src []byte, codes *HuffmanCodes) (end, done int) {
	return packHuffmanPortable(dst, at, src, codes)
}

func unpackHuffmanFast(dst []byte, stride, left, rounds int, src []byte, at *[HuffmanStreams]int, table *HuffmanTable) {
	unpackHuffmanPortable(dst, stride, left, rounds, src, at, table)
}
