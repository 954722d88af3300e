package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"strconv"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

var escapedNames = map[string]string{
	"plain name.txt":  "plain name.txt",
	"né/日本語":          "né/日本語",
	"ne\u0301":        "ne\u0301",
	"\ufffd":          "\ufffd",
	"a\nb\tc\r":       `a\nb\tc\r`,
	"\x1b[2J\x00\x7f": `\x1b[2J\x00\x7f`,
	"\u009b2J":        `\u009b2J`,
	"txt\u202eexe":    `txt\u202eexe`,
	"a\x80\xc3":       `a\x80\xc3`,
	`a\x80`:           `a\\x80`,
}

func TestEscapeName(t *testing.T) {
	for name, want := range escapedNames {
		if got := escapeName(name); got != want {
			t.Errorf("%q: got %s, want %s", name, got, want)
		}
		if got := escape(want); got != want {
			t.Errorf("%s changes to %s inside a message", want, got)
		}
	}
}

func isSafe(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) })
}

func FuzzNamesArePrintedSafelyAndExactly(f *testing.F) {
	for name := range escapedNames {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		shown := escapeName(name)
		if back, err := strconv.Unquote(`"` + strings.ReplaceAll(shown, `"`, `\"`) + `"`); err != nil || back != name || !isSafe(shown) {
			t.Errorf("shown as %q, which reads back as %q, %v", shown, back, err)
		}

		var line bytes.Buffer
		s := &session{out: bufio.NewWriter(&line)}
		if err := printJSON(s, pathOf(name)); err != nil || s.out.Flush() != nil {
			t.Fatal(err)
		}
		var back jsonPath
		if err := json.Unmarshal(line.Bytes(), &back); err != nil {
			t.Fatal(err)
		}
		if back.Exact != nil {
			back.Path = string(back.Exact)
		}
		if back.Path != name || !isSafe(strings.TrimSuffix(line.String(), "\n")) {
			t.Errorf("printed as %q", line.String())
		}
	})
}
