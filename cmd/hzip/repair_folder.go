package main

import (
	"errors"
	"io/fs"

	"github.com/urfave/cli/v2"

	"hzip/archive"
)

const (
	historyFlag       = "history"
	discardOthersFlag = "discard-others"
)

func historyFlags() []cli.Flag {
	return []cli.Flag{
		text(historyFlag, "of a folder that holds several histories, take the one called `NAME`"),
		toggle(discardOthersFlag, "delete every part and record that is not of this history"),
	}
}

// repairFolder mends a folder in place, or into a new one if OUT is given.
func (s *session) repairFolder(c *cli.Context) (err error) {
	s.subject = shown(c.Args().First())
	options := archive.RepairFolderOptions{
		Into:          c.Args().Get(1),
		Replace:       c.Bool(forceFlag),
		History:       c.String(historyFlag),
		DiscardOthers: c.Bool(discardOthersFlag),
		Remote:        s.remote(),
		Progress:      s.observer().Progress,
		Problem:       s.observer().Problem,
	}
	if c.NArg() > 1 && (options.Into == "" || options.Into == stdio) {
		return errors.New("a folder is mended in place, or into another folder")
	}
	if options.Wait, err = waitOf(c); err != nil {
		return err
	}
	s.startProgress("repairing")
	done, err := archive.RepairFolder(s.ctx, c.Args().First(), options)
	if errors.Is(err, fs.ErrExist) {
		return withHint(err, "--force replaces it; or name a new folder, or leave OUT out to mend ARCHIVE in place")
	}
	if !finished(err) {
		return err
	}

	for _, fault := range done.Mended {
		if s.verbose {
			s.say("mended: %s", escape(fault.Error()))
		}
	}
	for _, fault := range done.Remaining {
		s.sayLabelled(red, "error", s.subject+": "+fault.Error())
	}
	if done.Discarded > 0 {
		s.note("deleted %s that did not belong to this history", plural(int64(done.Discarded), "file"))
	}
	if len(done.Remaining) > 0 {
		s.addHint("take those files from another copy of the folder; 'hzip verify' names what is hit, and 'hzip unpack' restores the rest")
	}
	if len(done.Remaining) == 0 && len(done.Mended) == 0 {
		return s.sayTotals(archive.Summary{}, err, "found nothing to mend")
	}
	return s.sayTotals(archive.Summary{Damage: len(done.Remaining)}, err, "mended %s of the folder", plural(int64(len(done.Mended)), "file"))
}
