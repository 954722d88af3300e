package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"

	"github.com/urfave/cli/v2"

	"hzip/archive"
	"hzip/format"
)

const toFlag = "to"

func convertCommand() command {
	return command{
		name: "convert", args: "IN OUT", minArgs: 2, maxArgs: 2, run: (*session).convert, heavy: true,
		summary: "turn a tar or zip into an archive, or the reverse",
		about: `Converts without unpacking. IN is recognised by its content: a tar (plain, gz,
zst, bz2, xz, lz4, lz, lzma or Z), a zip, or an hzip archive. An hzip archive
becomes what the name OUT says: .tar, .tar.gz, .tar.zst or .zip. For - the
default is a plain tar.`,
		examples: []string{"hzip convert old.tar.gz old.hz", "hzip convert photos.hz photos.zip", "hzip convert photos.hz - | tar -tv"},
		flags: slices.Concat(replacing(), []cli.Flag{text(toFlag, "write `FORMAT`, whatever the name: tar, tar.gz, tar.zst or zip")},
			nameEncoding(), writing(), reading(), working()),
	}
}

func (s *session) convert(c *cli.Context) error {
	if archive.IsFolder(c.Args().First()) {
		to, isExport, err := exportFormat(c, true)
		if !isExport {
			return err
		}
		return s.readFolder(c, s.exportAs(c, to))
	}

	in, err := s.openArchiveInput(c.Args().First())
	if err != nil {
		return err
	}
	defer in.close()
	stream := bufio.NewReader(in.stream)
	head, err := stream.Peek(format.PreambleSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	_, err = format.ParsePreamble(head)
	to, isExport, err := exportFormat(c, !errors.Is(err, format.ErrNotArchive))
	switch {
	case err != nil:
		return err
	case isExport: // IN may be an archive that has lost its start
		return s.readInput(c, in, stream, s.exportAs(c, to))
	}
	return s.importArchive(c, in, stream, c.Args().Get(1))
}

// exportFormat reports whether OUT is to be a tar or a zip. It must be if IN is ours.
func exportFormat(c *cli.Context, isOurs bool) (to archive.Format, isExport bool, err error) {
	out := c.Args().Get(1)
	to, isExport = archive.FormatOf(out)
	switch {
	case c.IsSet(toFlag):
		if to, isExport = archive.FormatOf("." + c.String(toFlag)); !isExport {
			return to, false, fmt.Errorf("--to is %q, but must be tar, tar.gz, tar.zst or zip", c.String(toFlag))
		}
	case out == stdio && isOurs:
		to = archive.Tar
	case isExport:
		// The name has said it.
	case isOurs || slices.Contains([]string{".bz2", ".xz", ".lz4", ".lz", ".lzma", ".Z"}, filepath.Ext(out)):
		return to, false, withHint(at(shown(out), errors.New("that name is not of a format that hzip converts to")),
			"an hzip archive converts to .tar, .tar.gz, .tar.zst or .zip; name OUT so, or use --to")
	default:
		return to, false, nil
	}
	for _, flag := range writing() {
		if name := flag.Names()[0]; c.IsSet(name) {
			return to, false, fmt.Errorf("--%s is for writing an hzip archive, not a tar or zip", name)
		}
	}
	return to, true, nil
}

func (s *session) exportAs(c *cli.Context, to archive.Format) func(archive.Source) error {
	return func(source archive.Source) error {
		var summary archive.Summary
		err := s.write(c, c.Args().Get(1), func(w io.Writer) (err error) {
			s.startProgress("converting")
			summary, err = archive.Export(s.ctx, w, source, to, s.readOptions())
			return err
		})
		return s.sayTotals(summary, err, "converted %s into %s", contents(summary), written(summary))
	}
}

func (s *session) importArchive(c *cli.Context, in *input, stream io.Reader, out string) error {
	if err := refuseForForeign(c, snapshotFlag, hostFlag, tagFlag, sourceFlag); err != nil {
		return err
	}
	from, err := foreignOptions(c)
	if err != nil {
		return err
	}
	options, err := s.writeOptions(c)
	if err != nil {
		return err
	}
	if in.size >= 0 {
		if _, err := in.file.Seek(0, io.SeekStart); err != nil {
			return at(in.name, err)
		}
		stream = in.file
	}
	var summary archive.Summary
	err = s.write(c, out, func(w io.Writer) error {
		keys, err := s.newArchiveKeys(c)
		if err != nil {
			return err
		}
		options.Recipients = keys.recipients
		options.CheckKey = keyRecorder(out)
		s.startProgress("converting")
		summary, err = archive.ImportWith(s.ctx, w, stream, from, options)
		if isSystemError(err) || finished(err) {
			return err
		}
		return at(in.name, err)
	})
	return s.sayTotals(summary, err, "converted %s into %s", contents(summary), written(summary))
}
