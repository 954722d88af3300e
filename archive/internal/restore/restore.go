// Package restore is the sink that creates entries below a directory.
//
// It opens nothing through a symlink and writes into no file that exists, so an
// archive cannot reach outside the destination. A file gets its name only once it
// is whole and checked.
package restore

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/owner"
	"hzip/archive/internal/pathtable"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/walked"
	"hzip/format"
)

// Options say how to restore.
type Options struct {
	Overwrite, SkipExisting bool
	Update                  bool // with Overwrite: leave what is as stored, and mend what can be
	Delete                  bool // prepare for DeleteExtras
	DryRun                  bool // change nothing
	Policy                  owner.Policy
	KeepDamaged             bool
	Sync                    bool
	Strip                   int
	MaxSize, MaxEntries     int64        // 0 for no limit
	Protect                 []fsys.ID    // files that must not be replaced, and directories not to write in
	Links                   walked.Links // symlinks that must not be replaced
	Log                     *problem.Log
	Ungrouped               bool         // report each problem, and not one of a kind with a count
	Interrupted             func() error // gives an error once the restore is to stop
	OnAction                func(Action) // may be nil
}

// Restorer is the extract.Sink of one restore.
type Restorer struct {
	Options
	dest    string
	root    *fsys.Dir
	made    *newDest // nil unless this restore has created dest
	workers []worker
	aside   *fsys.Cursor // for the calling thread to reach a second place, such as a link's target

	paths   *pathtable.Table
	dirs    []directory
	copies  map[string]string // from a hard link's target that was not restored to the path of its copy
	mayKeep bool              // the destination may hold names that stay as they are
	links   linkSets
	old     oldNames
	used    format.Totals // to hold against the limits
	unsized *format.Entry // the last file, if its size was not known when it was counted
	groups  problem.Groups

	claims  map[fsys.ID]string // from an old file with several names to the path that keeps it
	waiting map[string]string  // from an entry's path, which a directory has, to its temporary one
	emptied map[string]bool    // those of these directories that can now be replaced
	listing listing

	stripped string // what Strip takes off the path of the entry that is being located
}

// worker is the state of one thread.
type worker struct {
	*fsys.Cursor
	lastCreated createdFile
}

// New returns a restorer for a pipeline with that many threads. It creates dest if it is missing.
func New(dest string, options Options, threads int) (*Restorer, error) {
	if liesIn(dest, options.Protect) {
		return nil, problem.At(dest, errors.New("the destination is inside the archive being read"))
	}
	root, fresh, err := openDest(dest, options.DryRun)
	if err != nil {
		return nil, problem.At(dest, err)
	}
	r := &Restorer{
		Options: options,
		dest:    dest,
		root:    root,
		aside:   fsys.NewCursor(root),
		paths:   pathtable.New(pathtable.Record{Fresh: fresh, InheritsACL: root.HandsDownACL()}),
		dirs:    []directory{rootRef: {}},
		copies:  map[string]string{},
		mayKeep: !fresh && !options.Overwrite && !options.DryRun,
		old:     newOldNames(),
		groups:  problem.Groups{Log: options.Log, Disabled: options.Ungrouped},
		claims:  map[fsys.ID]string{},
		waiting: map[string]string{},
		emptied: map[string]bool{},
		listing: newListing(),
	}
	if r.Overwrite || r.Delete {
		r.old.add(rootRef, root)
	}
	if fresh && !r.DryRun {
		r.made = new(newDest)
		r.hideNewDest()
	}
	for range threads {
		r.workers = append(r.workers, worker{Cursor: fsys.NewCursor(root)})
	}
	return r, nil
}

func (r *Restorer) count(e *format.Entry) error {
	if r.unsized != nil {
		r.used.Size += min(r.unsized.KnownSize(), math.MaxInt64-r.used.Size)
		r.unsized = nil
	}
	if e.HasUnknownSize() {
		r.unsized = e
		e = &format.Entry{Type: format.TypeFile}
	}
	r.used.Count(e)
	return CheckLimits(r.used, r.MaxSize, r.MaxEntries)
}

func overSize(maxSize int64) error {
	return fmt.Errorf("its files are %w of %d bytes", problem.ErrLimit, maxSize)
}

// CheckLimits reports whether totals exceed the limits that are not 0.
func CheckLimits(totals format.Totals, maxSize, maxEntries int64) error {
	switch {
	case maxSize > 0 && totals.Size > maxSize:
		return overSize(maxSize)
	case maxEntries > 0 && totals.Entries > maxEntries:
		return problem.TooManyEntries(maxEntries)
	}
	return nil
}

// Finish gives the directories their metadata, also after a failure, and
// releases everything.
func (r *Restorer) Finish() error {
	defer r.root.Close()
	failure := cmp.Or(r.rejoinAll(), r.settleWaiting())
	if !r.DryRun {
		r.finishDirs()
		r.finishDest()
	}
	for _, w := range r.workers {
		w.Close()
	}
	r.aside.Close()
	r.groups.Report()
	if failure != nil || !r.Sync || r.DryRun {
		return failure
	}
	if err := r.root.SyncAll(); !errors.Is(err, errors.ErrUnsupported) {
		return problem.At(r.dest, err)
	}
	return nil
}
