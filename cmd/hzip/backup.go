package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/urfave/cli/v2"

	"hzip/archive"
)

const (
	rereadFlag      = "reread"
	timeFlag        = "time"
	noCreateFlag    = "no-create"
	allowEmptyFlag  = "allow-empty"
	ignoreInodeFlag = "ignore-inode"
)

func backupCommand() command {
	return command{
		name: "backup", args: "PATH... ARCHIVE", minArgs: 1, maxArgs: many, run: (*session).backup, heavy: true,
		summary: "add a snapshot, creating ARCHIVE if needed",
		about: `Adds a snapshot that is complete in itself, storing only what the archive lacks.
Earlier snapshots are never rewritten. The archive keeps the recipients of its
first snapshot, and the parity of its last unless --recovery is given. Adding to
an encrypted archive takes its passphrase or a private key.

An ARCHIVE that ends in / is a folder of parts: choose that for a large or lasting
backup. It is cheap to prune and to sync, and an interrupted backup resumes.

The snapshots of one host and one set of PATHs are a series. A snapshot is partial
if something could not be read, or if a PATH that used to hold files is empty.

For a database, give --stdin NAME and --command: if the command fails, there is no
snapshot. A pipe into --stdin cannot tell a failure from the end of the data.

` + levelAdvice,
		examples: []string{
			"hzip backup ~/work work.hz",
			"hzip backup ~/work work-backups/",
			"hzip backup -q --level 2 --recovery 5% --identity key.txt ~/work work.hz",
			"hzip backup --stdin db.sql --command 'pg_dump db' db.hz",
		},
		flags: slices.Concat(labelling(), []cli.Flag{
			toggle(noCreateFlag, "fail unless ARCHIVE exists, as when its disk is not mounted"),
			toggle(rereadFlag, "read unchanged files too, and check the stored data that is used again"),
			toggle(ignoreInodeFlag, "take a file for unchanged by its size, mtime and mode alone"),
		}, writing(), keyFlags(), adopting(), waiting(), walking(), totalsAsJSON(), working()),
	}
}

// labelling returns the flags that say what a new snapshot records about itself.
func labelling() []cli.Flag {
	return []cli.Flag{
		texts(tagFlag, "label the snapshot with `TAG`; repeat it for several"),
		text(hostFlag, "record `NAME` as the host (default: this machine's name)"),
		text(timeFlag, "date the snapshot `TIME`, such as '2026-01-31 12:00:00' (default: now)"),
		toggle(allowEmptyFlag, "a PATH or stream that has become empty does not make the snapshot partial"),
	}
}

type jsonBackup struct {
	Snapshot int64 `json:"snapshot"`
	jsonTotals
	Added int64 `json:"added"`
}

func (s *session) backup(c *cli.Context) error {
	walk, sources, name, err := s.walkOptions(c)
	if err != nil {
		return err
	}
	defer s.stopProducer()
	if name == stdio {
		return withHint(errors.New("a backup needs a file that it can seek in, not a pipe"), "'hzip pack' writes to a pipe")
	}
	options, err := s.backupOptions(c, walk)
	if err != nil {
		return err
	}
	if _, err := os.Stat(name); options.NoCreate && !archive.IsRemote(name) && errors.Is(err, fs.ErrNotExist) {
		return withHint(at(name, err), "is its disk mounted? Leave out --no-create to start a new archive")
	}
	if walk.DryRun {
		return s.dryRun(name, sources, archive.PackOptions{WriteOptions: options.WriteOptions, WalkOptions: walk})
	}

	keys, err := s.keys(c, s.isNew(name))
	if err != nil {
		return err
	}
	options.Identities = keys.identities
	options.Recipients = keys.recipients
	options.CheckKey = s.keyGuard(name, keyUse{adopts: c.Bool(adoptFlag), addsData: true})
	s.subject = shown(name)
	s.startProgress("backing up")
	summary, err := archive.Backup(s.ctx, name, sources, options)
	s.noteUnusedRecipients(c, err)
	if finished(err) && summary.Snapshot == 1 {
		s.noteNewArchive(c, name)
	}
	if summary.Partial && summary.Warnings == 0 {
		question := "is its disk mounted?"
		if len(sources)+len(walk.Listed) == 0 && walk.Stream != nil {
			question = "did the program that writes it fail?"
		}
		s.addHint(question + " If it is meant to be empty, give --allow-empty once")
	}
	err = s.printTotals(jsonBackup{Snapshot: summary.Snapshot, jsonTotals: totalsOf(summary), Added: summary.Written}, err)
	return s.sayTotals(summary, err, "backed up %s as snapshot %d, adding %s", contents(summary), summary.Snapshot, bytesIn(summary.Written))
}

func (s *session) noteUnusedRecipients(c *cli.Context, err error) {
	if !s.madeKey && c.IsSet(recipientFlag) && finished(err) && !s.quiet {
		s.note("%s: it keeps the recipients of its first snapshot, so --recipient changed nothing; 'hzip key add' adds one", s.subject)
	}
}

// isNew returns whether a writer will start an archive, and not add to one. Finding that out
// takes requests to a server, so it waits until it is asked. It opens no file, which may be a FIFO.
func (s *session) isNew(name string) newness {
	return sync.OnceValue(func() bool {
		if archive.IsFolder(name) || archive.IsRemote(name) {
			return !archive.Exists(s.ctx, name, s.remote())
		}
		info, err := os.Stat(name)
		return err != nil || info.Size() == 0
	})
}

func (s *session) backupOptions(c *cli.Context, walk archive.WalkOptions) (options archive.BackupOptions, err error) {
	options = archive.BackupOptions{
		WalkOptions: walk,
		Remote:      s.remote(),
		Host:        c.String(hostFlag),
		Reread:      c.Bool(rereadFlag),
		NoCreate:    c.Bool(noCreateFlag),
		AllowEmpty:  c.Bool(allowEmptyFlag),
		IgnoreInode: c.Bool(ignoreInodeFlag),
	}
	if c.IsSet(hostFlag) && options.Host == "" {
		return options, usageError(c.Command.Name, "--host is empty")
	}
	if options.Tags, err = labels(c, tagFlag); err != nil {
		return options, err
	}
	if options.Wait, err = waitOf(c); err != nil {
		return options, err
	}
	if options.WriteOptions, err = s.writeOptions(c); err != nil {
		return options, err
	}
	if !c.IsSet(timeFlag) {
		return options, nil
	}
	when, err := parseTime(c.String(timeFlag))
	if err != nil {
		return options, fmt.Errorf("--time is %q, but must look like 2026-01-31 or '2026-01-31 12:00:00'", c.String(timeFlag))
	}
	options.Time = when.start
	if options.Time.IsZero() {
		options.Time = options.Time.Add(time.Nanosecond) // the library takes that instant for now
	}
	return options, when.check(s.zoneErr)
}
