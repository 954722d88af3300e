package verify

// This file divides an archive's blocks into shares, for checks that read one share at a time.

import (
	"math"
	"time"

	"hzip/format"
)

// Share is some of the blocks: take out of each cycle of them, evenly spread. Raising turn by
// one gives the next share. The zero Share has no block.
type Share struct {
	take, cycle, turn int64
	// neverEmpty adds one block if the share would have none, as it may in a small archive.
	neverEmpty bool
}

// MaxShares is the most shares that an archive is divided into.
const MaxShares = 1_000_000

// NthShare returns share n, from 1, of count. Each block is in exactly one of them.
func NthShare(n, count int) Share {
	return Share{take: 1, cycle: int64(count), turn: int64(count - (n - 1))}
}

// DailyShare returns a share in percent that moves on with each day of the calendar. Every
// block is in the share of one out of any 100/percent days in a row, rounded up.
func DailyShare(percent float64, now time.Time) Share {
	const secondsInDay = 24 * 60 * 60
	// The local date is used, since a job that runs at one local time would otherwise skip a
	// share when summer time moves it across midnight in UTC.
	year, month, day := now.Date()
	days := time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix() / secondsInDay
	take := int64(math.Round(percent / 100 * MaxShares))
	if percent > 0 {
		take = max(take, 1)
	}
	return Share{take: take, cycle: MaxShares, turn: max(days, 0), neverEmpty: take > 0}
}

// has goes by the block's own positions alone, so its share stays the same while other blocks
// are added or pruned. Blocks of one length count up by one, and so are dealt out evenly.
func (s Share) has(block format.Span) bool {
	if s.take == 0 {
		return false
	}
	number := block.Start / block.Length
	if 2*(block.Start%block.Length) >= block.Length {
		number++
	}
	place := (number%s.cycle + s.turn) % s.cycle
	return place*s.take%s.cycle < s.take
}

// pick returns the blocks of the share.
func (s Share) pick(rows []format.BlockRow) []format.BlockRow {
	var picked []format.BlockRow
	for _, row := range rows {
		if s.has(row.Span) {
			picked = append(picked, row)
		}
	}
	if len(picked) == 0 && len(rows) > 0 && s.neverEmpty {
		picked = append(picked, rows[s.turn%int64(len(rows))])
	}
	return picked
}
