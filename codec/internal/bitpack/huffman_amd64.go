package bitpack

import "hzip/codec/internal/cpu"

// packHuffmanVector packs as much of src as the active path's vector kernel can.
// It returns the bit position reached and the number of symbols packed.
func packHuffmanVector(dst []byte, at int, src []byte, codes *HuffmanCodes) (end, done int) {
	switch cpu.Active() {
	case cpu.AVX512:
		return packHuffmanAVX512(dst, at, src, &codes.Value, &codes.Length)
	case cpu.AVX2:
		return packHuffmanAVX2(dst, at, src, &codes.Value, &codes.Length)
	default:
		return at, 0
	}
}

func unpackHuffmanFast(dst []byte, stride, left, rounds int, src []byte, at *[HuffmanStreams]int, table *HuffmanTable) {
	if cpu.Active() >= cpu.AVX2 {
		unpackHuffmanBMI2(dst, stride, left, rounds, src, at, (*[len(table)]uint16)(table))
	} else {
		unpackHuffmanPortable(dst, stride, left, rounds, src, at, table)
	}
}
