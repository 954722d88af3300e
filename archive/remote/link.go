package remote

// This file makes requests again until they succeed, or patience runs out.

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"
)

// patience says how long a server is given.
type patience struct {
	firstPause, longestPause time.Duration // between attempts
	attempts                 int
	// firstContact is how many attempts a server gets that has never been reached. Its
	// address is most likely wrong.
	firstContact int
	// outage is how long all requests may fail before no further attempt begins.
	outage time.Duration
	// stall is how long no byte may move. Each stall of a request doubles that.
	stall time.Duration
	// grace is how long cleaning up may take once a call has been cancelled.
	grace time.Duration
	// claim is how long another writer's claim on a name is waited for.
	claim time.Duration

	// A lock is written again at each heartbeat, and is stale once it has missed several.
	heartbeat, stale time.Duration
}

var usualPatience = patience{
	firstPause:   100 * time.Millisecond,
	longestPause: 10 * time.Second,
	attempts:     11,
	firstContact: 4,
	outage:       time.Minute,
	stall:        15 * time.Second,
	grace:        time.Second,
	claim:        5 * time.Second,
	heartbeat:    15 * time.Second,
	stale:        time.Minute,
}

// link is a server, and what is known of the way to it.
type link struct {
	client *Client
	server server

	mutex      sync.Mutex
	wasReached bool
	// Once one request has given up, those that are queued behind it should not each wait as long.
	gaveUp   error
	gaveUpAt time.Time
}

// errProgress marks an attempt that has failed, but has got somewhere. It does not count.
type errProgress struct{ error }

func (e errProgress) Unwrap() error { return e.error }

// do calls attempt until it succeeds, or fails for good. The attempt's context ends if it stalls.
func (l *link) do(ctx context.Context, attempt func(context.Context) error) error {
	p := l.client.patience
	stall := p.stall
	failures := 0
	start := time.Now()
	for {
		if err := l.hasGivenUp(ctx); err != nil {
			return err
		}
		stalled, err := l.try(ctx, stall, attempt)
		failure, ok := errors.AsType[*Error](err)
		wasReached := l.noteReached(!ok || !failure.unreachable)
		if !ok || !failure.transient {
			return err
		}

		if _, ok := errors.AsType[errProgress](err); ok {
			failures = 0
			start = time.Now()
		} else if stalled {
			stall *= 2
		}
		failures++
		if failures >= p.attempts || time.Since(start) >= p.outage || !wasReached && failures >= p.firstContact {
			return l.giveUp(failure, failures)
		}
		if err := l.client.pause(ctx, max(backoff(p, failures), min(failure.retryAfter, p.outage/2))); err != nil {
			return err
		}
	}
}

// backoff varies, so that clients which were turned away together do not come back together.
func backoff(p patience, failures int) time.Duration {
	full := min(p.firstPause<<(failures-1), p.longestPause)
	return full/2 + rand.N(full/2)
}

func (l *link) try(ctx context.Context, stall time.Duration, attempt func(context.Context) error) (stalled bool, err error) {
	watched, dog := watch(ctx, stall)
	defer dog.stop()
	defer context.AfterFunc(l.client.life, dog.stop)()

	err = attempt(watched)
	switch {
	case err == nil:
		return false, nil
	case ctx.Err() != nil:
		return false, ctx.Err()
	case l.client.life.Err() != nil:
		return false, errClosed
	case watched.Err() == nil:
		return false, err
	}
	silence := transient(fmt.Sprintf("the server has been silent for %v", stall))
	if _, ok := errors.AsType[errProgress](err); ok {
		return true, errProgress{silence}
	}
	return true, silence
}

func (l *link) noteReached(isReached bool) (ever bool) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.wasReached = l.wasReached || isReached
	return l.wasReached
}

func (l *link) giveUp(last *Error, attempts int) error {
	err := &Error{Message: fmt.Sprintf("%s; gave up after %d attempts", last.Message, attempts), Hint: last.Hint}
	if err.Hint == "" {
		err.Hint = "the archive is unharmed; run this again when the server answers"
	}
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.gaveUp = err
	l.gaveUpAt = time.Now()
	return err
}

func (l *link) hasGivenUp(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if l.client.life.Err() != nil {
		return errClosed
	}
	if ctx.Value(cleaningUp{}) != nil {
		return nil
	}
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if time.Since(l.gaveUpAt) < l.client.patience.longestPause {
		return l.gaveUp
	}
	return nil
}

func (c *Client) pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-c.life.Done():
		return errClosed
	}
}

// cleaningUp is the key that marks a context of cleanupContext.
type cleaningUp struct{}

// cleanupContext is for taking back what a call has done, which must be tried even if the
// call was cancelled or the server has been failing. In those cases it is brief.
func (l *link) cleanupContext(call context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(context.WithValue(context.Background(), cleaningUp{}, true))
	endSoon := func() { time.AfterFunc(l.client.patience.grace, cancel) }
	stop := context.AfterFunc(call, endSoon)
	if l.hasGivenUp(context.Background()) != nil {
		endSoon()
	}
	return ctx, func() {
		stop()
		cancel()
	}
}

// read is server.read. It asks again only for what is still missing.
func (l *link) read(ctx context.Context, path string, p []byte, offset int64, pin *fileInfo) (total int, info fileInfo, err error) {
	err = l.do(ctx, func(ctx context.Context) error {
		n, found, err := l.server.read(ctx, path, p[total:], offset+int64(total), pin)
		total += n
		if n > 0 || err == nil {
			info = found
			pin = &info
		}
		switch {
		case err == nil || total == len(p):
			return nil
		case n > 0:
			return errProgress{err}
		}
		return err
	})
	return total, info, err
}

// stat reads a byte, since the reply to a HEAD request cannot say why it has failed.
func (l *link) stat(ctx context.Context, path string) (fileInfo, error) {
	_, info, err := l.read(ctx, path, make([]byte, 1), 0, nil)
	return info, err
}
