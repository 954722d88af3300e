package archive

import (
	"cmp"
	"context"
	"time"

	"filippo.io/age"

	"hzip/archive/internal/index"
	"hzip/archive/internal/opened"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/rekey"
	"hzip/archive/internal/seal"
	"hzip/archive/internal/storage"
)

// Errors of [Keys] and [ChangeKeys].
var (
	ErrNotEncrypted = rekey.ErrNotEncrypted
	ErrLastKey      = rekey.ErrLastKey
)

// IfNeeded marks an identity that does not say that the archive should be encrypted, so a
// plain one is not refused. That suits one which asks a person for a passphrase when it is tried.
func IfNeeded(identity age.Identity) age.Identity { return seal.IfNeeded{Identity: identity} }

// KeySlot is one way to open an encrypted archive.
type KeySlot struct {
	Number int // from 1
	// Kind is "passphrase", or age's word for a recipient, such as "X25519" or "ssh-ed25519".
	Kind string
	// Name is the start of an age public key, or of what a recipient's method KeyName() string
	// gave, whose first two words must tell it from any other. It is encrypted, and release 1.0
	// did not record it.
	Name string
	// Opens means that one of the identities given is the private key of this slot.
	Opens bool
}

func slotsOf(slots []seal.Slot, identities []age.Identity) []KeySlot {
	var all []KeySlot
	for i, slot := range slots {
		one := KeySlot{Number: i + 1, Kind: slot.Kind, Name: slot.Name, Opens: slot.Opens(identities)}
		if slot.IsPassphrase() {
			one.Kind = "passphrase"
		}
		all = append(all, one)
	}
	return all
}

// Keys says who can open the archive name. Without identities it gives only the kinds.
// If a folder also holds another history, whose keys may differ, the error wraps [ErrIncomplete].
func Keys(ctx context.Context, name string, options OpenOptions) (_ []KeySlot, err error) {
	place, err := placeOf(name, options.Remote)
	if err != nil {
		return nil, err
	}
	view, err := place.Open(ctx)
	if err != nil {
		return nil, err
	}
	defer func() { err = problem.Also(err, view.Close()) }()
	slots, err := slotsIn(ctx, view, options.Identities)
	if parted, ok := view.(storage.Parted); ok && err == nil {
		var log problem.Log
		storage.LogRemarks(&log, parted.Remarks())
		return slotsOf(slots, options.Identities), log.Err()
	}
	return slotsOf(slots, options.Identities), problem.At(place.Name(), err)
}

func slotsIn(ctx context.Context, view storage.View, identities []age.Identity) ([]seal.Slot, error) {
	wrapped, err := index.WrappedKey(ctx, view)
	switch {
	case err != nil:
		return nil, err
	case wrapped == nil:
		return nil, ErrNotEncrypted
	case len(identities) == 0:
		return seal.Kinds(wrapped)
	}
	a, err := opened.Index(ctx, view, identities, view.WriterAtWork())
	if err != nil {
		return nil, err
	}
	return a.Key.Slots(identities)
}

// ChangeKeysOptions say who is to open an archive from now on.
type ChangeKeysOptions struct {
	// Identities must open it today.
	Identities []age.Identity
	// Add, if set, returns the recipients to add. It is called once the archive has been opened,
	// so it may ask a person. Those that have a slot under their name already are passed over.
	Add func() ([]age.Recipient, error)
	// Remove holds numbers that [Keys] has given.
	Remove []int

	// CheckKey is as in [WriteOptions].
	CheckKey func(Key) error
	// Wait is how long to wait for another writer, instead of failing with [ErrLocked].
	Wait time.Duration
	// Remote is needed if the name is a URL.
	Remote Remote
	// Threads defaults to the number of cores.
	Threads int
	Observer
}

// KeyChange is what [ChangeKeys] did.
type KeyChange struct{ Before, After []KeySlot }

// ChangeKeys adds and removes ways to open the archive name. After a crash it has the old set
// or the new. No data is coded again, but a file is written anew beside the old one.
//
// The archive key stays the same, and whoever has had it keeps it: they can read all snapshots,
// later ones too. Only [Copy] to new recipients makes another.
func ChangeKeys(ctx context.Context, name string, options ChangeKeysOptions) (KeyChange, error) {
	place, err := placeToChange(name, options.Remote, options.Wait)
	if err != nil {
		return KeyChange{}, err
	}
	tally := newTally(options.Observer)
	result, err := rekey.Run(ctx, place, rekey.Options{
		Identities: options.Identities,
		Add:        options.Add,
		Remove:     options.Remove,
		CheckKey:   keyCheck(options.CheckKey),
		Threads:    options.Threads,
		Tally:      tally,
	})
	if len(options.Remove) > 0 {
		warnOfLeftovers(&tally.Log, name, "the removed key")
	}
	return KeyChange{Before: slotsOf(result.Before, nil), After: slotsOf(result.After, nil)}, cmp.Or(withForeignError(err), tally.Log.Err())
}
