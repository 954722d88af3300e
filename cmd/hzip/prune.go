package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"syscall"

	"github.com/urfave/cli/v2"

	"hzip/archive"
)

func pruneCommand() command {
	return command{
		name: "prune", args: "ARCHIVE", minArgs: 1, maxArgs: 1, run: (*session).prune, heavy: true,
		summary: "remove old snapshots and free their space",
		about: `Keeps the snapshots that any --keep flag asks for, under their numbers. The rules
go by time, in each series apart: a series is one host and one set of sources. Its
newest snapshot, and its newest that is not partial, always stay. Where a clock was
wrong, the backup that was made last stays too.

Hours, days, weeks, months and years are of local time, and count only if they have
a snapshot. Each keeps its last whole snapshot, or else its last partial one.
A file is written anew beside the old one, verified, and then renamed. A folder is
pruned in place, and needs little free space. --max-unused alone removes no snapshot.

--exclude takes what it matches out of every snapshot, and its data out of the
archive, as for a secret that was backed up. Alone, it removes no snapshot.`,
		examples: []string{
			"hzip prune --dry-run --keep-last 10 work.hz",
			"hzip prune --keep-daily 7 --keep-weekly 4 --keep-monthly 12 work.hz",
			"hzip prune --remove 2 work.hz",
			"hzip prune --exclude '*.pem' work.hz",
		},
		flags: slices.Concat(keepFlags(), []cli.Flag{
			texts(excludeFlag, "take what `PATTERN` matches out of every snapshot, in gitignore syntax"),
			texts(excludeFromFlag, "read such patterns from `FILE`"),
			toggle(dryRunFlag, "print what would stay and why, and the space needed, and change nothing", "n"),
		}, filtering(), keyFlags(), adopting(), waiting(), totalsAsJSON(), working()),
	}
}

type jsonPruning struct {
	Kept     []int64 `json:"kept"`
	Removed  []int64 `json:"removed"`
	OldSize  int64   `json:"old_size"`
	NewSize  int64   `json:"new_size"` // an estimate in a dry run
	DryRun   bool    `json:"dry_run"`
	Excluded *int    `json:"excluded,omitempty"` // paths
}

func numbersOf(snapshots []archive.Snapshot) []int64 {
	numbers := []int64{}
	for _, snapshot := range snapshots {
		numbers = append(numbers, snapshot.Number)
	}
	return numbers
}

// finishPurge is the command that frees what is left of excluded paths.
const finishPurge = "'hzip prune --max-unused 0% ARCHIVE'"

func (s *session) prune(c *cli.Context) error {
	options, err := s.pruneOptions(c)
	if err != nil {
		return err
	}
	name := c.Args().First()
	s.subject = shown(name)
	if name == stdio {
		return errors.New("prune needs a file that it can seek in, not a pipe")
	}
	keys, err := s.keys(c, existing)
	if err != nil {
		return err
	}
	options.Identities = keys.identities
	options.CheckKey = s.keyGuard(name, keyUse{adopts: c.Bool(adoptFlag)})
	options.Remote = s.remote()
	options.Progress = s.observer().Progress
	options.Total = s.setTotal
	options.Problem = s.sayProblem

	s.startProgress("pruning")
	p, err := archive.Prune(s.ctx, name, options)
	s.stopProgress()
	inFolder := archive.IsFolder(s.subject)
	// A full disk or quota is the one error of the system after which a prune counts as finished.
	_, hadNoRoom := errors.AsType[syscall.Errno](err)
	switch {
	case isDamage(err) && p.Committed:
		return withHint(err, "'hzip repair' may mend it; then prune again")
	case isDamage(err) && inFolder:
		return withHint(err, "nothing was changed; try 'hzip repair'; if damage remains, 'hzip verify' names the snapshots that are hit, and --remove drops them")
	case isDamage(err):
		return withHint(err, "nothing was changed; 'hzip verify' names the snapshots that are hit, and --remove drops them")
	case errors.Is(err, errDiskFull) && p.NewSize > 0 && !inFolder:
		return withHint(err, "nothing was changed; prune needs about "+bytesIn(p.NewSize)+" of free space beside the archive")
	case !finished(err) && p.PurgeDue && !options.DryRun:
		return withHint(err, "when that is mended, run "+finishPurge)
	case !finished(err):
		return err
	case hadNoRoom && p.PurgeDue:
		s.sayLabelled(yellow, "warning", err.Error())
		s.addHint("free some tens of megabytes, and run " + finishPurge)
	case hadNoRoom:
		s.sayLabelled(yellow, "warning", err.Error())
		s.addHint("free some tens of megabytes, and run 'hzip prune --max-unused 5% ARCHIVE'")
	}
	if p.Unfinished > 0 {
		s.note("%s: pruning drops the %d bytes that an unfinished backup left", s.subject, p.Unfinished)
	}

	// The plan is data where it was asked for, and otherwise a message.
	askedForPlan := options.DryRun || s.verbose
	onlyExcludes := len(options.Exclude) > 0 && len(p.Removed) == 0
	show := func(line func(string)) {
		if !onlyExcludes {
			showPlan(p, line)
		}
		showExcluded(p.Excluded, askedForPlan, line)
	}
	switch {
	case askedForPlan && !s.json:
		show(s.println)
	case !s.quiet:
		show(s.sayLine)
	}
	s.noteComments(c.StringSlice(excludeFlag))
	s.noteExclusion(p)
	s.noteReversals(p)
	totals := jsonPruning{Kept: numbersOf(p.Kept), Removed: numbersOf(p.Removed), OldSize: p.OldSize, NewSize: p.NewSize, DryRun: options.DryRun}
	if len(options.Exclude) > 0 {
		totals.Excluded = new(len(p.Excluded))
	}
	if err := s.printTotals(totals, nil); err != nil {
		return err
	}
	counts := fmt.Sprintf("%d of %s", len(p.Removed), plural(int64(len(p.Removed)+len(p.Kept)), "snapshot"))
	shrinking := fmt.Sprintf("shrinking the archive from %s to %s", bytesIn(p.OldSize), bytesIn(p.NewSize))
	if len(p.Excluded) > 0 {
		counts = plural(int64(len(p.Excluded)), "path") + " and " + counts
	}
	switch {
	case len(p.Excluded) > 0 && inFolder && options.DryRun:
		return s.sayResult(archive.Summary{}, err, "would remove %s", counts)
	case len(p.Excluded) > 0 && !options.DryRun && p.NewSize >= p.OldSize && !hadNoRoom:
		return s.sayTotals(archive.Summary{}, err, "removed %s", counts)
	case len(p.Removed)+len(p.Excluded) == 0 && p.NewSize >= p.OldSize && !hadNoRoom:
		return s.sayResult(archive.Summary{}, err, "nothing to remove: kept %s", plural(int64(len(p.Kept)), "snapshot"))
	case options.DryRun && inFolder:
		return s.sayResult(archive.Summary{}, err, "would remove %s, %s", counts, shrinking)
	case options.DryRun:
		return s.sayResult(archive.Summary{}, err, "would remove %s, which needs about %s of free space", counts, bytesIn(p.NewSize))
	case p.NewSize >= p.OldSize && hadNoRoom:
		return s.sayTotals(archive.Summary{}, err, "removed %s, but had no room to free their space", counts)
	case p.NewSize >= p.OldSize && inFolder:
		return s.sayTotals(archive.Summary{}, err, "removed %s, whose data is too little to be worth freeing yet", counts)
	}
	return s.sayTotals(archive.Summary{}, err, "removed %s, %s", counts, shrinking)
}

func showPlan(p archive.Pruning, show func(line string)) {
	for _, series := range p.Series {
		show("series " + describeSeries(series))
		for _, fate := range series.Fates {
			show(describeFate(fate))
		}
	}
}

func showExcluded(paths []string, all bool, show func(line string)) {
	const few = 10
	for i, path := range paths {
		if i == few && !all {
			show(fmt.Sprintf("and %d more, which --dry-run or -v would show", len(paths)-few))
			return
		}
		show("exclude " + escapeName(path))
	}
}

// noteExclusion speaks even with -q, since a secret may be thought gone that is not.
func (s *session) noteExclusion(p archive.Pruning) {
	// No cap hides any of these notes: each pattern may stand for a secret.
	for _, pattern := range p.Unmatched {
		s.sayAlways(cyan, "note", fmt.Sprintf("%s: --exclude %s matches nothing", s.subject, pattern))
		s.addHint("'hzip find ARCHIVE PATTERN' shows what a pattern matches")
	}
	for _, path := range p.StillLinked {
		s.note("%s: it is a hard link to an excluded file, and keeps that data", path)
	}
}

// noteComments names the typed patterns that gitignore syntax ignores. In a file they are intended.
func (s *session) noteComments(typed []string) {
	for _, pattern := range typed {
		switch {
		case strings.HasPrefix(pattern, "#"):
			s.sayAlways(cyan, "note", fmt.Sprintf(`--exclude %s is a comment, and matches nothing; write \%[1]s for a name`, pattern))
		case strings.TrimSpace(pattern) == "":
			s.sayAlways(cyan, "note", "an empty --exclude matches nothing")
		}
	}
}

// noteReversals speaks even with -q, since the rules keep the wrong snapshots while a time is wrong.
func (s *session) noteReversals(p archive.Pruning) {
	for _, series := range p.Series {
		for _, r := range series.Reversals {
			s.note("%s: snapshot %d was made after snapshot %d, but has an earlier time, so a clock was wrong", s.subject, r.Then, r.First)
			s.addHint("'hzip snapshots ARCHIVE' shows the times, and --remove drops a snapshot whose time is wrong")
		}
	}
}

func describeSeries(series archive.Series) string {
	switch {
	case series.Name != "":
		return escapeName(series.Host) + ": " + escapeName(series.Name)
	case series.Host != "":
		return escapeName(series.Host) + ": " + shownList(series.Sources)
	case len(series.Names) > 0:
		return "without labels: " + shownList(series.Names)
	}
	return "without labels"
}

func describeFate(fate archive.Fate) string {
	verdict := "keep"
	if len(fate.Reasons) == 0 {
		verdict = "remove"
	}
	line := fmt.Sprintf("%-6s %6d  %s", verdict, fate.Number, shownTime(fate.Snapshot))
	if len(fate.Reasons) > 0 {
		line += "  " + strings.Join(fate.Reasons, ", ")
	}
	switch {
	case fate.Remains:
		line += "  (only remains)"
	case fate.Partial:
		line += "  (partial)"
	}
	return line
}
