package compat

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// correctionsFile returns the file with the corrections to a release's scripts. The README
// beside it explains the syntax.
func correctionsFile(release program) string { return "corrections/" + string(release) + ".txt" }

// correction replaces one line of a released script, or one of the files at its end.
type correction struct {
	at       string // the file and line that have the entry
	script   string
	place    string // a line number, or the name of a file
	old, new []string
}

func (c correction) String() string {
	return fmt.Sprintf("%s (%s:%s)", c.at, c.script, c.place)
}

var correctionHeading = regexp.MustCompile(`^(\w+\.txtar):([^:]+): +\S`)

// readCorrections returns a release's corrections. A release that needs none needs no file.
func readCorrections(release program) ([]correction, error) {
	text, err := os.ReadFile(correctionsFile(release))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	return parseCorrections(correctionsFile(release), string(text))
}

func parseCorrections(file, text string) ([]correction, error) {
	var all []correction
	for i, line := range strings.Split(text, "\n") {
		if line == "" || line[0] == '#' {
			continue
		}
		at := fmt.Sprintf("%s:%d", file, i+1)
		if heading := correctionHeading.FindStringSubmatch(line); heading != nil {
			all = append(all, correction{at: at, script: heading[1], place: heading[2]})
			continue
		}
		if len(all) == 0 || !strings.ContainsAny(line[:1], "-+") {
			return nil, fmt.Errorf("%s: want \"SCRIPT:PLACE: REASON\", or - or + below that", at)
		}
		last := &all[len(all)-1]
		content := strings.TrimPrefix(line[1:], " ")
		if line[0] == '-' {
			last.old = append(last.old, content)
		} else {
			last.new = append(last.new, content)
		}
	}
	return all, nil
}

// scriptLine is a line of a script, with its number in the release. A new line has the
// number of the one that it replaces.
type scriptLine struct {
	number int
	text   string
}

func isFileMarker(line string) bool {
	return strings.HasPrefix(line, "-- ") && strings.HasSuffix(line, " --")
}

// span returns the indexes of the lines that c replaces.
func (c correction) span(lines []string) (start, end int, err error) {
	if len(c.new) == 0 {
		return 0, 0, errors.New("it has no + line")
	}
	number, err := strconv.Atoi(c.place)
	if err != nil {
		return c.fileSpan(lines)
	}
	if number < 1 || number > len(lines) {
		return 0, 0, fmt.Errorf("the script has %d lines", len(lines))
	}
	if !slices.Equal(c.old, lines[number-1:number]) {
		return 0, 0, fmt.Errorf("it must have just this - line:\n- %s", lines[number-1])
	}
	return number - 1, number, nil
}

func (c correction) fileSpan(lines []string) (start, end int, err error) {
	marker := slices.Index(lines, "-- "+c.place+" --")
	if marker < 0 {
		return 0, 0, errors.New("the script has no such file")
	}
	if len(c.old) > 0 {
		return 0, 0, errors.New("a file is replaced whole, so it takes no - lines")
	}
	start = marker + 1
	length := slices.IndexFunc(lines[start:], isFileMarker)
	if length < 0 {
		return start, len(lines), nil
	}
	return start, start + length, nil
}

// endsScript matches the commands that would pass over all that follows them.
var endsScript = regexp.MustCompile(`^\s*(\[\S+\]\s+)*(skip|stop)\b`)

// correct returns the lines of a released script with the corrections made.
func correct(lines []string, corrections []correction) ([]scriptLine, error) {
	// Each released line becomes any number of lines.
	becomes := make([][]string, len(lines))
	for i, line := range lines {
		becomes[i] = []string{line}
	}
	replaced := make([]bool, len(lines))
	for _, c := range corrections {
		start, end, err := c.span(lines)
		switch {
		case err != nil:
			return nil, fmt.Errorf("%v: %w", c, err)
		case start == end:
			return nil, fmt.Errorf("%v: that file is empty", c)
		case slices.Contains(replaced[start:end], true):
			return nil, fmt.Errorf("%v: another entry replaces the same line", c)
		case len(c.old) > 0 && slices.ContainsFunc(c.new, endsScript.MatchString):
			return nil, fmt.Errorf("%v: an entry may not skip the rest of the script", c)
		}
		for i := start; i < end; i++ {
			becomes[i] = nil
			replaced[i] = true
		}
		becomes[start] = c.new
	}

	var corrected []scriptLine
	for i, texts := range becomes {
		for _, text := range texts {
			corrected = append(corrected, scriptLine{number: i + 1, text: text})
		}
	}
	return corrected, nil
}

func joinLines(lines []scriptLine) string {
	var text strings.Builder
	for _, line := range lines {
		text.WriteString(line.text + "\n")
	}
	return text.String()
}

func TestCorrections(t *testing.T) {
	script := []string{"hzip version", "stdout old", "-- plan --", "one", "two", "-- other --", "three"}
	apply := func(entries string) (string, error) {
		corrections, err := parseCorrections("entries", entries)
		if err != nil {
			return "", err
		}
		lines, err := correct(script, corrections)
		return joinLines(lines), err
	}

	got, err := apply("a.txtar:2: Why.\n- stdout old\n+ stdout new\n+ ! stderr .\n\na.txtar:plan: Why.\n+  1\n")
	want := "hzip version\nstdout new\n! stderr .\n-- plan --\n 1\n-- other --\nthree\n"
	if got != want || err != nil {
		t.Errorf("got %q and %v, want %q", got, err, want)
	}

	for entries, want := range map[string]string{
		"a.txtar:2:\n- stdout old\n+ x":      "REASON",
		"+ x":                                "REASON",
		"a.txtar:1: Why.\n- stdout old\n+ x": "- hzip version",
		"a.txtar:1: Why.\n- hzip version\n- stdout old\n+ x":   "just this",
		"a.txtar:8: Why.\n- x\n+ x":                            "has 7 lines",
		"a.txtar:2: Why.\n- stdout old":                        "no + line",
		"a.txtar:2: Why.\n- stdout old\n+ [linux] stop":        "may not skip",
		"a.txtar:gone: Why.\n+ x":                              "no such file",
		"a.txtar:plan: Why.\n+ x\na.txtar:5: Why.\n- two\n+ x": "the same line",
	} {
		if _, err := apply(entries); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want an error with %q", entries, err, want)
		}
	}
}
