package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/urfave/cli/v2"

	"hzip/archive"
)

func snapshotsCommand() command {
	return command{
		name: "snapshots", args: "ARCHIVE", minArgs: 1, maxArgs: 1, run: (*session).snapshots,
		summary:  "show the snapshots",
		about:    "Prints each snapshot's number, time, files, size, and the bytes that it added.",
		examples: []string{"hzip snapshots work.hz", "hzip snapshots --json work.hz"},
		flags:    slices.Concat(asJSON(), keyFlags(), threads(), quiet()),
	}
}

type jsonSnapshot struct {
	Number  int64  `json:"number"`
	Time    string `json:"time,omitempty"`
	Entries int64  `json:"entries"`
	Files   int64  `json:"files"`
	Size    int64  `json:"size"`
	Added   int64  `json:"added"`
}

// snapshotTime is empty for a packed archive, which stores no time.
func snapshotTime(s archive.Snapshot) string {
	if s.Time.IsZero() {
		return ""
	}
	return jsonTime(s.Time)
}

func shownTime(s archive.Snapshot) string {
	if s.Time.IsZero() {
		return "no time (packed)"
	}
	return s.Time.Format(time.DateTime)
}

func (s *session) snapshots(c *cli.Context) error {
	return s.read(c, func(source archive.Source) error {
		a, ok := source.(*archive.Archive)
		if !ok {
			return fmt.Errorf("snapshots are found from the end, so %w", archive.ErrNeedsSeek)
		}
		all, err := a.Snapshots(s.ctx, s.readOptions())
		const row = "%8v  %-19s  %11s  %8s  %8s"
		if !c.Bool(jsonFlag) && len(all) > 0 {
			s.println(fmt.Sprintf(row, "snapshot", "time", "files", "size", "added"))
		}
		for _, one := range all {
			if !c.Bool(jsonFlag) {
				s.println(fmt.Sprintf(row, one.Number, shownTime(one), humanize.Comma(one.Files), bytesIn(one.Size), bytesIn(one.Added)))
			} else if err := printJSON(s, jsonSnapshot{one.Number, snapshotTime(one), one.Entries, one.Files, one.Size, one.Added}); err != nil {
				return err
			}
		}
		return err
	})
}
