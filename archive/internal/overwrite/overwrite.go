// Package overwrite starts a new file or folder in place of an old one, unless that would
// lose backups.
//
// A packed archive, or a file that is no archive, can be made again, so it may be replaced.
// An archive of backups cannot. This package tells the two apart without a key (file.go,
// folder.go), and refuses where it cannot tell.
package overwrite

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"filippo.io/age"

	"hzip/archive/internal/folder"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/storage"
)

// Options say what may be replaced. With the zero value, nothing may.
type Options struct {
	// Replace allows replacing anything but backups.
	Replace bool
	// DiscardBackups allows replacing anything.
	DiscardBackups bool
	// ReplaceCopy also lets Replace take a file of backups, if the new file has all its frames.
	ReplaceCopy bool
	// Identity may be nil. It is tried only on a folder that cannot be judged without its key.
	Identity age.Identity
}

// Guard watches over an update that may replace an archive. Every write to the update must
// be passed to Compare, Check must precede the commit, and Release must follow the commit or the abort.
type Guard struct {
	Update storage.Update

	options Options
	place   storage.Place
	lock    storage.Lock // nil if the update has a lock of its own, or none could be taken
	copy    *copyCheck   // nil unless the old file's backups must be in the new file
	// judgeAgain means that no lock keeps a backup from adding to the old file meanwhile.
	judgeAgain bool
}

// Start begins a whole new archive at a place.
func Start(ctx context.Context, place storage.Place, options Options) (_ *Guard, err error) {
	g := &Guard{options: options, place: place}
	switch {
	case options.DiscardBackups:
		g.Update, err = place.Create(ctx, true)
	case options.Replace:
		err = g.startReplacing(ctx)
	default:
		err = g.startNew(ctx)
	}
	if err != nil {
		return nil, problem.Also(err, g.Release())
	}
	return g, nil
}

// startNew says so if the name is taken by backups, since Replace would not help then.
func (g *Guard) startNew(ctx context.Context) (err error) {
	g.Update, err = g.place.Create(ctx, false)
	if !errors.Is(err, fs.ErrExist) {
		return err
	}
	if loss, ok := errors.AsType[*lossError](g.judgePlace(ctx, nil)); ok {
		return fmt.Errorf("%w, and %w", err, loss)
	}
	return err
}

func (g *Guard) startReplacing(ctx context.Context) (err error) {
	switch place := g.place.(type) {
	case folder.Folder:
		return g.replaceFolder(ctx)
	case storage.File:
		return g.replaceLocalFile(ctx, place)
	}
	// A remote file has no real lock, but the commit fails unless the file is still the one that was judged.
	if g.lock, err = g.place.Lock(ctx, true); err != nil {
		return err
	}
	return g.replaceLocked(ctx)
}

// replaceFolder judges the folder under the lock that Create takes. Create changes nothing yet.
func (g *Guard) replaceFolder(ctx context.Context) (err error) {
	// Looking first spares most refusals the wait for the lock, and leaves the folder untouched.
	if err := g.judgePlace(ctx, g.options.Identity); err != nil {
		return err
	}
	if g.Update, err = g.place.Create(ctx, true); err != nil {
		return err
	}
	if err := g.judgePlace(ctx, g.options.Identity); err != nil {
		return problem.Also(err, g.Update.Abort())
	}
	return nil
}

func (g *Guard) replaceLocalFile(ctx context.Context, file storage.File) error {
	if _, err := os.Lstat(file.Name()); errors.Is(err, fs.ErrNotExist) {
		// If a first backup takes the name meanwhile, the commit must fail.
		return g.startNew(ctx)
	}
	info, err := os.Stat(file.Name())
	switch {
	case err == nil && info.Mode().IsRegular():
		return g.replaceRegularFile(ctx)
	case err == nil && info.Mode().Type() == fs.ModeDevice:
		// A disk goes on after its archive, so the end of a pack is always in doubt there.
		err := g.judgePlace(ctx, nil)
		if loss, ok := errors.AsType[*lossError](err); ok && loss.isCertain {
			return err
		}
	}
	g.Update, err = file.Create(ctx, true)
	return err
}

func (g *Guard) replaceRegularFile(ctx context.Context) error {
	lock, err := g.place.Lock(ctx, false)
	if err == nil {
		g.lock = lock
		return g.replaceLocked(ctx)
	}
	if errors.Is(err, storage.ErrLocked) {
		return err
	}
	// A read-only file cannot be locked, but its name can still be given to another file.
	if err := g.judgePlace(ctx, nil); err != nil {
		return err
	}
	g.judgeAgain = true
	g.Update, err = g.place.Create(ctx, true)
	return err
}

func (g *Guard) replaceLocked(ctx context.Context) error {
	err := judgeFile(ctx, g.lock)
	if errors.Is(err, ErrHoldsBackups) && g.options.ReplaceCopy {
		g.copy, err = newCopyCheck(ctx, g.lock)
	}
	if err != nil {
		return problem.At(g.place.Name(), err)
	}
	g.Update, err = g.lock.Replace(ctx, 0)
	return err
}

// judgePlace returns nil if the place holds no backups now. The identity may be nil.
func (g *Guard) judgePlace(ctx context.Context, identity age.Identity) error {
	view, err := g.place.Open(ctx)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case errors.Is(err, fs.ErrPermission):
		return problem.At(g.place.Name(), doubt("it cannot be read"))
	case err != nil:
		return err
	}
	defer func() { _ = view.Close() }() // nothing was written
	if parted, ok := view.(storage.Parted); ok {
		return problem.At(g.place.Name(), judgeFolder(ctx, parted, identity))
	}
	return problem.At(g.place.Name(), judgeFile(ctx, view))
}

// InOrder reports whether Compare needs all the bytes of the update, in order.
func (g *Guard) InOrder() bool { return g.copy != nil }

// Compare takes the next bytes of the update. It fails once they show that backups would be lost.
func (g *Guard) Compare(p []byte) error {
	if g.copy == nil {
		return nil
	}
	return problem.At(g.place.Name(), g.copy.compare(p))
}

// Check returns nil if the update may be committed.
func (g *Guard) Check(ctx context.Context) error {
	switch {
	case g.copy != nil:
		return problem.At(g.place.Name(), g.copy.finish())
	case g.judgeAgain:
		return g.judgePlace(ctx, nil)
	}
	return nil
}

// Release gives the lock up. It may be called again.
func (g *Guard) Release() error {
	if g.lock == nil {
		return nil
	}
	return g.lock.Unlock()
}
