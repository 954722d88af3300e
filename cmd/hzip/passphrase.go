package main

import (
	"errors"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"
)

func (s *session) passphrase(c *cli.Context, confirm bool) (string, error) {
	if c.IsSet(passphraseFileFlag) {
		return s.passphraseIn(c.String(passphraseFileFlag))
	}
	passphrase, err := s.ask("Passphrase")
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
		return "", withHint(errors.New("there is no terminal on which to ask for a passphrase"), "use --passphrase-file, or a key that has none")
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
	_, err = screen.WriteString("\n")
	if stopped != nil {
		return "", errors.Join(stopped, term.Restore(fd, state))
	}
	return string(got.secret), errors.Join(got.err, err, tty.Close())
}
