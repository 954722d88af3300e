package archive

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"

	"filippo.io/age"

	"hzip/archive/internal/frames"
	"hzip/archive/internal/ingest"
	"hzip/archive/internal/report"
	"hzip/archive/internal/seal"
	"hzip/codec"
	"hzip/format"
)

// WriteOptions say how to write an archive. The zero value gives the defaults.
type WriteOptions struct {
	// Codec forces one codec on every file. The default chooses for each.
	Codec codec.ID
	// Level is from 1 (the default) to 5, with rising effort. Levels 1 and 2 take repeats out, and
	// code the rest with Huffman or LZW or store it raw. Levels 3 and 4 use zstd, and level 5 block sorting.
	Level int
	// Fast is level 1 without the search for repeats.
	Fast bool
	// Recovery is how much parity to add, in percent from 0.01 to 100. For [Backup],
	// 0 keeps the last snapshot's share and [NoRecovery] adds none.
	Recovery float64
	// Recipients, if there are any, are those who can decrypt a new archive.
	Recipients []age.Recipient
	// Threads defaults to the number of cores, and is reduced to fit the memory. It does not change the output.
	Threads int
	// CheckKey, if set, is asked before anything is written under a key. Its error ends the call.
	CheckKey func(Key) error

	Observer
}

// Key describes the key of an encrypted archive.
//
// Anyone who knows a public key can make an archive for it, and then knows that archive's
// key. A program that adds to archives should remember their fingerprints, so that it
// notices when one has been replaced.
type Key struct {
	Fingerprint string // in hexadecimal
	Fresh       bool   // this call has made the key
}

func keyCheck(check func(Key) error) seal.KeyCheck {
	if check == nil {
		return nil
	}
	return func(fingerprint string, fresh bool) error { return check(Key{Fingerprint: fingerprint, Fresh: fresh}) }
}

// NoRecovery is the [WriteOptions.Recovery] that ends the parity of a series of backups.
const NoRecovery = -1

// shareOf turns a Recovery in percent into what the format stores.
func shareOf(percent float64) (uint16, error) {
	if percent > 100 || percent > 0 && percent < 0.01 || math.IsNaN(percent) {
		return 0, errors.New("the share of parity must be from 0.01% to 100%")
	}
	return uint16(math.Round(max(percent, 0) * format.WholeShare / 100)), nil
}

// recoveryOrKeep is shareOf, but nil for 0, which keeps an archive's share.
func recoveryOrKeep(percent float64) (*uint16, error) {
	share, err := shareOf(percent)
	if percent == 0 {
		return nil, err
	}
	return &share, err
}

func (o *WriteOptions) ingest(tally *report.Tally) ingest.Options {
	coding := codec.Settings{ID: o.Codec, Level: cmp.Or(o.Level, 1), Fast: o.Fast}
	return ingest.Options{Coding: coding, Threads: o.Threads, Tally: tally}
}

// start begins a new archive in w. Adjust may be nil.
func (o *WriteOptions) start(w io.Writer, tally *report.Tally, adjust func(*format.Entry)) (*ingest.Writer, error) {
	return o.startWith(0, w, tally, adjust)
}

// startWith is start with features for the preamble of a file.
func (o *WriteOptions) startWith(features format.Features, w io.Writer, tally *report.Tally, adjust func(*format.Entry)) (*ingest.Writer, error) {
	recovery, err := shareOf(o.Recovery)
	if err != nil {
		return nil, err
	}
	key, err := seal.Generate(o.Recipients)
	if err != nil {
		return nil, err
	}
	if err := keyCheck(o.CheckKey).Ask(key, true); err != nil {
		return nil, err
	}
	options := o.ingest(tally)
	options.Output = frames.Output{To: w, Features: features, Reserve: reserveOf(w), Key: key, Recovery: recovery}
	options.Restricter = restricterOf(w)
	options.Adjust = adjust
	if folder := folderOf(w); folder != nil {
		return ingest.StartFolder(folder, options)
	}
	return ingest.Start(options)
}

// flush waits for the blocks that are still in the pipeline. They can be a small tree's whole
// content, so a caller who has given up meanwhile must not get an archive.
func flush(ctx context.Context, w *ingest.Writer) error {
	if err := w.Flush(); err != nil {
		return err
	}
	return ctx.Err()
}

// finish commits a new archive unless err has stopped it, and releases everything.
func finish(w *ingest.Writer, features format.Features, err error) (Summary, error) {
	const number = 1
	if err == nil {
		err = w.Commit(&format.Manifest{Number: number, Features: features})
	}
	w.Close()
	summary, err := sumUp(w.Tally, err)
	summary.Written = w.Written()
	summary.Snapshot = number
	return summary, err
}
