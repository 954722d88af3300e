package archive

import (
	"context"
	"time"

	"hzip/archive/internal/backup"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/report"
	"hzip/archive/internal/storage"
	"hzip/archive/internal/target"

	"filippo.io/age"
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

	// Host defaults to this machine's name. With the sources, it makes the snapshot's series.
	Host string
	Tags []string
	// Series, if set, names the series in place of the sources, whose paths may then change.
	Series string
	// NoCreate fails with [fs.ErrNotExist] unless the archive exists.
	NoCreate bool
	// AllowEmpty says that a source which has become empty is meant to be, so that it
	// does not make the snapshot partial.
	AllowEmpty bool
	// IgnoreInode takes a file for unchanged by its size, mtime and mode alone. It is for
	// file systems whose inode numbers and ctimes do not last.
	IgnoreInode bool
	// Wait is how long to wait for another writer, instead of failing with [ErrLocked].
	Wait time.Duration
	// Remote is needed if the name is a URL.
	Remote Remote
}

// Backup adds a snapshot of the sources to the archive name, creating it if need
// be. It stores only the chunks that the archive lacks, and reads only the files that
// have changed since the last snapshot of the same host and sources. Whatever happens,
// the earlier snapshots stay as they are.
func Backup(ctx context.Context, name string, sources []string, options BackupOptions) (Summary, error) {
	return options.run(ctx, name, sources, false)
}

// run is [Backup], or with adds, [Add].
func (o *BackupOptions) run(ctx context.Context, name string, sources []string, adds bool) (Summary, error) {
	tally := newTally(o.Observer)
	place, err := placeToChange(name, o.Remote, o.Wait)
	if err != nil {
		return Summary{}, err
	}
	settings, err := o.settings(tally)
	if err != nil {
		return Summary{}, err
	}
	settings.Add = adds
	if o.Stream != nil && o.Stream.ModTime.IsZero() {
		o.Stream = &Stream{Name: o.Stream.Name, Data: o.Stream.Data, ModTime: o.Time}
	}
	plan := func(tally *report.Tally) (*backup.Backup, error) {
		tree, err := o.plan(tally, sources, place.LocalFiles())
		if err != nil {
			return nil, err
		}
		settings.Ingest.Tally = tally
		return backup.Plan(tree, settings)
	}
	if o.DryRun {
		planned, err := plan(tally)
		if err == nil {
			err = planned.DryRun(ctx, place)
		}
		return sumUp(tally, err)
	}

	planned, lock, err := o.planAndLock(ctx, place, tally, plan)
	if err != nil {
		return sumUp(tally, err)
	}
	defer o.measure(ctx, tally, sources, place.LocalFiles())()
	result, err := planned.Run(ctx, place, lock)
	summary, err := sumUp(tally, withForeignError(problem.Also(err, lock.Unlock())))
	summary.Snapshot = result.Number
	summary.Written = result.Written
	return summary, err
}

// planAndLock checks the sources before it takes the lock. A plan reads the clock and lists the
// top directory, so a backup that may have waited for the lock makes its real plan afterwards.
func (o *BackupOptions) planAndLock(ctx context.Context, place storage.Place, tally *report.Tally,
	plan func(*report.Tally) (*backup.Backup, error),
) (*backup.Backup, storage.Lock, error) {
	firstTally := tally
	if o.Wait > 0 {
		firstTally = new(report.Tally) // the real plan gives the same notes
	}
	planned, err := plan(firstTally)
	if err != nil {
		return nil, nil, err
	}
	lock, err := place.Lock(ctx, !o.NoCreate)
	if err != nil || o.Wait <= 0 {
		return planned, lock, err
	}
	if planned, err = plan(tally); err != nil {
		return nil, nil, problem.Also(err, lock.Unlock())
	}
	return planned, lock, nil
}

func (o *BackupOptions) settings(tally *report.Tally) (backup.Options, error) {
	recovery, err := recoveryOrKeep(o.Recovery)
	return backup.Options{
		Ingest:      o.ingest(tally),
		Target:      target.Options{Identities: o.Identities, Recipients: o.Recipients, CheckKey: keyCheck(o.CheckKey), Recovery: recovery},
		Host:        o.Host,
		Tags:        o.Tags,
		Series:      o.Series,
		Time:        o.Time,
		NoCreate:    o.NoCreate,
		AllowEmpty:  o.AllowEmpty,
		Reread:      o.Reread,
		IgnoreInode: o.IgnoreInode,
	}, err
}
