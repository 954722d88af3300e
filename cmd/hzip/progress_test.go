package main

import (
	"strings"
	"testing"
	"time"
	"unicode/utf8"
)

func TestProgressLineAgreesWithItself(t *testing.T) {
	for _, c := range []struct {
		done, total int64
		want        string
	}{
		{20e6, 0, "packing (20 MB, 10 MB/s) [2s]"},
		{20e6, 80e6, "packing  25% |███            | (20/80 MB, 10 MB/s) [2s:6s]"},
		{500e6, 2e9, "packing  25% |███            | (500 MB/2.0 GB, 250 MB/s) [2s:6s]"},
		{20e6, 10e6, "packing 100% |███████████████| (20/20 MB, 10 MB/s) [2s:0s]"},
		{2, 1 << 62, "packing   0% |               | (2 B/4.6 EB, 1 B/s) [2s:999h0m0s]"},
	} {
		if got := progressLine("packing", c.done, c.total, 2*time.Second); got != c.want {
			t.Errorf("got  %s\nwant %s", got, c.want)
		}
	}
}

func TestProgressLineFitsTheTerminal(t *testing.T) {
	for columns := 25; columns <= 130; columns++ {
		line := fittingProgressLine(columns, "backing up", "sent 480 MB, received 12 kB", 500e6, 2e12, 100*time.Second)
		if utf8.RuneCountInString(line) >= columns || !strings.HasSuffix(line, "[1m40s:111h5m0s]") {
			t.Errorf("in %d columns: %s", columns, line)
		}
	}
}
