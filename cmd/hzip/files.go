package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/urfave/cli/v2"

	"hzip/archive"
)

const (
	stdio     = "-"
	extension = ".hz" // usual, never required
)

// input is a file that is named on the command line, or standard input.
type input struct {
	name   string    // for messages
	stream io.Reader // a signal ends its reads
	file   seekable  // an *os.File or a *remote.File
	size   int64     // negative if it cannot seek
}

type seekable interface {
	io.ReadSeekCloser
	io.ReaderAt
}

// open opens a file. Opening a FIFO waits for its other end, so a signal ends the wait.
func (s *session) open(name string, flag int) (*os.File, error) {
	type opened struct {
		file *os.File
		err  error
	}
	o, stopped := unlessStopped(s.ctx, func() opened {
		file, err := os.OpenFile(name, flag, 0)
		return opened{file: file, err: at(name, err)}
	})
	return o.file, cmp.Or(stopped, o.err)
}

func (s *session) openInput(name string) (_ *input, err error) {
	file := os.Stdin
	if name == stdio {
		if s.stdinUsed {
			return nil, errStdinTaken
		}
		name = "standard input"
		s.stdinUsed = true
	} else if s.stdinUsed && isStandardInput(name) {
		return nil, at(name, errStdinTaken)
	} else if file, err = s.open(name, os.O_RDONLY); err != nil {
		return nil, err
	}
	in := &input{name: name, stream: newPipe(s.ctx, file, name), file: file, size: -1}
	info, err := file.Stat()
	if err == nil && info.IsDir() {
		err = errors.New("it is a directory")
	}
	if err != nil {
		in.close()
		return nil, at(name, err)
	}
	if kind := info.Mode().Type(); kind == 0 || kind == fs.ModeDevice {
		in.size, err = sizeFromStart(file)
	} else {
		widen(file)
	}
	return in, at(name, err)
}

// sizeFromStart is negative for a file that has been read from already.
func sizeFromStart(file *os.File) (int64, error) {
	if offset, err := file.Seek(0, io.SeekCurrent); offset != 0 || err != nil {
		return -1, nil
	}
	size, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return -1, nil
	}
	_, err = file.Seek(0, io.SeekStart)
	return size, err
}

func (in *input) close() { _ = in.file.Close() } // nothing was written

func (s *session) readFile(name string) ([]byte, error) {
	const limit = 1 << 30
	in, err := s.openInput(name)
	if err != nil {
		return nil, err
	}
	defer in.close()
	data, err := io.ReadAll(io.LimitReader(in.stream, limit))
	if len(data) == limit {
		return nil, at(in.name, errors.New("it is over the limit of 1 GiB for a list or a key"))
	}
	return data, err
}

func (s *session) readLines(name string) ([]string, error) {
	data, err := s.readFile(name)
	if err != nil {
		return nil, err
	}
	lines, err := archive.SplitLines(data)
	return lines, at(name, err)
}

// openArchiveInput refuses a terminal, on which a user would only wait.
func (s *session) openArchiveInput(name string) (*input, error) {
	open := s.openInput
	if archive.IsRemote(name) {
		open = s.openRemoteInput
	}
	in, err := open(name)
	if err != nil {
		return nil, err
	}
	if file, ok := in.file.(*os.File); ok && isTerminal(file) {
		return nil, errors.New("refusing to read an archive from a terminal")
	}
	s.subject = in.name
	return in, nil
}

// read runs use on the archive that the first argument names.
func (s *session) read(c *cli.Context, use func(archive.Source) error) error {
	if archive.IsFolder(c.Args().First()) {
		return s.readFolder(c, use)
	}
	in, err := s.openArchiveInput(c.Args().First())
	if err != nil {
		return err
	}
	defer in.close()
	return s.readAnyKind(c, in, use)
}

func (s *session) readFolder(c *cli.Context, use func(archive.Source) error) error {
	s.subject = shown(c.Args().First())
	choice, options, err := s.openOptions(c)
	if err != nil {
		return err
	}
	a, err := archive.OpenFile(s.ctx, c.Args().First(), options)
	if err != nil {
		return err
	}
	defer func() { _ = a.Close() }() // nothing was written
	chosen, err := s.chooseIn(c, a, s.subject, choice)
	if err != nil {
		return atOnce(s.subject, err)
	}
	return use(chosen)
}

func (s *session) openOptions(c *cli.Context) (archive.Choice, archive.OpenOptions, error) {
	choice, err := s.choiceOf(c, snapshotFlag)
	if err != nil {
		return choice, archive.OpenOptions{}, err
	}
	keys, err := s.keys(c, existing)
	return choice, archive.OpenOptions{Identities: keys.identities, Remote: s.remote()}, err
}

// readInput reads by the index if in can seek, and otherwise reads stream.
func (s *session) readInput(c *cli.Context, in *input, stream io.Reader, use func(archive.Source) error) error {
	choice, options, err := s.openOptions(c)
	if err != nil {
		return err
	}
	if in.size >= 0 {
		a, err := s.openSnapshot(c, in, options, choice)
		if err != nil {
			return atOnce(in.name, err)
		}
		return use(a)
	}

	// Only a packed archive can be read in one pass, and that has no labels and no time.
	if !choice.IsZero() || choice.Back != 0 || !choice.Before.IsZero() {
		return fmt.Errorf("snapshots are found from the end, so %w", archive.ErrNeedsSeek)
	}
	options.Snapshot = choice.Number
	r, err := archive.NewReader(stream, options)
	if err != nil {
		return err
	}
	err = use(r)
	closeErr := r.Close()
	if err == nil && closeErr != nil {
		return errors.New("a temporary file could not be removed")
	}
	return err
}

func (s *session) openSnapshot(c *cli.Context, in *input, options archive.OpenOptions, choice archive.Choice) (*archive.Archive, error) {
	a, err := archive.Open(s.ctx, in.file, in.size, options)
	if err != nil {
		return nil, err
	}
	if in.file == os.Stdin {
		return s.choose(c, a, choice)
	}
	return s.chooseIn(c, a, in.name, choice)
}

// chooseIn also remembers the key of the archive that has the name.
func (s *session) chooseIn(c *cli.Context, a *archive.Archive, name string, choice archive.Choice) (*archive.Archive, error) {
	fingerprint, err := a.KeyFingerprint()
	if err != nil {
		return nil, err
	}
	s.sawKey(name, fingerprint)
	return s.choose(c, a, choice)
}

func (s *session) choose(c *cli.Context, a *archive.Archive, choice archive.Choice) (*archive.Archive, error) {
	chosen, err := a.Select(s.ctx, choice)
	if err != nil {
		return nil, err
	}
	return chosen, s.noteStanding(c, chosen, choice)
}
