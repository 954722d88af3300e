package archive

import (
	"context"
	"fmt"
	"strings"
	"time"

	"hzip/archive/internal/folder"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/report"
	"hzip/archive/internal/storage"
)

// RepairFolderOptions say how to repair a folder. The zero value gives the defaults.
type RepairFolderOptions struct {
	// Into names a new folder for a mended copy. Without it, the folder is mended in place.
	Into string
	// Replace lets the copy take the place of an earlier copy of the same archive in Into. If
	// that copy has gone its own way, its snapshots are first saved in a folder inside Into.
	// A later copy, or another archive, is never replaced.
	Replace bool
	// History picks one of the histories of a folder into which another has been copied. The
	// problems that calls report about such a folder name them. The default, also called
	// "current", is the one in use.
	History string
	// DiscardOthers deletes every part and record that does not belong to that history. It
	// cannot be used with Into.
	DiscardOthers bool
	// Wait is how long to wait for another writer, instead of failing with [ErrLocked].
	Wait time.Duration
	// Remote is needed if either name is a URL.
	Remote Remote
	// Progress, if set, hears of further bytes that have been checked.
	Progress func(bytes int64)
	// Problem, if set, hears of the files that are kept beside the history that is repaired.
	Problem func(Problem)
}

// FolderRepairs is what [RepairFolder] did. Each error says what was wrong with one file.
type FolderRepairs struct {
	HasParity bool
	Mended    []error
	Remaining []error // still missing or damaged
	Discarded int     // files that DiscardOthers has deleted
}

// RepairFolder mends the parts of a folder from their parity, and makes a lost commit record
// again from the parts. It needs no key. In place, it replaces a part only if it has mended all
// of it. If damage remains, the error wraps [ErrIncomplete] and [ErrDamaged].
func RepairFolder(ctx context.Context, name string, options RepairFolderOptions) (FolderRepairs, error) {
	from, err := folderAt(name, options.Remote)
	if err != nil {
		return FolderRepairs{}, err
	}
	log := &newTally(Observer{Problem: options.Problem}).Log
	how := folder.RepairOptions{
		Replace:       options.Replace && options.Into != "",
		SetAside:      func(history string) error { return options.setAside(ctx, history, log) },
		Private:       report.IsPrivatePath(name),
		History:       options.History,
		DiscardOthers: options.DiscardOthers,
		Progress:      options.Progress,
	}
	if options.Into != "" {
		into, err := folderAt(options.Into, options.Remote)
		if err != nil {
			return FolderRepairs{}, err
		}
		how.Into = &into
	}

	done, err := storage.WhileLocked(ctx, options.Wait, func() (folder.Repairs, error) { return from.Repair(ctx, how) })
	storage.LogRemarks(log, done.Remarks)
	if err == nil && len(done.Remaining) > 0 {
		err = fmt.Errorf("%w: %w", ErrIncomplete, done.Remaining[0])
	}
	if err == nil {
		err = log.Err()
	}
	return FolderRepairs{HasParity: done.HasParity, Mended: done.Mended, Remaining: done.Remaining, Discarded: done.Discarded}, err
}

// setAside copies the archive in Into to a folder inside it.
func (o *RepairFolderOptions) setAside(ctx context.Context, history string, log *problem.Log) error {
	aside := strings.TrimRight(o.Into, "/") + "/" + folder.SetAsidePrefix + history + "/"
	saving := RepairFolderOptions{Into: aside, Replace: true, History: history, Remote: o.Remote}
	if _, err := RepairFolder(ctx, o.Into, saving); err != nil {
		// This must not count as a repair that has finished, so the cause is not wrapped.
		return fmt.Errorf("%s has snapshots of its own, and saving them has failed: %s", storage.Redact(o.Into), err.Error())
	}
	log.Add(problem.Notice, "", fmt.Errorf("the folder that is replaced had snapshots of its own, which are now in %s", storage.Redact(aside)))
	return nil
}
