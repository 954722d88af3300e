package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/urfave/cli/v2"

	"hzip/archive"
)

const (
	skipExistingFlag = "skip-existing"
	updateFlag       = "update"
	deleteFlag       = "delete"
	onlyFlag         = "only"
	stripFlag        = "strip"
	keepDamagedFlag  = "keep-damaged"
	syncFlag         = "sync"
	maxSizeFlag      = "max-size"
	maxEntriesFlag   = "max-entries"
)

func unpackCommand() command {
	return command{
		name: "unpack", args: "ARCHIVE [DEST [PATH...]]", minArgs: 1, maxArgs: many, run: (*session).unpack, heavy: true,
		summary: "restore entries below DEST (default: .)",
		about: `Restores entries below DEST, which defaults to . and is created if missing.
With PATHs, which are as --only, it restores just those.
A file that exists is kept and named; directories are merged into. Nothing is
written outside DEST or through a symlink. Past damage, the rest is restored.
x is short for unpack.

--update --delete makes DEST match the archive; try it with --dry-run first.
--delete acts inside the archive's own directories, and in DEST itself only if
the archive was made of . or dir/. It spares what was excluded from the snapshot,
and what is excluded or not selected now. Snapshots by releases 1.0 and 1.1 need
the --exclude that they were made with. After damage it removes nothing.`,
		examples: []string{
			"hzip unpack photos.hz",
			"hzip unpack photos.hz . photos/2026/cat.jpg",
			"hzip unpack --update --delete --dry-run photos.hz",
			"hzip unpack --update --delete --exclude '*.tmp' photos.hz",
			"hzip unpack --only photos/2026 --strip 1 photos.hz out",
			"hzip unpack --snapshot 3 --glob '*.md' work.hz notes",
			"hzip unpack --no-owner --max-size 1GB --max-entries 10000 stranger.hz out",
		},
		flags: slices.Concat([]cli.Flag{
			toggle(overwriteFlag, "replace files that exist"),
			toggle(skipExistingFlag, "keep files that exist, without a word"),
			toggle(updateFlag, "replace only what differs in content, and mend metadata"),
			toggle(deleteFlag, "remove what the archive lacks, inside its own directories"),
			toggle(dryRunFlag, "print what would be done, and change nothing", "n"),
			texts(onlyFlag, "take only the literal `PATH`, with all below it"),
		}, globbing(), excluding(), []cli.Flag{
			count(stripFlag, "drop the first `N` names of each path", "strip-components"),
			toggle(keepDamagedFlag, "save what is left of a broken file as NAME"+archive.DamagedSuffix),
			toggle(syncFlag, "make everything durable before finishing"),
			text(maxSizeFlag, "refuse more than `SIZE` of files, such as 500MB"),
			count(maxEntriesFlag, "refuse more than `N` entries"),
		}, ownership(), reading(), totalsAsJSON(), working()),
	}
}

func (s *session) unpack(c *cli.Context) (err error) {
	options := archive.UnpackOptions{
		ReadOptions:  s.readOptions(),
		Strip:        c.Int(stripFlag),
		Ungrouped:    s.verbose,
		Overwrite:    c.Bool(overwriteFlag),
		SkipExisting: c.Bool(skipExistingFlag),
		Update:       c.Bool(updateFlag),
		Delete:       c.Bool(deleteFlag),
		DryRun:       c.Bool(dryRunFlag),
		Keep:         filesInUse(c),
		NoOwner:      c.Bool(noOwnerFlag),
		NumericOwner: c.Bool(numericOwnerFlag),
		KeepDamaged:  c.Bool(keepDamagedFlag),
		Sync:         c.Bool(syncFlag),
		MaxEntries:   int64(c.Int(maxEntriesFlag)),
	}
	paths := c.StringSlice(onlyFlag)
	if c.NArg() > 2 {
		paths = slices.Concat(paths, c.Args().Slice()[2:])
	}
	if options.Selection, err = s.selection(c, paths); err != nil {
		return err
	}
	if c.IsSet(maxSizeFlag) {
		size, err := humanize.ParseBytes(c.String(maxSizeFlag))
		options.MaxSize = int64(min(size, math.MaxInt64))
		if err != nil || size == 0 {
			return fmt.Errorf("--max-size is %q, but must be a size such as 500MB or 2GiB", c.String(maxSizeFlag))
		}
	}
	dest := "."
	if c.NArg() > 1 {
		dest = c.Args().Get(1)
	}
	if dest == "" || dest == stdio {
		return withHint(fmt.Errorf("%q is not a directory's name", dest), "'hzip cat' writes files to standard output")
	}
	s.hintAtKeptSymlinks(&options, dest)
	var actions *actionLog
	if options.Update || options.Delete || options.DryRun {
		actions = s.followActions(&options)
	}
	return s.read(c, func(source archive.Source) error {
		if len(options.Paths)+len(options.Globs) == 0 {
			if err := s.checkLoneDest(source, dest, &options.Observer); err != nil {
				return err
			}
		}
		s.startProgress("unpacking")
		summary, err := archive.Unpack(s.ctx, source, dest, options)
		if isDamage(err) && !isForeign(source) {
			s.addHint("'hzip verify' says whether 'hzip repair' can mend the archive")
		}
		if errors.Is(err, archive.ErrNoMatch) && slices.ContainsFunc(paths, hasWildcard) {
			s.addHint("a PATH is literal; --glob takes a pattern")
		}
		if errors.Is(err, archive.ErrOtherSeries) {
			return withHint(err, "choose with --host NAME, --source PATH or --snapshot N; 'hzip snapshots ARCHIVE' shows them all")
		}
		err = s.pointAtHistory(source, options.Selection, err)
		if actions != nil {
			return s.sayActions(actions, summary, err)
		}
		err = s.printTotals(totalsOf(summary), err)
		return s.sayTotals(summary, err, "unpacked %s", contents(summary))
	})
}

// hintAtKeptSymlinks says how to restore what lies behind the first symlink that is left alone.
func (s *session) hintAtKeptSymlinks(options *archive.UnpackOptions, dest string) {
	report := options.Problem
	isHinted := false
	options.Problem = func(p archive.Problem) {
		report(p)
		if isHinted || !errors.Is(p.Err, archive.ErrSymlinkKept) {
			return
		}
		isHinted = true
		const otherwise = "to replace a symlink, remove it first"
		link := filepath.Join(dest, p.Path)
		if info, err := os.Stat(link); err != nil || !info.IsDir() {
			s.addHint("nothing is written through a symlink, so unpack into a new directory and copy from there; " + otherwise)
			return
		}
		strip := options.Strip + strings.Count(p.Path, "/") + 1
		s.addHint(fmt.Sprintf("nothing is written through a symlink, so give '%s/' as DEST, with --strip %d and the link's PATH in the archive; %s",
			link, strip, otherwise))
	}
}

// filesInUse returns the files that the command was given. Deleting one could lose the archive's only key.
func filesInUse(c *cli.Context) []string {
	return slices.Concat(c.StringSlice(identityFlag), c.StringSlice(excludeFromFlag), []string{c.String(passphraseFileFlag), c.Args().First()})
}
