// Package rekey changes who can open an archive. The archive key stays, so no data is coded again.
//
// A folder gets a new head, by one commit. A file has copies of its wrapped key all over it, so
// it is written anew beside the old one (file.go), checked, and then takes its place.
package rekey

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"filippo.io/age"

	"hzip/archive/internal/frames"
	"hzip/archive/internal/index"
	"hzip/archive/internal/opened"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/report"
	"hzip/archive/internal/seal"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// Errors of a change that is refused.
var (
	ErrNotEncrypted = errors.New("it is not encrypted, so it has no keys")
	ErrLastKey      = errors.New("that is its last key, without which nobody could open it")
)

var errOldKeyMayStay = errors.New("the files that it keeps beside this archive may still have a copy that the removed key opens")

// Options say what to change.
type Options struct {
	Identities []age.Identity
	// Add is called once the archive is open, since it may ask a person. It may be nil.
	Add      func() ([]age.Recipient, error)
	Remove   []int // numbers of slots, from 1
	CheckKey seal.KeyCheck
	Threads  int
	Tally    *report.Tally
}

// Result is the slots before and after.
type Result struct{ Before, After []seal.Slot }

// Run changes the keys of the archive at a place. Whatever happens, that has the old or the new.
func Run(ctx context.Context, place storage.Place, options Options) (_ Result, err error) {
	lock, err := place.Lock(ctx, false)
	if err != nil {
		return Result{}, err
	}
	defer func() { err = problem.Also(err, lock.Unlock()) }()
	old, err := options.open(ctx, lock)
	if err != nil {
		return Result{}, problem.At(place.Name(), err)
	}
	old.ReportOtherFiles(&options.Tally.Log)
	result, key, err := options.plan(old.Key)
	if err != nil || key == nil {
		return result, problem.At(place.Name(), err)
	}
	if old.Folder != nil {
		err := changeHead(ctx, lock, old, key)
		if err == nil && len(options.Remove) > 0 && old.Folder.KeepsOtherFiles() {
			options.Tally.Log.Add(problem.Warning, "", errOldKeyMayStay)
		}
		return result, err
	}
	return result, options.rewrite(ctx, lock, old, key)
}

func (o *Options) open(ctx context.Context, lock storage.Lock) (*index.Archive, error) {
	if wrapped, err := index.WrappedKey(ctx, lock); err == nil && wrapped == nil {
		return nil, ErrNotEncrypted
	}
	old, err := opened.Index(ctx, lock, o.Identities, false)
	if err != nil {
		return nil, err
	}
	return old, o.CheckKey.Ask(old.Key, false)
}

// plan returns no key if nothing changes.
func (o *Options) plan(old *seal.Key) (result Result, key *seal.Key, err error) {
	if result.Before, err = old.Slots(o.Identities); err != nil {
		return result, nil, err
	}
	result.After = result.Before
	for _, number := range o.Remove {
		if number < 1 || number > len(result.Before) {
			return result, nil, fmt.Errorf("it has no key %d: its keys are numbered from 1 to %d", number, len(result.Before))
		}
	}
	var kept []seal.Slot
	for i, slot := range result.Before {
		if !slices.Contains(o.Remove, i+1) {
			kept = append(kept, slot)
		}
	}
	added, err := o.newRecipients(kept)
	switch {
	case err != nil:
		return result, nil, err
	case len(kept)+len(added) == 0:
		return result, nil, ErrLastKey
	case len(added) == 0 && len(o.Remove) == 0:
		return result, nil, nil
	}
	if key, err = old.With(kept, added); err != nil {
		return result, nil, err
	}
	result.After, err = key.Slots(nil)
	return result, key, err
}

func (o *Options) newRecipients(kept []seal.Slot) ([]age.Recipient, error) {
	if o.Add == nil {
		return nil, nil
	}
	recipients, err := o.Add()
	return seal.WithoutKnown(recipients, kept), err
}

func changeHead(ctx context.Context, lock storage.Lock, old *index.Archive, key *seal.Key) (err error) {
	update, err := lock.Append(ctx, lock.Size())
	if err != nil {
		return err
	}
	defer func() { err = problem.Also(err, update.Abort()) }()
	parted, ok := update.(storage.PartedUpdate)
	if !ok {
		return errors.New("internal error: the update of a folder has no parts")
	}
	if err := parted.Begin(ctx, nil, old.Recovery); err != nil {
		return err
	}
	if err := parted.SetHead(ctx, frames.Head(key)); err != nil {
		return err
	}
	if err := parted.Commit(ctx, nil); err != nil {
		return err
	}
	if err := parted.Sweep(ctx); err != nil {
		return fmt.Errorf("its keys are changed, but files with the old ones stay until the next backup: %w", err)
	}
	return nil
}

func (o *Options) rewrite(ctx context.Context, lock storage.Lock, old *index.Archive, key *seal.Key) (err error) {
	update, err := lock.Replace(ctx, old.Size()+format.MaxKeySize)
	if err != nil {
		return err
	}
	defer func() { err = problem.Also(err, update.Abort()) }()
	out := &report.CountingWriter{To: storage.Writer(ctx, update), Progress: o.Tally.OnProgress}
	err = copyFile(ctx, out, old, key, &o.Tally.Log)
	if err == nil {
		err = o.check(ctx, update, key)
	}
	if problem.IsDamage(err) {
		return fmt.Errorf("%s is unchanged: %w", update.Name(), err)
	}
	if err != nil {
		return err
	}
	return update.Commit(ctx, nil)
}

func (o *Options) check(ctx context.Context, update storage.Update, key *seal.Key) error {
	copied, err := opened.OpenUpdate(ctx, update, key)
	if err != nil {
		return err
	}
	return copied.FindDamage(ctx, o.Threads)
}
