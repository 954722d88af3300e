package model

// This file gives hzip the world's clock, through package synctest. That clock starts in the year
// 2000, stands still while anything runs, and only goes forward. To set it back takes a new one.
// Real servers need the real clock, so there every backup is dated with --time.

import (
	"runtime"
	"testing"
	"testing/synctest"
	"time"
)

func withFakeClock(t *testing.T, work func()) {
	// A zstd decoder holds a channel, which may be used only under the clock that it was made under.
	// Two collections empty the pools in which decoders wait.
	emptyPools := func() {
		runtime.GC()
		runtime.GC()
	}
	emptyPools()
	defer emptyPools()
	synctest.Test(t, func(*testing.T) { work() })
}

func (w *world) startClock() {
	// This is ahead of the files' ctimes, so that backups can take files for unchanged.
	w.now = time.Date(2070, 1, 1, 0, 0, 0, 0, time.UTC)
	if w.server != nil {
		w.now = time.Date(2010, 1, 1, 0, 0, 0, 0, time.UTC)
	}
}

// clock is what the hosts take for the time.
func (w *world) clock() time.Time { return w.now.Add(w.clockError) }

// waitForClock makes time.Now give the world's clock. It reports false if that lies in the past.
func (w *world) waitForClock() bool {
	if w.server != nil {
		return true
	}
	time.Sleep(time.Until(w.clock()))
	return time.Now().Equal(w.clock())
}

// setClock puts the clock ten years ahead, fifty behind, or right again.
func (w *world) setClock() {
	const year = 365 * 24 * time.Hour
	if w.clockError == 0 {
		w.clockError = pickOf(w, 10*year, -50*year)
	} else {
		w.clockError = 0
	}
	w.say("set the clock to the year %d", w.clock().Year())
}
