package main

import (
	"errors"
	"fmt"
	"testing"
)

func TestJoinedErrorsTakeOneLine(t *testing.T) {
	full := errors.New("disk full")
	gone := errors.New("gone")
	for want, err := range map[string]error{
		"a: disk full":             errors.Join(at("a", full), at("a", full)),
		"b: disk full":             at("b", errors.Join(full, errors.Join(full))),
		"c: disk full; gone":       withHint(errors.Join(at("c", full), gone, full), "hint"),
		"e: disk full; f: gone":    errors.Join(at("e", full), errors.Join(at("e", full), at("f", gone))),
		"two\nlines: gone":         at("two\nlines", errors.Join(gone, gone)),
		"gone: disk full; d: gone": fmt.Errorf("%w: %w", gone, errors.Join(full, at("d", gone))),
	} {
		if got := oneLine(err); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
