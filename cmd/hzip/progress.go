package main

import (
	"context"
	"os"
	"sync/atomic"
	"time"

	"golang.org/x/term"
)

const (
	progressDelay = 500 * time.Millisecond // most commands are over by then
	progressTick  = 200 * time.Millisecond
)

// progress draws a bar from a goroutine of its own, so that the command pays only for
// adding to a counter. A nil progress draws nothing.
type progress struct {
	done, total atomic.Int64 // a total of 0 is not known
	drawn       bool         // guarded by session.stderr
	stop        context.CancelFunc
	stopped     chan struct{}
}

// showsProgress reports whether a person is watching.
func (s *session) showsProgress() bool { return !s.quiet && canRedraw() }

// startProgress shows a bar, which s.observer feeds.
func (s *session) startProgress(verb string) {
	if !s.showsProgress() {
		return
	}
	ctx, stop := context.WithCancel(s.ctx)
	p := &progress{stop: stop, stopped: make(chan struct{})}
	start := time.Now()
	s.stderr.Lock()
	s.progress = p
	s.stderr.Unlock()
	go func() {
		defer close(p.stopped)
		for wait := progressDelay; sleep(ctx, wait); wait = progressTick {
			s.stderr.Lock()
			p.draw(verb, s.traffic(), time.Since(start))
			s.stderr.Unlock()
		}
	}()
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// setTotal may be called from any goroutine.
func (s *session) setTotal(bytes int64) {
	s.stderr.Lock()
	defer s.stderr.Unlock()
	if s.progress != nil {
		s.progress.total.Store(bytes)
	}
}

func (p *progress) add(bytes int64) {
	if p != nil {
		p.done.Add(bytes)
	}
}

// draw ignores errors: a bar that cannot be drawn harms nothing.
func (p *progress) draw(verb, traffic string, elapsed time.Duration) {
	done := p.done.Load()
	if done == 0 {
		return // a passphrase may be being asked for
	}
	line := fittingProgressLine(terminalColumns(), verb, traffic, done, p.total.Load(), elapsed)
	// A line that wrapped even so could not be redrawn.
	const wrapOff, wrapOn, clearRest = "\x1b[?7l", "\x1b[?7h", "\x1b[K"
	_, _ = os.Stderr.WriteString("\r" + wrapOff + line + clearRest + wrapOn)
	p.drawn = true
}

// terminalColumns asks each time, since the window may have been resized.
func terminalColumns() int {
	const usualColumns = 80
	columns, _, err := term.GetSize(int(os.Stderr.Fd()))
	if err != nil || columns <= 0 {
		return usualColumns
	}
	return columns
}

func (p *progress) clear() {
	if p != nil && p.drawn {
		_, _ = os.Stderr.WriteString("\r\x1b[K")
		p.drawn = false
	}
}

func (s *session) stopProgress() {
	if p := s.progress; p != nil {
		p.stop()
		<-p.stopped
		s.stderr.Lock()
		defer s.stderr.Unlock()
		p.clear()
		s.progress = nil
	}
}
