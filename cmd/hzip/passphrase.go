package main

import (
	"errors"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"
)

func (s *session) passphrase(c *cli.Context, prompt string, confirm bool) (string, error) {
	if c.IsSet(passphraseFileFlag) {
		return s.passphraseIn(c.String(passphraseFileFlag))
	}
	passphrase, err := s.ask(prompt)
	if err == nil && passphrase == "" {
		err = errors.New("the passphrase is empty")
	}
	if err != nil || !confirm {
		return passphrase, err
	}
	again, err := s.ask("The same again")
	if err == nil && again != passphrase {
		err = errors.New("the two passphrases differ")
	}
	return passphrase, err
}

// passphraseIn takes the file's one line as it is, spaces included.
func (s *session) passphraseIn(name string) (string, error) {
	lines, err := s.readLines(name)
	switch lines = slices.DeleteFunc(lines, func(line string) bool { return strings.TrimSpace(line) == "" }); {
	case err != nil:
		return "", err
	case len(lines) == 0:
		return "", at(name, errors.New("it holds no passphrase"))
	case len(lines) > 1:
		return "", at(name, errors.New("it has several lines, but a passphrase is one"))
	case !utf8.ValidString(lines[0]):
		return "", withHint(at(name, errors.New("it is not UTF-8, so it would differ from the same passphrase typed")), "save it as UTF-8")
	case lines[0] != strings.TrimSpace(lines[0]):
		s.note("%s: the spaces around the passphrase count as part of it", name)
	}
	return lines[0], nil
}

// ask reads a secret from the terminal, since standard input may be an archive.
func (s *session) ask(prompt string) (string, error) {
	device := "/dev/tty"
	if runtime.GOOS == "windows" {
		device = "CONIN$"
	}
	tty, err := os.OpenFile(device, os.O_RDWR, 0)
	if err != nil {
		s.addHint("use --passphrase-file FILE") // age does not pass a hinted error on
		return "", errors.New("there is no terminal on which to ask for a passphrase")
	}
	screen, fd := tty, int(tty.Fd())
	if runtime.GOOS == "windows" {
		screen = os.Stderr
	}
	state, err := term.GetState(fd)
	if err == nil {
		_, err = screen.WriteString(prompt + ": ")
	}
	if err != nil {
		return "", errors.Join(err, tty.Close())
	}
	type answer struct {
		secret []byte
		err    error
	}
	got, stopped := unlessStopped(s.ctx, func() answer {
		secret, err := term.ReadPassword(fd)
		return answer{secret, err}
	})
	s.start = time.Now() // typing is no part of the run
	_, err = screen.WriteString("\n")
	if stopped != nil {
		return "", errors.Join(stopped, term.Restore(fd, state))
	}
	return string(got.secret), errors.Join(got.err, err, tty.Close())
}
