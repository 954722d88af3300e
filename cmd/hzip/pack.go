package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/urfave/cli/v2"

	"hzip/archive"
)

const reproducibleFlag = "reproducible"

func packCommand() command {
	return command{
		name: "pack", args: "PATH... ARCHIVE", minArgs: 1, maxArgs: many, run: (*session).pack, heavy: true,
		summary: "write a new archive",
		about: `Writes a new archive, which appears under its name only when it is complete.
some/dir is stored as dir; . and dir/. stand for their content.
A lone PATH, such as some/dir, is packed into dir.hz in the current directory.
--force replaces a packed archive, but not one that holds backups.

` + levelAdvice,
		examples: []string{
			"hzip pack photos",
			"hzip pack photos photos.hz",
			"hzip pack --level 2 --gitignore . ../src.hz",
			"hzip pack --recovery 5% --passphrase papers papers.hz",
			"hzip pack site - | ssh host hzip unpack - /srv",
			"hzip pack --follow --full-paths site www.hz",
			"pg_dump db | hzip pack --stdin db.sql db.hz",
		},
		flags: slices.Concat(replacing(), writing(), keyFlags(), walking(),
			[]cli.Flag{toggle(reproducibleFlag, "store owner 0, and no time after SOURCE_DATE_EPOCH (default: 0)")}, totalsAsJSON(), working()),
	}
}

func (s *session) pack(c *cli.Context) error {
	walk, sources, name, err := s.walkOptions(c)
	if err != nil {
		return err
	}
	defer s.stopProducer()
	options := archive.PackOptions{WalkOptions: walk, Reproducible: c.Bool(reproducibleFlag)}
	if options.WriteOptions, err = s.writeOptions(c); err != nil {
		return err
	}
	if epoch := os.Getenv("SOURCE_DATE_EPOCH"); options.Reproducible && epoch != "" {
		seconds, err := strconv.ParseInt(epoch, 10, 64)
		if err != nil {
			return fmt.Errorf("SOURCE_DATE_EPOCH is %q, but must be a number of seconds", epoch)
		}
		options.Epoch = time.Unix(seconds, 0)
	}
	if walk.DryRun {
		return s.dryRun(name, sources, options)
	}
	if s.json && isStandardOutput(name) {
		return withHint(errors.New("--json needs standard output, but the archive goes there"), "name a file, or leave out --json")
	}
	if _, foreign := archive.FormatOf(name); foreign {
		s.note("%s: whatever its name, this is an hzip archive; 'hzip convert' makes a tar or zip of one", shown(name))
	}
	var summary archive.Summary
	err = s.write(c, name, func(w io.Writer) error {
		keys, err := s.newArchiveKeys(c)
		if err != nil {
			return err
		}
		options.Recipients = keys.recipients
		options.CheckKey = keyRecorder(name)
		s.startProgress("packing")
		summary, err = archive.Pack(s.ctx, w, sources, options)
		return err
	})
	err = s.printTotals(jsonPacked{jsonTotals: totalsOf(summary), Written: summary.Written}, err)
	return s.sayTotals(summary, err, "packed %s into %s", contents(summary), written(summary))
}

type jsonPacked struct {
	jsonTotals
	Written int64 `json:"written"` // the size of the archive
}

// isStandardOutput reports whether name leads to standard output, as /dev/fd/1 does too.
func isStandardOutput(name string) bool {
	if name == stdio || name == "/dev/stdout" {
		return true
	}
	named, err := os.Stat(name)
	if err != nil || name == os.DevNull {
		return false
	}
	stdout, err := os.Stdout.Stat()
	return err == nil && os.SameFile(named, stdout)
}

func written(summary archive.Summary) string {
	if summary.Written >= 2*summary.Size {
		return bytesIn(summary.Written)
	}
	return fmt.Sprintf("%s (%s)", bytesIn(summary.Written), percent(summary.Written, summary.Size))
}

func (s *session) printPath(h *archive.Header) {
	if s.json {
		_ = printJSON(s, pathOf(h.Path)) // a failure to write shows in the final Flush
	} else {
		s.println(escapeName(h.Path))
	}
}

func (s *session) dryRun(name string, sources []string, options archive.PackOptions) error {
	options.Entry = s.printPath
	options.Remote = s.remote()
	summary, err := archive.PackFile(s.ctx, name, sources, options)
	err = s.printTotals(totalsOf(summary), err)
	return s.sayResult(summary, err, "would store %s", contents(summary))
}
