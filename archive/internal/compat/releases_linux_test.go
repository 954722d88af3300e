package compat

import (
	"bytes"
	_ "embed"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"hzip/archive/internal/treetest"
)

// built is the directory that .ci/compat has filled, or empty in a plain test run.
var built = os.Getenv("HZIP_COMPAT")

// program is one version of hzip: a release, or today's.
type program string

// A release is named here only if some check depends on what it brought.
const (
	release10 program = "1.0"
	release11 program = "1.1"
	today     program = "today"
)

//go:embed releases.txt
var releaseTable string

// releases returns the released programs, oldest first.
func releases() []program {
	var all []program
	for line := range strings.Lines(releaseTable) {
		if fields := strings.Fields(line); len(fields) > 0 && line[0] != '#' {
			all = append(all, program(fields[0]))
		}
	}
	return all
}

// releasesSince returns first and the releases that came after it.
func releasesSince(first program) []program {
	return slices.DeleteFunc(releases(), func(p program) bool { return p.isBefore(first) })
}

// isBefore reports whether p is older than other. No program is older than "".
func (p program) isBefore(other program) bool {
	order := append(releases(), today)
	return slices.Index(order, p) < slices.Index(order, other)
}

func (p program) path() string { return filepath.Join(built, "hzip-"+string(p)) }

// inSource returns the path of a file in the program's source tree.
func (p program) inSource(name string) string {
	if p == today {
		return filepath.Join("../../..", name)
	}
	return filepath.Join(built, "source-"+string(p), name)
}

// glob returns the names in the program's source tree that match the pattern.
func (p program) glob(t *testing.T, pattern string) []string {
	t.Helper()
	names, err := fs.Glob(os.DirFS(p.inSource(".")), pattern)
	treetest.Must(t, err)
	return names
}

// hasSameFile reports whether both source trees have the file, with the same content.
func (p program) hasSameFile(t *testing.T, other program, name string) bool {
	t.Helper()
	data, err := os.ReadFile(other.inSource(name))
	if errors.Is(err, fs.ErrNotExist) {
		return false
	}
	treetest.Must(t, err)
	return bytes.Equal(data, readFile(t, p.inSource(name)))
}

// firstWithFile returns the oldest release that has the file just as release p has it.
func (p program) firstWithFile(t *testing.T, name string) program {
	t.Helper()
	for _, earlier := range releases() {
		if earlier.isBefore(p) && p.hasSameFile(t, earlier, name) {
			return earlier
		}
	}
	return p
}

func needsReleases(t *testing.T) {
	t.Helper()
	if built == "" {
		t.Skip("needs the released programs: run .ci/compat")
	}
	t.Parallel()
}

// inParallel runs a subtest beside the others.
func inParallel(t *testing.T, name string, test func(t *testing.T)) {
	t.Run(name, func(t *testing.T) {
		t.Parallel()
		test(t)
	})
}

// forEach runs a subtest for each of the programs.
func forEach(t *testing.T, programs []program, test func(t *testing.T, p program)) {
	for _, p := range programs {
		inParallel(t, string(p), func(t *testing.T) { test(t, p) })
	}
}
