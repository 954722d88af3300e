package archive

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"filippo.io/age"

	"hzip/archive/internal/frames"
	"hzip/archive/internal/fsys"
	"hzip/archive/internal/history"
	"hzip/archive/internal/index"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/store"
	"hzip/archive/internal/walk"
	"hzip/format"
)

// BackupOptions say how to back up. The zero value gives the defaults.
type BackupOptions struct {
	WriteOptions
	WalkOptions
	// Identities open an encrypted archive, whose recipients stay those of its
	// first snapshot.
	Identities []age.Identity
	// Reread reads even the files that seem unchanged, and checks the stored
	// chunks that it uses again.
	Reread bool
	// Time dates the snapshot. It defaults to now, and may not be later.
	Time time.Time
}

// Backup adds a snapshot of the sources to the archive name, creating it if need
// be. It stores only the chunks that the archive lacks. Whatever happens, the
// earlier snapshots stay as they are.
func Backup(ctx context.Context, name string, sources []string, options BackupOptions) (Summary, error) {
	r := newRun(options.Observer)
	if now := time.Now(); options.Time.IsZero() {
		options.Time = now
	} else if options.Time.After(now) {
		return r.end(errors.New("a snapshot cannot be dated in the future"))
	}
	tree, err := options.plan(r, sources, existing(name).ids)
	if err != nil {
		return r.end(err)
	}
	if options.DryRun {
		return r.end(dryRun(ctx, r, tree, options.Threads))
	}
	file, err := openLocked(name, true)
	if err != nil {
		return r.end(problem.At(name, err))
	}
	tree.Archives = []fsys.ID{file.info.ID}
	b := &backup{run: r, options: &options, file: file, disk: diskWriter{name: name, file: file.File}, undoTo: -1}
	summary, err := b.add(ctx, tree)
	if !finished(err) {
		return summary, errors.Join(err, b.undo())
	}
	closeInput(file.handle) // all that was written has been synced
	return summary, err
}

type backup struct {
	*run
	options *BackupOptions
	file    *lockedFile
	disk    diskWriter
	old     *index.Archive // nil if there is nothing to build on
	undoTo  int64          // the length before this run, once it may have changed
}

func (b *backup) add(ctx context.Context, tree *walk.Tree) (Summary, error) {
	out, err := b.open(ctx)
	if err != nil {
		return b.end(problem.At(b.disk.name, err))
	}
	m := &format.Manifest{Number: 1, Time: formatTime(b.options.Time)}
	var last *index.Snapshot
	if b.old != nil && b.old.Last != nil {
		last = b.old.Last
		m.Number, m.Previous = last.Number+1, last.At
	}
	if err := b.settleTail(m); err != nil {
		return b.end(err)
	}
	out.To, out.Sync, out.Offset, out.Features = &b.disk, b.disk.sync, b.disk.offset, format.Deduplicated
	w, err := startWriting(b.run, &b.options.WriteOptions, out, func(o *store.Options) (err error) {
		// Damage to the index suggests more in the blocks, so then nothing is trusted.
		thorough := func() bool { return b.options.Reread || last != nil && len(b.old.Found()) > 0 }
		if last != nil {
			err = o.Index.Resume(ctx, last, thorough())
		}
		if err == nil {
			o.History, err = history.New(ctx, last, o.Index, out.Lock, thorough())
		}
		return err
	})
	if err != nil {
		return b.end(err)
	}
	summary, err := w.addTree(ctx, tree, m)
	if finished(err) && b.old != nil {
		for _, finding := range b.old.Found() {
			b.warn(finding.Err.Error() + "; earlier snapshots may be hit")
		}
		summary.Warnings, err = b.log.Count(problem.Warning), b.log.Err()
	}
	return summary, err
}

// warn reports damage that has not kept the new snapshot from being whole.
func (b *backup) warn(damage string) { b.log.Add(problem.Warning, "", errors.New(damage)) }

// open reads the archive, and returns the key and the parity to go on with.
func (b *backup) open(ctx context.Context) (out frames.Output, err error) {
	o := b.options
	if unborn, err := index.Unborn(b.file, b.file.info.Size); err != nil {
		return out, err
	} else if unborn {
		if len(o.Identities) > 0 && len(o.Recipients) == 0 {
			return out, fmt.Errorf("%w: a new archive needs recipients to be encrypted", ErrKey)
		}
		return o.newOutput(nil)
	}
	if b.old, err = openIndex(ctx, b.file, b.file.info.Size, o.Identities, false); err != nil {
		return out, err
	}
	switch {
	case len(o.Recipients) > 0 && b.old.Lock.Key == nil:
		return out, fmt.Errorf("%w: the archive is not encrypted, and cannot become so", ErrKey)
	case b.old.Shifted():
		return out, frames.Damaged("bytes are missing from it, so nothing can be added")
	case b.old.Last == nil && b.old.Features&format.Deduplicated == 0:
		return out, b.old.Tail.Err // a pack is never left unfinished, so this is damage
	}
	out.Recovery, err = o.recovery()
	if o.Recovery == 0 {
		out.Recovery = b.old.Recovery
	}
	out.Lock = b.old.Lock
	return out, err
}

// settleTail leaves b.disk where the new run starts.
func (b *backup) settleTail(m *format.Manifest) error {
	tail := index.Tail{Span: format.Span{Length: b.file.info.Size}, Disposable: true}
	if b.old != nil {
		tail = b.old.Tail
	}
	if b.file.created {
		if err := syncParent(b.disk.name); err != nil {
			return problem.At(b.disk.name, err)
		}
	}
	if tail.Length > 0 && tail.Disposable {
		b.log.Add(problem.Notice, "", fmt.Errorf("dropping the %d bytes that an unfinished backup left", tail.Length))
		b.undoTo, b.disk.offset, b.disk.flushed = tail.Start, tail.Start, tail.Start
		if err := b.file.Truncate(tail.Start); err != nil {
			return problem.At(b.disk.name, err)
		}
		return b.disk.sync()
	}
	if frames.IsDamage(tail.Err) {
		b.warn(tail.Err.Error() + "; those bytes are kept")
	}
	if tail.HasFrames {
		m.Number++ // the number that is passed over still reaches what is left
	}
	b.undoTo, b.disk.offset, b.disk.flushed = tail.End(), tail.End(), tail.End()
	if len(tail.Missing) == 0 {
		return nil
	}
	_, err := b.disk.Write(tail.Missing)
	return err
}

func syncParent(name string) error {
	dir, err := fsys.OpenRoot(filepath.Dir(name))
	if err != nil {
		return err
	}
	defer dir.Close()
	return dir.Sync()
}

// undo takes back a run that has failed. If that fails too, the next backup does it.
func (b *backup) undo() error {
	var err error
	if b.undoTo >= 0 {
		err = b.file.Truncate(b.undoTo)
	}
	if b.file.created && b.file.info.Size == 0 {
		// Only Windows has to give up the lock first.
		if err = os.Remove(b.disk.name); err != nil {
			closeInput(b.file.handle)
			err = fsys.Cause(os.Remove(b.disk.name))
		}
	}
	closeInput(b.file.handle)
	return problem.At(b.disk.name, err)
}
