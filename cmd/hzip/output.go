package main

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/urfave/cli/v2"

	"hzip/archive"
)

const discardBackupsFlag = "discard-backups"

// replacing returns the flags of a command that may write over an archive of backups.
func replacing() []cli.Flag {
	return append(force(), toggle(discardBackupsFlag, "replace the output even if it holds backups, which are then lost"))
}

// write runs fill on a new archive, which is kept only if fill finishes.
func (s *session) write(c *cli.Context, name string, fill func(io.Writer) error) error {
	info, err := os.Stat(name)
	isDeviceOrFIFO := err == nil && info.Mode()&(fs.ModeCharDevice|fs.ModeNamedPipe) != 0
	switch {
	case name == "":
		return errors.New("the name of the output is empty")
	case name == stdio || name == "/dev/stdout":
		return s.writeStream(os.Stdout, "standard output", fill)
	case isDeviceOrFIFO:
		file, err := s.open(name, os.O_WRONLY)
		if err != nil {
			return err
		}
		return s.writeStream(file, name, fill)
	}
	options, err := s.createOptions(c)
	if err != nil {
		return err
	}
	out, err := archive.CreateContext(s.ctx, name, options)
	if err == nil {
		err = out.Finish(fill(out))
	}
	return withReplacingHint(c, name, err)
}

func (s *session) createOptions(c *cli.Context) (archive.CreateOptions, error) {
	wait, err := waitOf(c)
	options := archive.CreateOptions{
		Replace:        c.Bool(forceFlag),
		DiscardBackups: c.Bool(discardBackupsFlag),
		ReplaceCopy:    c.Command.Name == "repair",
		Wait:           wait,
		Remote:         s.remote(),
	}
	if hasSecretFlag(c) {
		options.Identity = newArchiveIdentity{session: s, flags: c}
	}
	return options, err
}

// withReplacingHint says what to do about an output whose name is taken.
func withReplacingHint(c *cli.Context, name string, err error) error {
	holdsBackups := errors.Is(err, archive.ErrHoldsBackups)
	isTaken := !finished(err) && errors.Is(err, fs.ErrExist)
	command := c.Command.Name
	switch {
	case holdsBackups && command == "repair":
		return withHint(err, "name a new file for OUT")
	case holdsBackups && command == "pack" && !c.Bool(forceFlag):
		return withHint(err, "'hzip backup' adds a snapshot to it; for a new archive, choose another name")
	case holdsBackups && command == "pack":
		return withHint(err, "'hzip backup' adds a snapshot to it; --discard-backups replaces it, and its backups are lost for good")
	case holdsBackups:
		return withHint(err, "choose another name; --discard-backups replaces it, and its backups are lost for good")
	case isTaken && c.Bool(forceFlag):
		return withHint(err, "another program has created it meanwhile")
	case isTaken && command == "pack" && !strings.HasSuffix(name, extension):
		return withHint(err, "the last argument is the archive; --force replaces it, if that is what you meant")
	case isTaken:
		return withHint(err, "--force replaces it")
	}
	return err
}

// writeStream closes file, since some failures to write show only then.
func (s *session) writeStream(file *os.File, name string, fill func(io.Writer) error) error {
	if isTerminal(file) {
		return withHint(errors.New("refusing to write an archive to a terminal"), "name a file, or redirect the output")
	}
	widen(file)
	err := fill(newPipe(s.ctx, file, name))
	if !finished(err) {
		return err // an abandoned write may still hold the file
	}
	return cmp.Or(at(name, file.Close()), err)
}
