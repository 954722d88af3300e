// Package problem collects what goes wrong in a call that carries on.
package problem

import (
	"cmp"
	"errors"
	"fmt"
)

// Errors that the error of a call may wrap.
var (
	ErrIncomplete = errors.New("finished with problems")
	ErrLimit      = errors.New("over the limit")
	ErrUnsafe     = errors.New("unsafe to unpack")
	ErrNeedsSeek  = errors.New("reading it needs a file, not a pipe")
)

// ErrChanged is the warning about a file that was stored as Changed.
var ErrChanged = errors.New("it changed while it was being read, so the stored copy may be inconsistent")

// ErrPartial is the warning about a file that was stored as Incomplete.
var ErrPartial = errors.New("it is incomplete: reading it failed when it was stored")

// Severity ranks a problem.
type Severity uint8

// The severities, mildest first.
const (
	Notice  Severity = iota // nothing was lost
	Warning                 // something was skipped, or is not exact
	Damage                  // the archive is damaged, cut short or unsafe
)

// Log counts problems and passes them on. It belongs to one goroutine. The
// zero value only counts.
type Log struct {
	// Report, if set, hears each problem. The path is empty for one that
	// concerns no single entry.
	Report func(severity Severity, path string, err error)
	// Unread, if set, hears the path of each call of AddUnread.
	Unread func(path string)

	count [Damage + 1]int
	first [Damage + 1]error
}

// Add records a problem.
func (l *Log) Add(severity Severity, path string, err error) {
	l.count[severity]++
	if l.count[severity] == 1 {
		l.first[severity] = At(path, err)
	}
	if l.Report != nil {
		l.Report(severity, path, err)
	}
}

// AddUnread records the warning that all or some of the source's entry at path could
// not be read. That makes the snapshot partial.
func (l *Log) AddUnread(path string, err error) {
	l.Add(Warning, path, err)
	if l.Unread != nil {
		l.Unread(path)
	}
}

// Count returns how many problems of one severity there were.
func (l *Log) Count(severity Severity) int { return l.count[severity] }

// Err sums the call up by its first problem of the worst severity.
func (l *Log) Err() error {
	if first := cmp.Or(l.first[Damage], l.first[Warning]); first != nil {
		return fmt.Errorf("%w: %w", ErrIncomplete, first)
	}
	return nil
}

// FirstDamage returns the first problem of that severity, if there was one.
func (l *Log) FirstDamage() error { return l.first[Damage] }

// SeverityOf ranks the reason for which an entry was passed over.
func SeverityOf(why error) Severity {
	if errors.Is(why, ErrUnsafe) {
		return Damage
	}
	return Warning
}

// At puts the path, if there is one, in front of err.
func At(path string, err error) error {
	if path == "" || err == nil {
		return err
	}
	return fmt.Errorf("%s: %w", path, err)
}

// Unsafe marks why an entry must not be unpacked.
func Unsafe(why error) error { return fmt.Errorf("%w: %w", ErrUnsafe, why) }

// TooManyEntries is the error for an archive with more entries than its reader allows.
func TooManyEntries(limit int64) error { return fmt.Errorf("it is %w of %d entries", ErrLimit, limit) }

// Finished reports whether the call that returned err went on to its end.
func Finished(err error) bool { return err == nil || errors.Is(err, ErrIncomplete) }

// Also returns err together with a failure to clean up after it. Either may be nil. If the
// cleanup has only met the same failure again, that is said once.
func Also(err, cleanup error) error {
	if cleanup == nil || err != nil && err.Error() == cleanup.Error() {
		return err
	}
	return errors.Join(err, cleanup)
}
