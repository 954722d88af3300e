package compat

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
)

// fast asks later programs for what release 1.0 does without being asked.
const fast = "--fast"

// The exit codes of every program.
const (
	exitComplete   = 0
	exitIncomplete = 1
	exitFailed     = 2
	exitDamaged    = 3
)

func TestMain(m *testing.M) {
	// One kind of archive is written by another user, who must be able to read the source.
	syscall.Umask(0o022)
	os.Exit(m.Run())
}

// result is what one run of a program gave.
type result struct {
	command string
	exit    int
	stdout  string
	stderr  string
}

func (r result) String() string {
	return fmt.Sprintf("%s: exit %d\n%s", r.command, r.exit, r.stderr)
}

// finished reports whether the run went to its end, perhaps with warnings.
func (r result) finished() bool { return r.exit == exitComplete || r.exit == exitIncomplete }

// asksForUpgrade reports whether the run has refused an archive as too new.
func (r result) asksForUpgrade() bool {
	return r.exit == exitFailed && strings.Contains(r.stderr, "upgrade hzip")
}

// run runs a command in the workshop, with the archive's key if it takes one.
func (w *workshop) run(p program, args ...string) result {
	w.Helper()
	return w.runWithInput(p, nil, args...)
}

func (w *workshop) runWithInput(p program, stdin io.Reader, args ...string) result {
	w.Helper()
	if args[0] != "repair" {
		args = slices.Concat(args, w.keyFlags)
	}
	if p == release10 {
		args = slices.DeleteFunc(slices.Clone(args), func(arg string) bool { return arg == fast })
	}
	var stdout, stderr strings.Builder
	cmd := exec.Command(p.path(), args...)
	cmd.Dir = w.dir
	// The archives are small, so more threads would only cost the time that it takes to start them.
	cmd.Env = []string{"GOMAXPROCS=1", "TZ=UTC", "HOME=" + w.dir, "XDG_STATE_HOME=" + w.path("state")}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: w.user}
	cmd.Stdin = stdin
	cmd.Stdout = &stdout
	cmd.Stderr = &stderr

	err := cmd.Run()
	if _, exited := errors.AsType[*exec.ExitError](err); !exited {
		w.must(err)
	}
	return result{
		command: filepath.Base(cmd.Path) + " " + strings.Join(args, " "),
		exit:    cmd.ProcessState.ExitCode(),
		stdout:  stdout.String(),
		stderr:  stderr.String(),
	}
}

// succeed runs a command that must exit 0, or at most 1 where a warning is due.
func (w *workshop) succeed(p program, args ...string) result {
	w.Helper()
	r := w.run(p, args...)
	w.wantSuccess(r, w.warns)
	return r
}

func (w *workshop) wantSuccess(r result, mayWarn bool) {
	w.Helper()
	excused := mayWarn && r.exit == exitIncomplete
	if r.exit != exitComplete && !excused {
		w.Fatal(r)
	}
}
