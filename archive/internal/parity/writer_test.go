package parity

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"runtime"
	"testing"

	"github.com/cespare/xxhash/v2"

	"hzip/format"
)

func paritySize(t fataler, archive []byte) (size int) {
	for _, f := range framesOf(t, archive, format.FrameParity) {
		size += int(f.End() - f.Offset)
	}
	return size
}

func TestOverheadIsNearTheShare(t *testing.T) {
	if testing.Short() {
		t.Skip("it moves much data")
	}
	for _, c := range []struct {
		size        int
		share       uint16
		least, most float64 // percent
	}{
		{mib, 0, 0, 0},
		{200 * kib, 500, 5, 7},
		{mib, 500, 5, 7},
		{3 * mib, 500, 5, 7},
		{11 * mib, 500, 4.5, 7},
		{11 * mib, 1, 0.5, 2},
		{11 * mib, 100, 0.9, 2},
		{11 * mib, 1000, 10, 12.5},
		{11 * mib, 2500, 24, 28},
		{3 * mib, 10000, 100, 113},
	} {
		archive := appendRun(t, nil, c.share, blocks(c.size, 256*kib)...)
		if got := 100 * float64(paritySize(t, archive)) / float64(c.size); got < c.least || got > c.most {
			t.Errorf("%d bytes at share %d: %.2f%% parity, want %v to %v", c.size, c.share, got, c.least, c.most)
		}
	}
}

func TestTinyRunStaysSmall(t *testing.T) {
	for _, share := range []uint16{1, fivePercent, wholeShare} {
		first := appendRun(t, nil, share, blocks(mib, mib)...)
		if grown := len(appendRun(t, first, share, noise(0, 300))) - len(first); grown > 1200 {
			t.Errorf("share %d: a run of 300 bytes took %d", share, grown)
		}
	}
}

// multiply is the field's product, from its definition.
func multiply(a, b byte) (product byte) {
	for ; b != 0; b >>= 1 {
		product ^= a * (b & 1)
		a = a<<1 ^ 0x1d*(a>>7)
	}
	return product
}

// TestParityFollowsTheSpec recomputes some parity frames with none of the
// package's arithmetic.
func TestParityFollowsTheSpec(t *testing.T) {
	archive := appendRun(t, nil, fivePercent, blocks(5*mib+777, 100_001)...)
	frames := framesOf(t, archive, format.FrameParity)
	for _, f := range []format.Frame{frames[0], frames[len(frames)/2+3], frames[len(frames)-1]} {
		payload := archive[f.Offset+format.FrameHeaderSize : f.End()]
		data := archive[binary.LittleEndian.Uint64(payload):][:binary.LittleEndian.Uint32(payload[8:])]
		columns, index := int(payload[12]), int(binary.LittleEndian.Uint16(payload[14:]))
		sums, parity := make([]byte, (len(data)+4096*columns-1)/(4096*columns)*4), make([]byte, 4096)
		for i := 0; i*4096 < len(data); i++ {
			row := i / 128
			grid := (i + row + row*row/32) % 128
			if grid%columns != index%columns {
				continue
			}
			weight := byte(1)
			for index >= columns && multiply(weight, byte(grid^row^(128+index/columns))) != 1 {
				weight++
			}
			cell := data[i*4096 : min(len(data), i*4096+4096)]
			for at, b := range cell {
				parity[at] ^= multiply(weight, b)
			}
			binary.LittleEndian.PutUint32(sums[i/columns*4:], crc32.Checksum(cell, crc32.MakeTable(crc32.Castagnoli)))
		}
		if !bytes.Equal(payload[16:], append(sums, parity...)) {
			t.Errorf("frame %d differs from the specification", index)
		}
	}
}

func TestWorkedExample(t *testing.T) {
	var out bytes.Buffer
	w := NewWriter(&out, 1000, fivePercent)
	if err := errors.Join(w.WriteFrame([]byte("hzip")), w.Flush()); err != nil {
		t.Fatal(err)
	}
	const want = "e803000000000000" + "04000000" + "01" + "01" + "0000" + "0623af9c" + "687a6970"
	if got := hex.EncodeToString(out.Bytes()[4+format.FrameHeaderSize:]); got != want {
		t.Errorf("payload %s, want %s", got, want)
	}
	if got := coefficient(1000, 1); got != 0xd3 {
		t.Errorf("cell 1000 has weight %#x in layer 1", got)
	}
}

// Repair writes lost parity again, so the shapes that a share gives must not drift.
func TestBytesAreFrozen(t *testing.T) {
	var archive []byte
	for i, share := range []uint16{1, fivePercent, 2000, wholeShare} {
		for _, size := range []int{100, 9000, 700 * kib, (3 + 2*i) * mib} {
			archive = appendRun(t, archive, share, blocks(size, 300_000)...)
		}
	}
	if got, want := xxhash.Sum64(archive), uint64(0x21d00c046e3ca346); got != want {
		t.Errorf("checksum %#x, want %#x", got, want)
	}
}

func TestEveryShapeIsWithinTheLimits(t *testing.T) {
	for _, s := range []share{1, 99, 500, 1249, 1300, 5000, wholeShare} {
		for cells := 1; cells <= gridSize*gridSize; cells += 1 + cells/50 {
			for _, first := range []bool{true, false} {
				st := stripe{Span: format.Span{Length: int64(cells)*cellSize - 1}, parityAt: maxStripe}
				s.shape(&st, first)
				frame := record{st, 0, make([]byte, st.depth()*sumSize), make([]byte, st.paritySize())}.frame(nil, 0)
				if r, ok := parseRecord(frame[format.FrameHeaderSize:], st.parityAt); !ok || r.stripe != st || st.columns > cells {
					t.Fatalf("share %d: %+v does not parse back", s, st)
				}
			}
		}
	}
}

// failingWriter takes so many bytes, and then fails.
type failingWriter int

func (w *failingWriter) Write(b []byte) (int, error) {
	n := min(len(b), int(*w))
	*w -= failingWriter(n)
	if n < len(b) {
		return n, io.ErrClosedPipe
	}
	return n, nil
}

func TestWriterPassesOnErrors(t *testing.T) {
	for _, room := range []failingWriter{0, 9000, 15000} {
		w := NewWriter(&room, 0, fivePercent)
		if err := errors.Join(w.WriteFrame(noise(0, 9000)), w.Flush()); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("error %v, want the output's", err)
		}
	}
}

func writeBlocks(tb testing.TB, w *Writer, block []byte, total int) {
	for range total / len(block) {
		if err := w.WriteFrame(block); err != nil {
			tb.Fatal(err)
		}
	}
}

func TestWriterMemoryIsBounded(t *testing.T) {
	if testing.Short() {
		t.Skip("it moves much data")
	}
	block := noise(0, mib)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	writeBlocks(t, NewWriter(io.Discard, 0, fivePercent), block, 130*mib)
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 4*mib {
		t.Errorf("allocated %d bytes", allocated)
	}
}

func BenchmarkWriter(b *testing.B) {
	block := noise(0, 256*kib+45)
	for _, share := range []uint16{100, fivePercent, 1000} {
		b.Run(fmt.Sprintf("%d%%", share/100), func(b *testing.B) {
			w := NewWriter(io.Discard, 0, share)
			b.SetBytes(int64(256 * len(block)))
			for b.Loop() {
				writeBlocks(b, w, block, 256*len(block))
			}
		})
	}
}
