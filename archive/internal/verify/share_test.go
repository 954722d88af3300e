package verify

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"hzip/format"
)

// someBlocks returns full blocks of several sizes, with small ones between, as backups leave them.
func someBlocks() []format.Span {
	random := rand.New(rand.NewPCG(1, 2))
	var blocks []format.Span
	var position int64
	for i := range 3000 {
		length := []int64{2 << 20, 32 << 20, 1 + random.Int64N(2<<20)}[i/100%3]
		blocks = append(blocks, format.Span{Start: position, Length: length})
		position += length
	}
	return blocks
}

func TestFixedSharesDivideTheBlocksEvenly(t *testing.T) {
	blocks := someBlocks()
	for _, count := range []int{1, 2, 7, 10, 16} {
		sizes := make([]int, count)
		for _, block := range blocks {
			shares := 0
			for n := range count {
				if NthShare(n+1, count).has(block) {
					shares++
					sizes[n]++
				}
			}
			if shares != 1 {
				t.Fatalf("block %v is in %d of %d shares", block, shares, count)
			}
		}
		for n, size := range sizes {
			if size*count > len(blocks)*5/4 {
				t.Errorf("share %d/%d has %d of %d blocks", n+1, count, size, len(blocks))
			}
		}
	}
}

func TestDailySharesReadEverything(t *testing.T) {
	blocks := someBlocks()
	first := time.Date(2026, time.December, 28, 23, 30, 0, 0, time.FixedZone("", -3600))
	for _, percent := range []float64{2.5, 7, 10, 30, 50, 99, 100} {
		read := map[format.Span]bool{}
		for day := range int(math.Ceil(100 / percent)) {
			share := DailyShare(percent, first.AddDate(0, 0, day))
			size := 0
			for _, block := range blocks {
				if share.has(block) {
					read[block] = true
					size++
				}
			}
			if got := 100 * float64(size) / float64(len(blocks)); math.Abs(got-percent) > 3 {
				t.Errorf("a share of %v%% has %.1f%% of the blocks", percent, got)
			}
		}
		if len(read) != len(blocks) {
			t.Errorf("shares of %v%% have read %d of %d blocks", percent, len(read), len(blocks))
		}
	}
}
