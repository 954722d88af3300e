package main

// This file tells the user which snapshot a reader has taken, where the default may be a surprise.

import (
	"slices"

	"github.com/urfave/cli/v2"

	"hzip/archive"
)

// readersOfOneSnapshot are the commands that take the latest snapshot unless they are given another.
var readersOfOneSnapshot = []string{"cat", "convert", "diff", "info", "list", "mount", "unpack"}

// remoteLookBack bounds the requests for one file on a server, where each snapshot takes a request.
const remoteLookBack = 16

func (s *session) noteStanding(c *cli.Context, a *archive.Archive, choice archive.Choice) error {
	takesLatest := choice.Number == 0 && choice.Back == 0 && choice.Before.IsZero()
	if !takesLatest || !slices.Contains(readersOfOneSnapshot, c.Command.Name) || c.Bool(allSnapshotsFlag) {
		return nil
	}
	lookBack := 0
	if archive.IsRemote(c.Args().First()) {
		lookBack = remoteLookBack
	}
	standing, err := a.Standing(s.ctx, lookBack)
	if err != nil {
		return err
	}

	taken := a.Snapshot()
	if standing.HasOtherSeries && !s.quiet {
		s.note("%s: it has several series; taking snapshot %d, %s (--host, --source or --snapshot picks another)", s.subject, taken.Number, seriesInWords(taken))
	}
	// Even a quiet run says this, since it may be about to restore old data.
	switch {
	case standing.ClockWasWrong:
		s.note("%s: taking snapshot %d, which was made last; %d is newer by its time, so a clock was wrong", s.subject, taken.Number, standing.Newer)
	case standing.Newer != 0:
		s.note("%s: taking snapshot %d, which is not the newest of its series; %d is newer, and --snapshot %[3]d picks it", s.subject, taken.Number, standing.Newer)
	}
	return nil
}

func seriesInWords(snapshot archive.Snapshot) string {
	if snapshot.Host == "" {
		return "which has no labels"
	}
	return "of " + escapeName(snapshot.Host) + ": " + shownList(snapshot.Sources())
}
