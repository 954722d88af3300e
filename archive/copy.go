package archive

import (
	"context"
	"errors"
	"slices"
	"time"

	"filippo.io/age"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/opened"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/report"
	"hzip/archive/internal/storage"
	"hzip/archive/internal/target"
	"hzip/archive/internal/transfer"
)

// CopyOptions say how to copy. The zero value gives the defaults.
type CopyOptions struct {
	// Choice picks the snapshots to copy: the one that it names, or else all that its filter
	// lets through. Only a snapshot that it names is copied after the target has pruned it.
	Choice Choice
	// Identities open either archive, or both.
	Identities []age.Identity
	// Recipients give a new archive a fresh key. Without them it has the source's key.
	Recipients []age.Recipient
	// Recovery is as in [WriteOptions]. With 0, a new archive gets the source's share.
	Recovery float64
	// CheckKey is as in [WriteOptions], for the archive that is added to.
	CheckKey func(Key) error
	// Wait is how long to wait for another writer, instead of failing with [ErrLocked].
	Wait time.Duration
	// Remote is needed if either name is a URL.
	Remote Remote
	// Threads defaults to the number of cores.
	Threads int
	Observer
}

// Copying is what [Copy] did. Its Summary counts the entries of the snapshots that it added.
type Copying struct {
	Summary
	Copied  []Copied
	Present int // how many of the snapshots were there already
	// Pruned has the numbers of the snapshots that stay away, since the target has pruned them.
	Pruned []int64
	// Unredacted has the snapshots from which [PruneOptions.Exclude] has taken paths that their
	// copies in the target still have.
	Unredacted []Copied
	// OutOfOrder has the series in which an old snapshot has now got the highest number.
	OutOfOrder []OutOfOrder
}

// OutOfOrder is the numbers of a series' latest snapshot, and of its newest by time.
type OutOfOrder struct{ Latest, Newest int64 }

// Copied is a snapshot's number in the archive that it came from, and in the one that it went to.
type Copied struct{ From, To int64 }

// Copy adds to the archive named to the snapshots of from that it lacks, creating it if need
// be. Each snapshot keeps its ID, time and labels, and its number unless the number has been used.
// Blocks are moved as they are coded, and content that is there already is not moved at all.
//
// A snapshot that is damaged is reported and left out. If Copy is interrupted, the next call
// goes on after the last whole snapshot, or in a folder after the last part.
func Copy(ctx context.Context, from, to string, options CopyOptions) (Copying, error) {
	tally := newTally(options.Observer)
	result, err := options.copy(ctx, from, to, tally)
	c := Copying{Present: result.Present, Pruned: result.Pruned}
	for _, one := range result.Unredacted {
		c.Unredacted = append(c.Unredacted, Copied(one))
	}
	for _, one := range result.Copied {
		c.Copied = append(c.Copied, Copied(one))
	}
	for _, one := range result.OutOfOrder {
		c.OutOfOrder = append(c.OutOfOrder, OutOfOrder(one))
	}
	c.Summary, err = sumUp(tally, err)
	c.Written = result.Written
	return c, withForeignError(err)
}

var errSameArchive = errors.New("the two archives are the same")

func (o *CopyOptions) copy(ctx context.Context, from, to string, tally *report.Tally) (_ transfer.Result, err error) {
	recovery, err := recoveryOrKeep(o.Recovery)
	if err != nil {
		return transfer.Result{}, err
	}
	origin, err := placeOf(from, o.Remote)
	if err != nil {
		return transfer.Result{}, err
	}
	place, err := placeToWrite(to, o.Remote, o.Wait)
	if err != nil {
		return transfer.Result{}, err
	}
	if IsRemote(from) && from == to {
		return transfer.Result{}, errSameArchive
	}
	view, err := origin.Open(ctx)
	if err != nil {
		return transfer.Result{}, err
	}
	defer func() { err = problem.Also(err, view.Close()) }()
	if own := view.LocalFiles(); len(own) > 0 && slices.Contains(place.LocalFiles(), own[0]) {
		return transfer.Result{}, errSameArchive
	}

	latest, err := transfer.OpenSource(ctx, view, o.Identities, &tally.Log)
	var source *Archive
	if err == nil {
		source, err = newArchive(latest).Select(ctx, o.Choice)
	}
	if err != nil {
		return transfer.Result{}, problem.At(origin.Name(), fsys.Cause(err))
	}
	if report.IsPrivatePath(from) {
		tally.NotePrivate()
	}
	fromLog := logNaming(&tally.Log, origin.Name())
	source.snapshot.ReportTail(fromLog)
	defer source.snapshot.End(fromLog)
	restore := nameArchives(&tally.Log, origin.Name(), place.Name())
	defer restore()
	return o.run(ctx, source.snapshot, place, recovery, tally)
}

// logNaming returns a log that passes problems on with an archive's name in front.
func logNaming(log *problem.Log, name string) *problem.Log {
	return &problem.Log{Report: func(severity problem.Severity, path string, err error) {
		log.Add(severity, path, problem.At(name, err))
	}}
}

// nameArchives has a log say which archive a problem of the transfer is about. Damage is the
// source's: what is wrong with the target only draws a warning, since it is stored again.
func nameArchives(log *problem.Log, from, to string) (restore func()) {
	tell := log.Report
	if tell == nil {
		return func() {}
	}
	log.Report = func(severity problem.Severity, path string, err error) {
		switch {
		case path != "":
		case severity == problem.Damage:
			err = problem.At(from, err)
		case severity == problem.Warning:
			err = problem.At(to, err)
		}
		tell(severity, path, err)
	}
	return func() { log.Report = tell }
}

func (o *CopyOptions) run(ctx context.Context, source *opened.Snapshot, place storage.Place, recovery *uint16, tally *report.Tally) (transfer.Result, error) {
	return transfer.Run(ctx, place, transfer.Options{
		From:    source.Archive(),
		Pick:    source.Picks,
		IsNamed: source.Choice.NamesOne(),
		Target:  target.Options{Identities: o.Identities, Recipients: o.Recipients, CheckKey: keyCheck(o.CheckKey), Recovery: recovery},
		Threads: o.Threads,
		Tally:   tally,
	})
}
