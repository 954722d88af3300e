package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"hzip/archive"
)

const (
	rereadFlag = "reread"
	timeFlag   = "time"
)

func backupCommand() command {
	return command{
		name: "backup", args: "PATH... ARCHIVE", minArgs: 1, maxArgs: many, run: (*session).backup, heavy: true,
		summary: "add a snapshot, creating ARCHIVE if needed",
		about: `Adds a snapshot that is complete in itself, storing only what the archive lacks.
Earlier snapshots are never rewritten. The archive keeps the recipients of its
first snapshot, and the parity of its last unless --recovery is given. Adding to
an encrypted archive takes its passphrase or a private key.

` + levelAdvice,
		examples: []string{
			"hzip backup ~/work work.hz",
			"hzip backup -q --level 2 --recovery 5% --identity key.txt ~/work work.hz",
		},
		flags: slices.Concat([]cli.Flag{
			toggle(rereadFlag, "read unchanged files too, and check the stored data that is used again"),
			text(timeFlag, "date the snapshot `TIME`, such as '2026-01-31 12:00:00' (default: now)"),
		}, writing(), keyFlags(), walking(), working()),
	}
}

func (s *session) backup(c *cli.Context) error {
	walk, sources, name, err := s.walkOptions(c)
	if err != nil {
		return err
	}
	if name == stdio {
		return withHint(errors.New("a backup needs a file that it can seek in, not a pipe"), "'hzip pack' writes to a pipe")
	}
	options := archive.BackupOptions{WalkOptions: walk, Reread: c.Bool(rereadFlag)}
	if options.WriteOptions, err = s.writeOptions(c); err != nil {
		return err
	}
	if c.IsSet(timeFlag) {
		if options.Time, err = parseTime(c.String(timeFlag)); err != nil {
			return err
		}
	}
	if walk.DryRun {
		return s.dryRun(name, sources, archive.PackOptions{WriteOptions: options.WriteOptions, WalkOptions: walk})
	}
	old, err := os.Stat(name)
	isNew := err != nil || old.Size() == 0
	keys, err := s.keys(c, isNew)
	if err != nil {
		return err
	}
	options.Identities, options.Recipients, s.subject = keys.identities, keys.recipients, name
	s.startProgress("backing up", measure(sources, walk))
	summary, err := archive.Backup(s.ctx, name, sources, options)
	if !isNew && c.IsSet(recipientFlag) && finished(err) && !s.quiet {
		s.note("%s: it keeps the recipients of its first snapshot, so --recipient changed nothing", name)
	}
	return s.sayTotals(summary, err, "backed up %s as snapshot %d, adding %s", contents(summary), summary.Snapshot, bytesIn(summary.Written))
}

func parseTime(given string) (time.Time, error) {
	for _, layout := range [...]string{time.RFC3339, time.DateTime, "2006-01-02 15:04", time.DateOnly} {
		if t, err := time.ParseInLocation(layout, given, time.Local); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("--time is %q, but must look like 2026-01-31 or '2026-01-31 12:00:00'", given)
}
