package main

import (
	"fmt"
	"io"
	"slices"

	"github.com/urfave/cli/v2"

	"hzip/archive"
)

func repairCommand() command {
	return command{
		name: "repair", args: "ARCHIVE [OUT]", minArgs: 1, maxArgs: 2, run: (*session).repair,
		summary: "mend an archive from its recovery records",
		about: `Writes to OUT the archive as it was, byte for byte, if it was written with
--recovery and the damage is within that share. Otherwise it mends what it can,
says what remains, and exits 3. It needs no key, and never alters a file.

A folder is mended in place unless OUT is given. That also makes a lost commit
record again, which needs no parity.

If another folder has been copied into a folder, it holds several histories, and
every command names them. --history picks one, to copy to OUT or to use from now
on. --discard-others deletes the rest for good.`,
		examples: []string{"hzip repair papers.hz mended.hz", "hzip repair work-backups/", "hzip repair work-backups/ --history current --discard-others"},
		flags:    slices.Concat(historyFlags(), force(), working()),
	}
}

func (s *session) repair(c *cli.Context) error {
	if archive.IsFolder(c.Args().First()) {
		return s.repairFolder(c)
	}
	if c.IsSet(historyFlag) || c.IsSet(discardOthersFlag) {
		return usageError(c.Command.Name, "only a folder can hold several histories")
	}
	if c.NArg() < 2 {
		return usageError(c.Command.Name, "too few arguments for 'hzip repair ARCHIVE OUT'")
	}
	in, err := s.openArchiveInput(c.Args().First())
	if err != nil {
		return err
	}
	defer in.close()
	if in.size < 0 {
		return fmt.Errorf("its recovery records lie all over it, so %w", archive.ErrNeedsSeek)
	}
	var done archive.Repairs
	err = s.write(c, c.Args().Get(1), func(w io.Writer) (err error) {
		s.startProgress("repairing")
		s.setTotal(in.size)
		done, err = archive.Repair(s.ctx, w, in.file, in.size, archive.RepairOptions{Progress: s.observer().Progress})
		return err
	})
	if !finished(err) {
		return err
	}
	var mended int64
	for _, span := range done.Mended {
		mended += span.Length
		if s.verbose {
			s.say("mended %s at offset %d", plural(span.Length, "byte"), span.Offset)
		}
	}
	for _, span := range done.Remaining {
		s.sayLabelled(red, "error", fmt.Sprintf("%s: damage remains in %s at offset %d", s.subject, plural(span.Length, "byte"), span.Offset))
	}
	if err != nil && !done.HasParity {
		s.sayLabelled(red, "error", s.subject+": it has no recovery records")
	}
	if err != nil {
		s.addHint("'hzip verify OUT' names the files that are hit, and 'hzip unpack OUT' restores the others")
	}
	if err == nil && len(done.Mended) == 0 {
		return s.sayTotals(archive.Summary{}, nil, "found nothing to mend, and copied %s", bytesIn(in.size))
	}
	return s.sayTotals(archive.Summary{Damage: len(done.Remaining)}, err, "mended %s (%s)", plural(int64(len(done.Mended)), "place"), bytesIn(mended))
}
