package model

// This file turns seeds into histories, plays them, and shortens the ones that fail.

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/cryptotest"
	"time"

	"hzip/archive/internal/treetest"
)

const stepsPerHistory = 30

// history says which steps to play.
type history struct {
	seed uint64
	only []string // names of operations; nil means that the seed chooses
	skip []int    // numbers of steps
}

// String returns the value of HZIP_MODEL that plays h.
func (h history) String() string {
	words := fmt.Sprint("seed=", h.seed)
	if h.only != nil {
		words += " only=" + strings.Join(h.only, ",")
	}
	if h.skip != nil {
		words += " skip=" + strings.ReplaceAll(strings.Trim(fmt.Sprint(h.skip), "[]"), " ", ",")
	}
	return words
}

// parseSwitch reads HZIP_MODEL. The count and the duration are 0 if the switch leaves them open.
func parseSwitch(t *testing.T) (first history, count int, duration time.Duration) {
	number := func(text string) int {
		n, err := strconv.ParseUint(text, 10, 31)
		if err != nil {
			t.Fatalf("HZIP_MODEL: %v", err)
		}
		return int(n)
	}
	first.seed = 1
	for word := range strings.FieldsSeq(os.Getenv("HZIP_MODEL")) {
		switch key, value, _ := strings.Cut(word, "="); key {
		case "seed":
			first.seed = rand.Uint64N(1e9)
			if value != "fresh" {
				first.seed = uint64(number(value))
			}
			count = cmp.Or(count, 1)
		case "count":
			count = number(value)
		case "time":
			var err error
			duration, err = time.ParseDuration(value)
			treetest.Must(t, err)
		case "only":
			first.only = strings.Split(value, ",")
		case "skip":
			for step := range strings.SplitSeq(value, ",") {
				first.skip = append(first.skip, number(step))
			}
		default:
			t.Fatalf("HZIP_MODEL: unknown word %q", word)
		}
	}
	for _, name := range first.only {
		if !slices.ContainsFunc(operations, func(o operation) bool { return o.name == name }) {
			t.Fatalf("HZIP_MODEL: unknown operation %q", name)
		}
	}
	return first, count, duration
}

// playAll plays the histories that HZIP_MODEL chooses, or else the first few. The server may be nil.
func playAll(t *testing.T, usualCount int, on *server) {
	first, count, duration := parseSwitch(t)
	isReplay := count == 1 && duration == 0
	count = cmp.Or(count, usualCount)
	end := time.Now().Add(duration)
	for i := 0; i < count || time.Now().Before(end) && !t.Failed(); i++ {
		h := first
		h.seed += uint64(i)
		t.Run(fmt.Sprint(h.seed), func(t *testing.T) {
			result := h.play(t, on)
			if result.failure != nil && isReplay {
				h, result = h.shorten(t, on, result)
			}
			if result.failure != nil {
				t.Fatalf("%s\nHZIP_MODEL='%v' plays these steps:\n%s", result.failure, h, result.log)
			}
			if isReplay {
				t.Logf("the steps:\n%s", result.log)
			}
		})
	}
}

// result is how a history has ended.
type result struct {
	log      string
	lastStep int
	failure  *failure
}

func (h history) play(t *testing.T, on *server) result {
	cryptotest.SetGlobalRandom(t, h.seed) // for keys, and for the names of parts
	w := &world{server: on, scratch: makeScratch(t), random: h.randomFor(0)}
	defer func() { treetest.Must(t, os.RemoveAll(w.scratch)) }()
	choices := h.chooseOperations(w)

	var failed *failure
	// playSome stops early where the clock has been set back.
	playSome := func() {
		defer func() { failed = h.asFailure(recover(), w) }()
		if w.step == 0 {
			w.setUp()
		}
		for w.step < stepsPerHistory && w.waitForClock() {
			w.step++
			if !slices.Contains(h.skip, w.step) {
				w.random = h.randomFor(w.step)
				pick(w, choices).run(w)
				w.checkAll()
			}
		}
	}
	for w.step < stepsPerHistory && failed == nil {
		if on == nil {
			withFakeClock(t, playSome)
		} else {
			playSome()
		}
	}
	return result{log: strings.Join(w.log, "\n"), lastStep: w.step, failure: failed}
}

// makeScratch prefers a directory in memory. On a disk, syncs would take most of the time.
func makeScratch(t *testing.T) string {
	scratch, err := os.MkdirTemp("/dev/shm", "hzip-model")
	if err != nil {
		scratch, err = os.MkdirTemp("", "hzip-model")
	}
	treetest.Must(t, err)
	return scratch
}

// asFailure takes the result of recover. A panic of hzip's own goes on, and names the history.
func (h history) asFailure(recovered any, w *world) *failure {
	failed, ok := recovered.(*failure)
	if !ok && recovered != nil {
		panic(fmt.Sprintf("%v\nHZIP_MODEL='%v' plays these steps:\n%s", recovered, h, strings.Join(w.log, "\n")))
	}
	return failed
}

// randomFor gives each step its own numbers, so that leaving one step out changes the others little.
func (h history) randomFor(step int) *rand.Rand { return rand.New(rand.NewPCG(h.seed, uint64(step))) }

// chooseOperations lists each operation of the history as many times as its weight says.
func (h history) chooseOperations(w *world) (choices []operation) {
	for _, o := range operations {
		isChosen := w.oneIn(2) || o.kind == basic || o.kind == optional && w.oneIn(2)
		if h.only != nil {
			isChosen = slices.Contains(h.only, o.name)
		}
		if isChosen && (o.kind != mishap || w.server == nil) {
			choices = append(choices, slices.Repeat([]operation{o}, o.weight)...)
		}
	}
	return choices
}

// shorten leaves out each step without which the same check still fails.
func (h history) shorten(t *testing.T, on *server, failed result) (history, result) {
	for step := failed.lastStep - 1; step > 0; step-- {
		if slices.Contains(h.skip, step) {
			continue
		}
		shorter := h
		shorter.skip = append([]int{step}, h.skip...)
		if r := shorter.play(t, on); r.failure != nil && r.failure.check == failed.failure.check {
			h, failed = shorter, r
		}
	}
	return h, failed
}
