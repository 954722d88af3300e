package main

// A message goes to stderr and starts with "hzip: ". It names the path and the
// cause; what to try follows once, as a hint. Whatever came from a file name is
// escaped first. Of many like messages only the first are shown; see repeats.go.

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/dustin/go-humanize"

	"hzip/archive"
	"hzip/archive/remote"
)

type hinted struct {
	error
	hint string
}

func (h hinted) Unwrap() error { return h.error }

func withHint(err error, hint string) error { return hinted{err, hint} }

func usageError(command, message string) error {
	return withHint(errors.New(message), "see '"+strings.TrimSpace("hzip "+command)+" --help'")
}

// at names the path of err, in place of the call that package os names.
func at(path string, err error) error {
	if pathErr, ok := err.(*fs.PathError); ok { //nolint:errorlint // a wrapped one has its path already
		err = pathErr.Err
	}
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", cmp.Or(path, `""`), err)
}

// atOnce is at for an error that may name the path already.
func atOnce(path string, err error) error {
	if err != nil && strings.HasPrefix(err.Error(), path) {
		return err
	}
	return at(path, err)
}

func (s *session) hintFor(err error) string {
	if h, ok := errors.AsType[hinted](err); ok {
		return h.hint
	}
	if failure, ok := errors.AsType[*remote.Error](err); ok {
		return failure.Hint
	}
	if _, ok := errors.AsType[*archive.ForeignError](err); ok {
		return "'hzip convert IN OUT.hz' turns it into an hzip archive"
	}
	if errors.Is(err, archive.ErrKey) && !s.hasSecret {
		return "an encrypted archive opens with --identity FILE, --passphrase or --passphrase-file FILE"
	}
	for _, known := range []struct {
		cause error
		hint  string
	}{
		{archive.ErrOtherFiles, "a new folder of parts must be empty or not exist yet; for pack and backup, the archive comes last"},
		{archive.ErrNeedsSeek, "save the input to a file and name that"},
		{archive.ErrNoMatch, "'hzip list ARCHIVE' shows the paths that it holds"},
		{archive.ErrNoSnapshot, "'hzip snapshots ARCHIVE' shows the numbers"},
		{archive.ErrLimit, "if you trust the archive, raise --max-size or --max-entries"},
		{archive.ErrLocked, "try again when that has finished, or give --wait 10m"},
		{errDiskFull, "free some space, or write somewhere else"},
		{syscall.EMFILE, "use fewer --threads, or raise 'ulimit -n'"},
	} {
		if errors.Is(err, known.cause) {
			return known.hint
		}
	}
	return ""
}

// sayLine writes a line that is safe for a terminal.
func (s *session) sayLine(line string) {
	s.stderr.Lock()
	defer s.stderr.Unlock()
	s.progress.clear()
	_, _ = os.Stderr.WriteString(line + "\n") // there is nowhere left to report a failure
}

func (s *session) say(format string, values ...any) {
	s.sayLine(escape(fmt.Sprintf(format, values...)))
}

const (
	red    = "31"
	yellow = "33"
	cyan   = "36"
)

// sayLabelled writes a message whose kind is told by the words that follow the subject.
func (s *session) sayLabelled(color, label, message string) {
	kind := openingWords(strings.TrimPrefix(message, s.subject+": "))
	s.sayCapped(color, label, kind, message)
}

func (s *session) sayAlways(color, label, message string) {
	label += ":"
	if s.color {
		label = "\x1b[" + color + "m" + label + "\x1b[0m"
	}
	s.sayLine("hzip: " + label + " " + escape(message))
}

func (s *session) note(format string, values ...any) {
	s.sayCapped(cyan, "note", format, fmt.Sprintf(format, values...))
}

func (s *session) sayProblem(p archive.Problem) {
	if s.quiet && errors.Is(p.Err, archive.ErrForeignXattrs) {
		return
	}
	message := oneLine(p.Err)
	if p.Path != "" {
		message = escapeName(p.Path) + ": " + message
	} else if s.subject != "" {
		message = s.subject + ": " + message
	}
	if p.Snapshot != 0 {
		message = fmt.Sprintf("snapshot %d: %s", p.Snapshot, message)
	}
	kind := kindOf(p.Err)
	switch p.Severity {
	case archive.Notice:
		s.sayCapped(cyan, "note", kind, message)
	case archive.Warning:
		s.sayCapped(yellow, "warning", kind, message)
	default:
		s.sayCapped(red, "error", kind, message)
	}
	if errors.Is(p.Err, fs.ErrExist) {
		s.addHint("--overwrite replaces files that exist, and --skip-existing keeps them without a word; --update replaces those that differ")
	} else if p.Severity != archive.Notice {
		s.addHint(s.hintFor(p.Err))
	}
}

func (s *session) addHint(hint string) {
	if hint != "" && !slices.Contains(s.hints, hint) {
		s.hints = append(s.hints, hint)
	}
}

func (s *session) sayHints() {
	for _, hint := range s.hints {
		s.sayAlways(cyan, "hint", hint)
	}
	s.hints = nil
}

// sayOutcome reports the error that stopped a command, if one did.
func (s *session) sayOutcome(err error) {
	s.sayHiddenCounts()
	if !finished(err) {
		message := oneLine(err)
		if s.subject != "" && concernsArchive(err) && !strings.HasPrefix(message, s.subject) {
			message = s.subject + ": " + message
		}
		s.sayAlways(red, "error", message)
		s.addHint(s.hintFor(err))
	}
	s.sayHints()
}

func concernsArchive(err error) bool {
	return isDamage(err) || slices.ContainsFunc([]error{
		archive.ErrNotArchive, archive.ErrNewer, archive.ErrKey, archive.ErrNeedsSeek, archive.ErrNoSnapshot, archive.ErrLimit,
		archive.ErrPruned,
	}, func(cause error) bool { return errors.Is(err, cause) })
}

// sayTotals is sayResult with the time that the command took.
func (s *session) sayTotals(summary archive.Summary, err error, format string, values ...any) error {
	return s.sayResult(summary, err, "%s in %.2fs", fmt.Sprintf(format, values...), time.Since(s.start).Seconds())
}

// sayResult prints the last message of a command that has finished, and passes err on.
func (s *session) sayResult(summary archive.Summary, err error, format string, values ...any) error {
	s.stopProgress()
	if s.quiet || !finished(err) {
		return err
	}
	if flushErr := s.out.Flush(); flushErr != nil {
		return flushErr
	}
	line := fmt.Sprintf(format, values...)
	if traffic := s.traffic(); traffic != "" {
		line += " (" + traffic + ")"
	}
	if summary.Damage > 0 {
		line += ", with " + plural(int64(summary.Damage), "error")
	} else if summary.Warnings > 0 {
		line += ", with " + plural(int64(summary.Warnings), "warning")
	}
	s.sayHiddenCounts()
	s.sayHints()
	s.say("%s", line)
	return err
}

func plural(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	if stem, ok := strings.CutSuffix(noun, "y"); ok && !strings.HasSuffix(stem, "e") {
		noun = stem + "ie"
	}
	return humanize.Comma(n) + " " + noun + "s"
}

func bytesIn(n int64) string { return humanize.Bytes(uint64(max(n, 0))) }

func contents(summary archive.Summary) string {
	return fmt.Sprintf("%s (%s, %s)", plural(summary.Entries, "entry"), plural(summary.Files, "file"), bytesIn(summary.Size))
}

func percent(part, whole int64) string {
	return fmt.Sprintf("%.1f%%", 100*float64(part)/float64(max(whole, 1)))
}
