package compat

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"hzip/archive/internal/treetest"
)

const scriptsDir = "cmd/hzip/testdata/"

func TestScriptsOfEachReleasePass(t *testing.T) {
	needsReleases(t)
	forEach(t, releases(), func(t *testing.T, release program) {
		paths := release.glob(t, scriptsDir+"*.txtar")
		if len(paths) == 0 {
			t.Fatal("the release has no scripts")
		}
		byScript := correctionsByScript(t, release, paths)
		for _, path := range paths {
			name := filepath.Base(path)
			if len(byScript[name]) == 0 && isRunElsewhere(t, release, path) {
				continue
			}
			inParallel(t, name, func(t *testing.T) {
				text := strings.TrimSuffix(string(readFile(t, release.inSource(path))), "\n")
				script := releasedScript{release: release, name: name, lines: strings.Split(text, "\n")}
				script.check(t, byScript[name])
			})
		}
	})
}

// isRunElsewhere reports whether the same script is run for an earlier release, or by the
// tests of cmd/hzip.
func isRunElsewhere(t *testing.T, release program, path string) bool {
	return release.firstWithFile(t, path) != release || release.hasSameFile(t, today, path)
}

func correctionsByScript(t *testing.T, release program, paths []string) map[string][]correction {
	corrections, err := readCorrections(release)
	treetest.Must(t, err)
	byScript := map[string][]correction{}
	for _, c := range corrections {
		path := scriptsDir + c.script
		if !slices.Contains(paths, path) {
			t.Errorf("%v: the release has no such script", c)
		} else if first := release.firstWithFile(t, path); first != release {
			t.Errorf("%v: release %s has the same script, so move the entry to %s", c, first, correctionsFile(first))
		}
		byScript[c.script] = append(byScript[c.script], c)
	}
	return byScript
}

type releasedScript struct {
	release program
	name    string
	lines   []string
}

// check wants the script to pass with all its corrections, and to fail without any one of them.
func (s releasedScript) check(t *testing.T, corrections []correction) {
	outcome := s.run(t, corrections)
	switch outcome.verdict {
	case "FAIL":
		t.Fatalf("%s\n%s", outcome.log, s.advice(outcome.failedLine))
	case "SKIP":
		// CI has every tool, so only the lack of root can excuse a script there.
		if os.Getenv("CI") != "" && os.Geteuid() == 0 {
			t.Fatalf("CI may not skip a script:\n%s", outcome.log)
		}
		t.Skip(outcome.log)
	}
	for i, c := range corrections {
		others := slices.Concat(corrections[:i], corrections[i+1:])
		if s.run(t, others).verdict != "FAIL" {
			t.Errorf("%v: the script passes without this entry, so remove it", c)
		}
	}
}

func (s releasedScript) advice(number int) string {
	if number == 0 {
		return ""
	}
	return fmt.Sprintf("If release %s was wrong here, say so in %s:\n\n%s:%d: REASON\n- %s\n+ NEW LINE",
		s.release, correctionsFile(s.release), s.name, number, s.lines[number-1])
}

type scriptOutcome struct {
	verdict    string // PASS, FAIL or SKIP
	log        string
	failedLine int // its number in the release, or 0
}

var (
	scriptVerdict = regexp.MustCompile(`--- (PASS|FAIL|SKIP): TestScripts/`)
	scriptFailure = regexp.MustCompile(`FAIL: testdata/\S+\.txtar:(\d+):`)
)

// run has today's TestScripts run the corrected script, as the only one in its testdata.
func (s releasedScript) run(t *testing.T, corrections []correction) scriptOutcome {
	t.Helper()
	lines, err := correct(s.lines, corrections)
	treetest.Must(t, err)
	dir := t.TempDir()
	scratch := fmt.Sprintf("env 'HOME=%s' 'XDG_STATE_HOME=%s'", dir, filepath.Join(dir, "state"))
	lines = slices.Insert(lines, 0, scriptLine{text: scratch})
	treetest.Tree{"testdata/" + s.name: joinLines(lines)}.Create(t, dir)

	cmd := exec.Command(filepath.Join(built, "hzip.test"), "-test.v", "-test.run", "^TestScripts$")
	cmd.Dir = dir
	log, err := cmd.CombinedOutput()
	if _, exited := errors.AsType[*exec.ExitError](err); !exited {
		treetest.Must(t, err)
	}
	verdict := scriptVerdict.FindSubmatch(log)
	if verdict == nil {
		t.Fatalf("the script was not run:\n%s", log)
	}

	outcome := scriptOutcome{verdict: string(verdict[1]), log: lastLines(string(log), 30)}
	if failure := scriptFailure.FindSubmatch(log); failure != nil {
		number, err := strconv.Atoi(string(failure[1]))
		treetest.Must(t, err)
		outcome.failedLine = lines[number-1].number
	}
	return outcome
}

func lastLines(text string, count int) string {
	lines := strings.Split(text, "\n")
	return strings.Join(lines[max(0, len(lines)-count):], "\n")
}
