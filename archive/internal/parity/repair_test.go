package parity

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"slices"
	"testing"

	"hzip/format"
)

func TestMendsHoleEndsAndFlipsAtOnce(t *testing.T) {
	if testing.Short() {
		t.Skip("it moves much data")
	}
	original := appendRun(t, nil, fivePercent, blocks(50_000_000, 512*kib)...)
	size, parityAt := len(original), int(framesOf(t, original, format.FrameParity)[0].Offset)
	random := rand.New(rand.NewPCG(1, 2))
	damaged := make([]byte, size)
	for i, hole := range []int{20_000_123, parityAt - 400*kib, size - mib} {
		copy(damaged, original)
		for flip := 1; flip <= 10; flip++ {
			damaged[[]int{random.IntN(size), flip * 4 * mib, flip * (size / 11)}[i]] ^= 0x10
		}
		clear(damaged[:4*kib])
		clear(damaged[size-4*kib:])
		clear(damaged[hole:][:mib])
		if i%2 == 1 {
			copy(damaged[hole:], noise(7, mib))
		}
		if !mustMend(t, original, damaged).Protected {
			t.Error("not reported as protected")
		}
	}
}

func TestMendsAcrossStripes(t *testing.T) {
	if testing.Short() {
		t.Skip("it moves much data")
	}
	for name, c := range map[string]struct {
		share    uint16
		payloads [][]byte
	}{
		"short last stripe": {fivePercent, blocks(55*mib, mib)},
		"overflowing frame": {fivePercent, slices.Concat(blocks(53*mib, mib), blocks(12*mib, 12*mib), blocks(mib, mib))},
		"large share":       {wholeShare, blocks(9*mib, mib)},
	} {
		t.Run(name, func(t *testing.T) {
			original := appendRun(t, nil, c.share, c.payloads...)
			damaged, stripes := slices.Clone(original), 0
			for _, f := range framesOf(t, original, format.FrameParity) {
				if r, _ := parseRecord(original[f.Offset+format.FrameHeaderSize:f.End()], f.Offset); r.index == 0 {
					stripes++
					clear(damaged[r.End()-500*kib : r.End()])
					clear(damaged[r.parityAt:][:500*kib])
				}
			}
			mustMend(t, original, damaged[:len(damaged)-1000])
			if stripes < 2 {
				t.Errorf("only %d stripe", stripes)
			}
		})
	}
}

// mixedRuns has runs of several sizes and shares, all protected.
func mixedRuns(t fataler) []byte {
	archive := appendRun(t, nil, fivePercent, blocks(9000, 2000)...)
	archive = appendRun(t, archive, 100, noise(1, 200))
	return appendRun(t, archive, wholeShare, noise(2, 150))
}

func TestMendsAnyOneByte(t *testing.T) {
	original := mixedRuns(t)
	for at := 0; at < len(original); at++ {
		if at > 100 && at < len(original)-2000 {
			at += 12
		}
		damaged := slices.Clone(original)
		damaged[at] ^= 1
		mustMend(t, original, damaged)
	}
}

func TestMendsBothEndsOfSmallArchives(t *testing.T) {
	for _, size := range []int{4500, 20 * kib, 100 * kib, 600 * kib, 2 * mib} {
		original := appendRun(t, nil, fivePercent, blocks(size, 64*kib)...)
		damaged := slices.Clone(original[:len(original)-4*kib])
		clear(damaged[:4*kib])
		mustMend(t, original, damaged)
	}
}

func TestCutAnywhere(t *testing.T) {
	original := mixedRuns(t)
	manifests, footers := framesOf(t, original, format.FrameManifest), framesOf(t, original, format.FrameFooter)
	for size, run := int64(0), 0; size <= int64(len(original)); size++ {
		if size > 100 && size < footers[0].Offset-50 {
			size += 12
		}
		if size > footers[run].End() {
			run++
		}
		if size >= manifests[run].End() {
			mustMend(t, original[:footers[run].End()], original[:size])
			continue
		}
		got, report := repair(t, original[:size])
		if !bytes.Equal(got, original[:size]) || len(report.Mended) > 0 || (len(report.Remaining) > 0) != (run == 0) {
			t.Fatalf("cut at %d in run %d: %d bytes out, report %+v", size, run, len(got), report)
		}
	}
}

func TestMendsAllParityLost(t *testing.T) {
	first := appendRun(t, nil, fivePercent, blocks(2*mib, 64*kib)...)
	original := appendRun(t, first, 0, noise(0, 500))
	damaged := slices.Clone(original)
	invert(damaged[framesOf(t, first, format.FrameManifest)[0].End():len(first)])
	mustMend(t, original, damaged)
}

func TestUnprotectedRun(t *testing.T) {
	plain := appendRun(t, nil, 0, blocks(50*kib, 10*kib)...)
	if mustMend(t, plain, plain).Protected {
		t.Error("reported as protected")
	}
	mustMend(t, plain, plain[:len(plain)-50])

	original := appendRun(t, plain, fivePercent, blocks(50*kib, 10*kib)...)
	block := framesOf(t, plain, format.FrameBlock)[2]
	want := slices.Clone(original)
	want[block.End()-1] ^= 1
	damaged := slices.Clone(want)
	damaged[len(plain)+100] ^= 1
	got, report := repair(t, damaged)
	if !bytes.Equal(got, want) || !report.Protected ||
		!slices.Equal(report.Mended, []format.Span{{Start: int64(len(plain)) + 100, Length: 1}}) ||
		!slices.Equal(report.Remaining, []format.Span{{Start: block.Offset, Length: block.End() - block.Offset}}) {
		t.Errorf("report %+v", report)
	}
}

func TestPastTheBudgetMendsTheOtherColumns(t *testing.T) {
	original := appendRun(t, nil, fivePercent, blocks(4*mib, 16*kib)...)
	f := framesOf(t, original, format.FrameParity)[0]
	r, _ := parseRecord(original[f.Offset+format.FrameHeaderSize:f.End()], f.Offset)
	want := slices.Clone(original)
	for _, cell := range r.cellsOf(1)[:r.layers+1] {
		want[r.cellSpan(cell).Start] ^= 1
	}
	damaged := slices.Clone(want[:len(want)-10])
	damaged[r.cellSpan(r.cellsOf(2)[40]).Start] ^= 1
	got, report := repair(t, damaged)
	if !bytes.Equal(got, want) || len(report.Remaining) != r.layers+1 || !equalOutside(got, original, report.Remaining) {
		t.Errorf("report %+v", report)
	}
}

func TestArchiveStoredInside(t *testing.T) {
	inner := mixedRuns(t)
	original := appendRun(t, nil, 2000, inner, inner, noise(0, 100*kib))
	damaged := slices.Clone(original)
	for _, f := range framesOf(t, original, format.FrameBlock)[:2] {
		invert(damaged[f.Offset:][:format.FrameHeaderSize])
	}
	mustMend(t, original, damaged)
}

// A stored file may hold parity frames made for the offsets at which they land.
func TestForgedParityLeavesSoundFramesAlone(t *testing.T) {
	honest, other := appendRun(t, nil, 0, noise(0, 500)), appendRun(t, nil, 0, noise(1, 500))
	e := newEncoder(0, fivePercent, true)
	e.grid.add(other)
	e.end = int64(len(honest)) + format.FrameHeaderSize
	var forged []byte
	if err := e.close(func(b []byte) error { forged = append(forged, b...); return nil }); err != nil {
		t.Fatal(err)
	}
	damaged := appendRun(t, honest, 0, forged)
	damaged[len(honest)] ^= 1
	if got, report := repair(t, damaged); !bytes.Equal(got, damaged) || len(report.Remaining) == 0 {
		t.Errorf("the archive was changed, or passed as sound: %+v", report)
	}
}

type closedFile struct{}

func (closedFile) ReadAt([]byte, int64) (int, error) { return 0, fs.ErrClosed }

func TestRepairErrors(t *testing.T) {
	archive := mixedRuns(t)
	size := int64(len(archive))
	canceled, cancel := context.WithCancel(t.Context())
	cancel()
	newer := append(format.AppendPreamble(nil, 1<<15), archive[format.PreambleSize:]...)
	for _, c := range []struct {
		ctx  context.Context
		dst  io.Writer
		src  io.ReaderAt
		want error
	}{
		{canceled, io.Discard, bytes.NewReader(archive), context.Canceled},
		{t.Context(), new(failingWriter), bytes.NewReader(archive), io.ErrClosedPipe},
		{t.Context(), io.Discard, closedFile{}, fs.ErrClosed},
		{t.Context(), io.Discard, bytes.NewReader(newer), format.ErrNewer},
	} {
		if _, err := Repair(c.ctx, c.dst, c.src, size); !errors.Is(err, c.want) {
			t.Errorf("error %v, want %v", err, c.want)
		}
	}
}

func BenchmarkRepair(b *testing.B) {
	original := appendRun(b, nil, fivePercent, blocks(50_000_000, 512*kib)...)
	damaged := slices.Clone(original)
	clear(damaged[20*mib:][:mib])
	for name, archive := range map[string][]byte{"sound": original, "hole": damaged} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(archive)))
			b.ReportAllocs()
			for b.Loop() {
				report, err := Repair(b.Context(), io.Discard, bytes.NewReader(archive), int64(len(archive)))
				if err != nil || len(report.Remaining) > 0 {
					b.Fatal(err, report.Remaining)
				}
			}
		})
	}
}
