package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"hzip/archive"
)

const (
	keepLastFlag    = "keep-last"
	keepDailyFlag   = "keep-daily"
	keepWeeklyFlag  = "keep-weekly"
	keepMonthlyFlag = "keep-monthly"
	keepYearlyFlag  = "keep-yearly"
)

func pruneCommand() command {
	return command{
		name: "prune", args: "ARCHIVE", minArgs: 1, maxArgs: 1, run: (*session).prune, heavy: true,
		summary: "remove old snapshots and free their space",
		about: `Keeps the snapshots that any --keep flag asks for, under their numbers. Days,
weeks, months and years are of local time, and count only if they have a snapshot.
A compact archive is written beside the old one, verified, and then renamed.`,
		examples: []string{
			"hzip prune --dry-run --keep-last 10 work.hz",
			"hzip prune --keep-daily 7 --keep-weekly 4 --keep-monthly 12 work.hz",
		},
		flags: slices.Concat([]cli.Flag{
			count(keepLastFlag, "keep the latest `N` snapshots"),
			count(keepDailyFlag, "keep the latest of each of `N` days"),
			count(keepWeeklyFlag, "keep the latest of each of `N` weeks"),
			count(keepMonthlyFlag, "keep the latest of each of `N` months"),
			count(keepYearlyFlag, "keep the latest of each of `N` years"),
			toggle(dryRunFlag, "print what would be removed and the space needed, and change nothing", "n"),
		}, keyFlags(), working()),
	}
}

func (s *session) prune(c *cli.Context) error {
	options := archive.PruneOptions{
		KeepLast: c.Int(keepLastFlag), KeepDaily: c.Int(keepDailyFlag), KeepWeekly: c.Int(keepWeeklyFlag),
		KeepMonthly: c.Int(keepMonthlyFlag), KeepYearly: c.Int(keepYearlyFlag), DryRun: c.Bool(dryRunFlag), Threads: s.threads,
	}
	if max(options.KeepLast, options.KeepDaily, options.KeepWeekly, options.KeepMonthly, options.KeepYearly) == 0 {
		return withHint(errors.New("refusing to remove every snapshot"), "say which to keep, such as --keep-last 10")
	}
	if s.subject = c.Args().First(); s.subject == stdio {
		return errors.New("prune needs a file that it can seek in, not a pipe")
	}
	keys, err := s.keys(c, false)
	if err != nil {
		return err
	}
	options.Identities, options.Progress = keys.identities, s.observer().Progress
	s.startProgress("pruning", known(0))
	p, err := archive.Prune(s.ctx, s.subject, options)
	s.stopProgress()
	if isDamage(err) {
		s.addHint("nothing was changed; 'hzip verify' names the snapshots that are hit")
	}
	if errors.Is(err, errDiskFull) && p.NewSize > 0 {
		return withHint(err, "nothing was changed; prune needs about "+bytesIn(p.NewSize)+" of free space beside the archive")
	}
	if err != nil {
		return err
	}
	if options.DryRun || s.verbose {
		s.showFates(p)
	}
	counts := fmt.Sprintf("%d of %s", len(p.Removed), plural(int64(len(p.Removed)+len(p.Kept)), "snapshot"))
	switch {
	case len(p.Removed) == 0:
		return s.sayResult(archive.Summary{}, nil, "nothing to remove: kept %s", plural(int64(len(p.Kept)), "snapshot"))
	case options.DryRun:
		return s.sayResult(archive.Summary{}, nil, "would remove %s, which needs about %s of free space", counts, bytesIn(p.NewSize))
	}
	return s.sayTotals(archive.Summary{}, nil, "removed %s, shrinking the archive from %s to %s", counts, bytesIn(p.OldSize), bytesIn(p.NewSize))
}

func (s *session) showFates(p archive.Pruning) {
	all := slices.Concat(p.Kept, p.Removed)
	slices.SortFunc(all, func(a, b archive.Snapshot) int { return cmp.Compare(a.Number, b.Number) })
	for _, snapshot := range all {
		fate := "remove"
		if len(p.Kept) > 0 && p.Kept[0].Number == snapshot.Number {
			fate, p.Kept = "keep", p.Kept[1:]
		}
		s.println(fmt.Sprintf("%-6s %6d  %s", fate, snapshot.Number, shownTime(snapshot)))
	}
}
