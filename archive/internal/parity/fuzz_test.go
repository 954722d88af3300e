package parity

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"hzip/format"
)

func TestAnyDamageIsMendedOrReported(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var original []byte
		for range rapid.IntRange(1, 3).Draw(t, "runs") {
			share := rapid.SampledFrom([]uint16{fivePercent, 0, 1, 3000, wholeShare}).Draw(t, "share")
			size := rapid.IntRange(0, 1<<rapid.IntRange(8, 21).Draw(t, "scale")).Draw(t, "size")
			original = appendRun(t, original, share, blocks(size, rapid.IntRange(1000, 300_000).Draw(t, "block"))...)
		}
		damaged := slices.Clone(original)
		for range rapid.IntRange(0, 6).Draw(t, "holes") {
			hole := damaged[len(damaged)*rapid.IntRange(0, 99).Draw(t, "percent")/100:]
			invert(hole[:min(len(hole), 1<<rapid.IntRange(0, 16).Draw(t, "length"))])
		}
		got, report := repair(t, damaged)
		if len(got) != len(original) || bytes.Equal(got, original) != (len(report.Remaining) == 0) {
			t.Fatalf("%d bytes for %d, remaining %v", len(got), len(original), report.Remaining)
		}
		if !equalOutside(got, original, report.Remaining) || !equalOutside(got, damaged, report.Mended) {
			t.Fatalf("report %+v leaves something out", report)
		}
		for _, s := range report.Mended {
			if !bytes.Equal(got[s.Start:s.End()], original[s.Start:s.End()]) {
				t.Fatalf("%v was mended wrongly", s)
			}
		}
	})
}

// checkRepair holds Repair to what it promises for any input.
func checkRepair(t *testing.T, input []byte) {
	var out bytes.Buffer
	report, err := Repair(t.Context(), &out, bytes.NewReader(input), int64(len(input)))
	if err != nil {
		if !errors.Is(err, format.ErrNewer) {
			t.Fatal(err)
		}
		return
	}
	if out.Len() < len(input) || !equalOutside(out.Bytes(), input, report.Mended) {
		t.Fatalf("changed more than %v", report.Mended)
	}
	if len(report.Remaining) == 0 {
		if again, second := repair(t, out.Bytes()); !bytes.Equal(again, out.Bytes()) || len(second.Remaining) > 0 {
			t.Fatalf("a sound result needed repair: %+v", second)
		}
	}
}

func FuzzRepair(f *testing.F) {
	archive := appendRun(f, appendRun(f, nil, fivePercent, noise(0, 40)), 0)
	f.Add(archive)
	f.Add(archive[:len(archive)/2])
	f.Add(append(make([]byte, 50), archive[50:]...))
	f.Fuzz(checkRepair)
}

// FuzzRecord puts any payload behind valid checksums, after damaged data.
func FuzzRecord(f *testing.F) {
	archive := appendRun(f, nil, fivePercent, noise(0, 40))
	frame := framesOf(f, archive, format.FrameParity)[0]
	f.Add(archive[frame.Offset+format.FrameHeaderSize:frame.End()], uint16(fivePercent), uint8(60), uint8(0))
	f.Fuzz(func(t *testing.T, payload []byte, share uint16, flip, gap uint8) {
		input := append(slices.Clone(archive[:frame.Offset]), make([]byte, int(gap)*64)...)
		input[int(flip)%len(input)] ^= 1
		if r, ok := parseRecord(payload, int64(len(input))); ok && !bytes.Equal(r.frame(nil, 0)[format.FrameHeaderSize:], payload) {
			t.Fatal("the record does not marshal back")
		}
		checkRepair(t, append(input, makeFrame(format.FrameParity, int64(len(input)), share, payload)...))
	})
}
