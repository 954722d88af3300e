package parity

import (
	"crypto/subtle"
	"encoding/binary"
	"hash/crc32"

	"github.com/klauspost/reedsolomon"
)

// grid accumulates the parity and checksums of a stripe whose length is not yet
// known. It keeps none of the data.
type grid struct {
	layers  int
	length  int
	sums    []uint32         // by cell
	columns [gridSize][]byte // the parity cells of each; nil until it has data
}

// add takes the next bytes of the stripe, as many as fit, and returns the rest.
func (g *grid) add(b []byte) []byte {
	var field reedsolomon.LowLevel
	for len(b) > 0 && g.length < maxStripe {
		cell, at := g.length/cellSize, g.length%cellSize
		part := b[:min(len(b), cellSize-at)]
		if at == 0 {
			g.sums = append(g.sums, 0)
		}
		g.sums[cell] = crc32.Update(g.sums[cell], castagnoli, part)
		column := &g.columns[gridColumn(cell)]
		if *column == nil {
			*column = make([]byte, g.layers*cellSize)
		}
		for layer := range g.layers {
			field.GalMulSliceXor(coefficient(cell, layer), part, (*column)[layer*cellSize+at:])
		}
		g.length, b = g.length+len(part), b[len(part):]
	}
	return b
}

// records folds the grid to the shape of s, yields its records in order, and
// leaves it empty. A record is valid until the next.
func (g *grid) records(s stripe, yield func(record) error) error {
	defer g.reset()
	for column := s.columns; column < gridSize; column++ {
		into := g.columns[column%s.columns]
		subtle.XORBytes(into, into, g.columns[column])
	}
	size := s.depth() * sumSize
	sums := make([]byte, s.columns*size)
	for cell, sum := range g.sums {
		binary.LittleEndian.PutUint32(sums[gridColumn(cell)%s.columns*size+cell/s.columns*sumSize:], sum)
	}
	for index := range s.columns * s.layers {
		layer, column := index/s.columns, index%s.columns
		r := record{s, index, sums[column*size:][:size], g.columns[column][layer*cellSize:][:s.paritySize()]}
		if err := yield(r); err != nil {
			return err
		}
	}
	return nil
}

func (g *grid) reset() {
	g.length, g.sums = 0, g.sums[:0]
	for _, column := range g.columns {
		clear(column)
	}
}
