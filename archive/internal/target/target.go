// Package target is the archive to which a backup or a copy adds. It decides under which key,
// from where and with which number the new runs go on.
package target

import (
	"context"
	"fmt"

	"filippo.io/age"

	"hzip/archive/internal/frames"
	"hzip/archive/internal/index"
	"hzip/archive/internal/indexer"
	"hzip/archive/internal/opened"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/seal"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// Options say how to add to an archive.
type Options struct {
	Identities []age.Identity
	Recipients []age.Recipient // of a new archive
	// Inherited is the key of a new archive that has no recipients. It may be nil.
	Inherited *seal.Key
	CheckKey  seal.KeyCheck
	// Recovery is the share of parity. If it is nil, that of the last snapshot goes on.
	Recovery *uint16
	Log      *problem.Log
}

// Target is a locked archive.
type Target struct {
	Options
	Old *index.Archive // nil if there is nothing to build on
	Key *seal.Key

	// These are set by Begin. Folder is nil for a file.
	Update storage.Update
	Folder *indexer.Folder

	lock  storage.Lock
	start int64 // of the update; in a folder, the size of its parts
}

// Open finds the archive's key, or makes one for a new archive.
func Open(ctx context.Context, lock storage.Lock, options Options) (*Target, error) {
	t := &Target{Options: options, lock: lock}
	isNew, err := index.NeverStarted(ctx, lock)
	if err != nil {
		return nil, err
	}
	if isNew {
		return t, t.makeKey()
	}

	t.Old, err = opened.Index(ctx, lock, t.Identities, false)
	switch {
	case err != nil:
		return nil, err
	case len(t.Recipients) > 0 && t.Old.Key == nil:
		return nil, fmt.Errorf("%w: the archive is not encrypted, and cannot become so", seal.ErrKey)
	case t.Old.Shifted():
		return nil, problem.Damaged("bytes are missing from it, so nothing can be added")
	case t.Old.Last == nil && t.Old.Features&format.Deduplicated == 0:
		return nil, t.Old.Tail.Err // a pack is never left unfinished, so this is damage
	}
	t.Old.ReportOtherFiles(t.Log)
	t.Key = t.Old.Key
	return t, t.CheckKey.Ask(t.Key, false)
}

func (t *Target) makeKey() (err error) {
	if len(t.Recipients) == 0 && t.Inherited != nil {
		t.Key = t.Inherited
		return t.CheckKey.Ask(t.Key, false)
	}
	if seal.Expects(t.Identities) && len(t.Recipients) == 0 {
		return fmt.Errorf("%w: a new archive needs recipients to be encrypted", seal.ErrKey)
	}
	if t.Key, err = seal.Generate(t.Recipients); err != nil {
		return err
	}
	return t.CheckKey.Ask(t.Key, true)
}

func (t *Target) recovery() uint16 {
	switch {
	case t.Recovery != nil:
		return *t.Recovery
	case t.Old != nil:
		return t.Old.Recovery
	}
	return 0
}

// Highest returns the highest number that a snapshot has had, or 0.
func (t *Target) Highest() int64 {
	if t.Old == nil {
		return 0
	}
	return t.Old.HighestNumber()
}

// CheckNumber refuses the number of a new snapshot if the format cannot hold it.
func CheckNumber(number int64) error {
	if number > format.MaxNumber {
		return fmt.Errorf("it has reached the limit of %d snapshot numbers", format.MaxNumber)
	}
	return nil
}

// Previous returns what the first new manifest links to.
func (t *Target) Previous() format.Twin {
	if t.Old == nil || t.Old.Last == nil {
		return format.Twin{}
	}
	return t.Old.Last.At
}

// Begin starts the update. Even if it fails, Abort must be called.
func (t *Target) Begin(ctx context.Context) error {
	start, missing := t.settleTail()
	update, err := t.lock.Append(ctx, start)
	if err != nil {
		return err
	}
	t.Update = update
	parted, inFolder := update.(storage.PartedUpdate)
	if !inFolder {
		err := update.Write(ctx, missing)
		t.start = update.Size()
		return err
	}

	var root *format.Root
	if t.Old != nil {
		root = t.Old.Folder.Root
	}
	t.start = parted.Stored()
	t.Folder, err = indexer.BeginFolder(ctx, parted, root, t.Key, t.recovery())
	t.Folder.ReadList = func(list format.TableRow) ([]format.Listed, error) { return t.Old.SnapshotList(ctx, list) }
	return err
}

// settleTail returns where to go on, and what must be written there ahead of the new run.
func (t *Target) settleTail() (start int64, missing []byte) {
	tail := index.Tail{Kind: index.UnfinishedRun, Span: format.Span{Length: t.lock.Size()}}
	if t.Old != nil {
		tail = t.Old.Tail
	}
	switch tail.Kind {
	case index.UnfinishedRun:
		if tail.Length > 0 {
			t.Log.Add(problem.Notice, "", fmt.Errorf("dropping the %d bytes that an unfinished backup left", tail.Length))
		}
		return tail.Start, nil
	case index.CutFooter, index.DamagedTail:
		if problem.IsDamage(tail.Err) {
			t.Warn(tail.Err, "those bytes are kept")
		}
	}
	return tail.End(), tail.Missing
}

// Warn reports damage that does not keep a new snapshot from being whole.
func (t *Target) Warn(damage error, meaning string) {
	t.Log.Add(problem.Warning, "", fmt.Errorf("%s; %s", damage.Error(), meaning))
}

// Output returns where the next run goes. Commit gets its footer, which is empty in a folder.
func (t *Target) Output(ctx context.Context, commit func(footer []byte) error) frames.Output {
	out := frames.Output{
		To:       storage.Writer(ctx, t.Update),
		Offset:   t.Update.Size(),
		Features: format.Deduplicated | format.Format2,
		Key:      t.Key,
		Recovery: t.recovery(),
	}
	if t.Folder != nil {
		out = t.Folder.Output(t.Key)
	}
	out.Commit = commit
	return out
}

// Finish follows the last commit. It cleans up, reports the damage that has been met, and
// returns how many bytes were added.
func (t *Target) Finish(ctx context.Context) (written int64) {
	if t.Old != nil {
		for _, finding := range t.Old.Explained(ctx) {
			t.Warn(finding.Err, "earlier snapshots may be hit")
		}
	}
	if t.Folder == nil {
		return t.Update.Size() - t.start
	}
	if err := t.Folder.Update.Sweep(ctx); err != nil && ctx.Err() == nil {
		t.Log.Add(problem.Notice, "", fmt.Errorf("files that are no longer needed stay until the next run: %w", err))
	}
	return t.Folder.Update.Stored() - t.start
}

// Start returns the offset at which the update of a file began.
func (t *Target) Start() int64 { return t.start }

// Abort takes back what has not been committed.
func (t *Target) Abort() error {
	if t.Update == nil {
		return nil
	}
	return t.Update.Abort()
}
