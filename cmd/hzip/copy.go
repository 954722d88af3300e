package main

import (
	"errors"
	"slices"
	"strconv"

	"github.com/urfave/cli/v2"

	"hzip/archive"
)

func copyCommand() command {
	return command{
		name: "copy", args: "FROM TO", minArgs: 2, maxArgs: 2, run: (*session).copy, heavy: true,
		summary: "add to one archive the snapshots of another",
		about: `Adds to TO the snapshots of FROM that it lacks, with their times and labels, and
with their numbers unless TO has used those. Either may be a file or a folder.
Only what TO lacks is sent, so run it again to catch up, or after an interruption.
What was pruned from TO stays away, unless --snapshot names it.

A new TO has the key and the parity of FROM, unless flags give it others.
--identity and the passphrase open whichever of the two is encrypted.`,
		examples: []string{
			"hzip copy work.hz work-backups/",
			"hzip copy --snapshot latest work.hz latest.hz",
		},
		flags: slices.Concat([]cli.Flag{
			text(snapshotFlag, "copy only snapshot `N`: a number, latest, -1 for the one before, or a date"),
		}, filtering(), keyFlags(), []cli.Flag{
			texts(recipientFlag, "give a new TO a fresh key, encrypted to `KEY`", "r"),
			toggle(newPassphraseFlag, "TO has, or a new one gets, a passphrase, which is asked for"),
			text(newPassphraseFileFlag, "TO has, or a new one gets, the passphrase in `FILE`"),
			recovery(),
		}, adopting(), waiting(), totalsAsJSON(), working()),
	}
}

type jsonCopied struct {
	From int64 `json:"from"`
	To   int64 `json:"to"`
}

type jsonCopying struct {
	Snapshots int          `json:"snapshots"` // that were copied
	Copied    []jsonCopied `json:"copied"`
	Present   int          `json:"present"`
	Pruned    []int64      `json:"pruned,omitempty"` // from the target, so not copied
	jsonTotals
	Added int64 `json:"added"`
}

func (s *session) copy(c *cli.Context) error {
	from := c.Args().Get(0)
	to := c.Args().Get(1)
	if from == stdio || to == stdio {
		return errors.New("copy needs archives that it can seek in, not a pipe")
	}
	if from == "" || to == "" {
		return errors.New("the name of an archive is empty")
	}
	isNew := s.isNew(to)
	options, err := s.copyOptions(c, isNew)
	if err != nil {
		return err
	}
	options.CheckKey = s.keyGuard(to, keyUse{adopts: c.Bool(adoptFlag)})
	mayNoteNew := !s.quiet && (c.IsSet(recipientFlag) || archive.IsRemote(to)) && isNew()
	s.startProgress("copying")

	done, err := archive.Copy(s.ctx, from, to, options)
	if !finished(err) {
		return err
	}
	if mayNoteNew && len(done.Copied) > 0 {
		s.noteNewArchive(c, to)
	}
	if !s.madeKey && c.IsSet(recipientFlag) && !s.quiet {
		s.note("%s: it keeps the recipients of its first snapshot, so --recipient changed nothing; 'hzip key add' adds one", shown(to))
	}
	totals := jsonCopying{Snapshots: len(done.Copied), Copied: []jsonCopied{}, Present: done.Present, Pruned: done.Pruned, jsonTotals: totalsOf(done.Summary), Added: done.Written}
	for _, one := range done.Copied {
		totals.Copied = append(totals.Copied, jsonCopied(one))
		if one.From != one.To && !s.quiet {
			s.note("snapshot %d is number %d in %s", one.From, one.To, shown(to))
		}
	}
	if !s.quiet {
		s.noteLeftAlone(done, to)
	}
	// Even a quiet run says this, since a plain unpack would now restore old data.
	for _, one := range done.OutOfOrder {
		s.note("%s: snapshot %d is now the latest of its series, but %d is newer; choose that with --snapshot %[3]d, or by time with --snapshot DATE", to, one.Latest, one.Newest)
	}
	err = s.printTotals(totals, err)
	if len(done.Copied) == 0 && err == nil {
		return s.sayResult(done.Summary, err, "nothing to copy: it has %s already", plural(int64(done.Present), "snapshot"))
	}
	return s.sayTotals(done.Summary, err, "copied %s, adding %s", plural(int64(len(done.Copied)), "snapshot"), bytesIn(done.Written))
}

// noteLeftAlone says where the target still differs from the source, since one of them was pruned.
func (s *session) noteLeftAlone(done archive.Copying, to string) {
	if len(done.Pruned) > 0 {
		s.note("%s: it has pruned %s, which copy leaves out unless --snapshot names it", shown(to), snapshotsNumbered(done.Pruned))
	}
	var unredacted []int64
	for _, one := range done.Unredacted {
		unredacted = append(unredacted, one.To)
	}
	if len(unredacted) > 0 {
		s.note("%s: paths that were excluded from the source are still in %s; run 'hzip prune --exclude' here too", shown(to), snapshotsNumbered(unredacted))
	}
}

// snapshotsNumbered returns words such as "snapshots 1, 2, 5".
func snapshotsNumbered(numbers []int64) string {
	var words []string
	for _, number := range numbers {
		words = append(words, strconv.FormatInt(number, 10))
	}
	if len(words) == 1 {
		return "snapshot " + words[0]
	}
	return "snapshots " + shownList(words)
}

func (s *session) copyOptions(c *cli.Context, isNew newness) (o archive.CopyOptions, err error) {
	o = archive.CopyOptions{Threads: s.threads, Observer: s.observer(), Remote: s.remote()}
	if o.Choice, err = s.choiceOf(c, snapshotFlag); err != nil {
		return o, err
	}
	if o.Wait, err = waitOf(c); err != nil {
		return o, err
	}
	if c.IsSet(recoveryFlag) {
		if o.Recovery, err = parseShare(c.String(recoveryFlag)); err != nil {
			return o, err
		}
	}
	opening, err := s.openingKeys(c)
	if err != nil {
		return o, err
	}
	// These are meant for TO alone.
	var fresh keys
	if err := s.addRecipients(&fresh, c.StringSlice(recipientFlag)); err != nil {
		return o, err
	}
	if len(fresh.recipients) > 0 && (c.Bool(newPassphraseFlag) || c.IsSet(newPassphraseFileFlag)) {
		return o, errBothKinds
	}
	err = s.addNewPassphrase(c, &fresh, isNew)
	o.Identities = append(opening.identities, fresh.identities...)
	o.Recipients = fresh.recipients
	return o, err
}
