package archive

import (
	"cmp"
	"context"
	"errors"

	"hzip/archive/internal/extract"
	"hzip/archive/internal/index"
	"hzip/archive/internal/opened"
	"hzip/archive/internal/owner"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/restore"
	"hzip/archive/internal/walked"
	"hzip/format"
)

// DamagedSuffix ends the name under which [Unpack] saves what is left of a file.
const DamagedSuffix = restore.DamagedSuffix

// ErrSymlinkKept marks the warning that [Unpack] has not restored an entry, since its place has
// a symlink that the backup went through. Give the link's target as the destination instead.
var ErrSymlinkKept = restore.ErrSymlinkKept

// Verb says what [Unpack] does to a name.
type Verb uint8

// The verbs. To mend is to set the metadata of what is there.
const (
	VerbCreate  = Verb(restore.Create)
	VerbReplace = Verb(restore.Replace)
	VerbMend    = Verb(restore.Mend)
	VerbDelete  = Verb(restore.Delete)
)

// String returns "create", "replace", "mend" or "delete".
func (v Verb) String() string { return nameOf(v, "", "create", "replace", "mend", "delete") }

// Action is one change that [Unpack] makes.
type Action struct {
	Path string // below the destination
	Verb Verb
	// Fields names what differed, as in a [Difference], as far as that was compared.
	Fields []string
}

func actionsTo(hear func(Action)) func(restore.Action) {
	if hear == nil {
		return nil
	}
	return func(a restore.Action) { hear(Action{Path: a.Path, Verb: Verb(a.Verb), Fields: a.Fields}) }
}

// UnpackOptions say how to unpack. The zero value gives the defaults.
type UnpackOptions struct {
	ReadOptions
	Selection
	// Strip drops that many leading names from each path.
	Strip int

	// A name that exists is kept, with a warning that wraps [io/fs.ErrExist], unless
	// one of these is set. Directories are merged into. The other names of a kept file
	// become links to it if it is as stored, and otherwise a file of their own, with a warning.
	Overwrite, SkipExisting bool
	// Update is Overwrite for only what differs. It compares content byte for byte. A file
	// whose content is equal stays, and gets the stored metadata; it is replaced all the same
	// if that would change it under another name too.
	Update bool
	// Delete removes the names that the archive lacks, after the last entry. It acts inside
	// directories that have an entry, and in dest itself only if the archive was made of a
	// directory's whole content and Strip is 0. It spares what was excluded from the snapshot
	// or is not selected, the archive, mount points, and where the snapshot is partial.
	// After any damage it removes nothing.
	// It does not imply Update.
	Delete bool
	// Keep names further files that Delete must not remove, such as the archive's key.
	Keep []string
	// DryRun changes nothing. Action hears what would be done.
	DryRun bool
	// Action, if set, hears of each change to dest, on the goroutine that made the call.
	Action func(Action)

	// NoOwner has root restore only what other users can: no owners, set-id bits,
	// devices, or xattrs of the system's own.
	NoOwner bool
	// NumericOwner goes by ids even where this system knows the names, for owners and
	// for the accounts in ACLs.
	NumericOwner bool

	// Ungrouped makes a [Problem] of each entry whose metadata the destination refuses.
	// Otherwise like refusals, which tend to hit every entry, make one with a count.
	Ungrouped bool

	// KeepDamaged saves what is left of a broken file; see [DamagedSuffix].
	KeepDamaged bool
	// Sync makes everything durable before returning.
	Sync bool

	// MaxSize limits the total size of the files, holes included, and MaxEntries the
	// number of names created. 0 means no limit.
	MaxSize, MaxEntries int64
}

// Unpack restores entries below the directory dest, creating it if need be. It
// writes nothing outside dest or through a symlink. A file gets its name only once
// it is whole and has passed its checksum; past damage, the rest is restored.
//
// If it creates dest, and the archive is a directory's content or Strip leaves the content of
// one directory, dest gets that directory's metadata. See also [ErrOtherSeries].
func Unpack(ctx context.Context, source Source, dest string, options UnpackOptions) (Summary, error) {
	switch {
	case options.Overwrite && options.SkipExisting:
		return Summary{}, errors.New("existing files cannot be both overwritten and skipped")
	case options.Update && (options.Overwrite || options.SkipExisting):
		return Summary{}, errors.New("existing files cannot be both updated and overwritten or skipped")
	case options.Strip < 0 || options.MaxSize < 0 || options.MaxEntries < 0:
		return Summary{}, errors.New("a count or a limit is negative")
	}
	pick := options.compile()
	if m := source.opened().Manifest(); m != nil && pick == nil && options.Strip == 0 {
		if err := restore.CheckLimits(m.Totals, options.MaxSize, options.MaxEntries); err != nil {
			return Summary{}, err
		}
	}
	if err := options.checkSeries(ctx, source, dest); err != nil {
		return Summary{}, err
	}
	request := index.Request{Want: pick.WantsPage, MaxEntries: options.MaxEntries}
	r := reading{source: source.opened(), tally: newTally(options.Observer)}
	defer measureEntries(ctx, r.tally, source, options.compile())()
	log := &r.tally.Log
	var doubts doubts
	if options.Delete {
		log = doubts.watch(log)
	}
	var err error
	r.entries, err = r.source.Begin(ctx, log, opened.Request{Request: request, Audit: pick == nil})
	if err != nil {
		return sumUp(r.tally, err)
	}
	links, err := linksOf(ctx, r.source)
	if err != nil {
		return sumUp(r.tally, err)
	}
	p := r.pipeline(options.Threads, extract.Options{Select: pick, Parents: true, ByBlocks: true, Marked: problem.Warning})
	defer p.Pool.Close()
	sink, err := restore.New(dest, restore.Options{
		Overwrite:    options.Overwrite || options.Update,
		Update:       options.Update,
		Delete:       options.Delete,
		DryRun:       options.DryRun,
		OnAction:     actionsTo(options.Action),
		SkipExisting: options.SkipExisting,
		Strip:        options.Strip,
		Policy:       owner.NewPolicy(options.NoOwner, options.NumericOwner),
		KeepDamaged:  options.KeepDamaged,
		Sync:         options.Sync,
		MaxSize:      options.MaxSize,
		MaxEntries:   options.MaxEntries,
		Protect:      r.source.LocalFiles(),
		Links:        links,
		Log:          &r.tally.Log,
		Ungrouped:    options.Ungrouped,
		Interrupted:  ctx.Err,
	}, p.Pool.Threads())
	if err != nil {
		return sumUp(r.tally, err)
	}
	err = p.Run(ctx, sink)
	if err == nil && options.Delete && pick.Unmatched() == nil {
		err = options.deleteExtras(ctx, source, dest, sink, &r.tally.Log, doubts)
	}
	setTop(ctx, r.source, sink)
	err = cmp.Or(err, sink.Finish())
	opened.NotePartial(ctx, r.source, r.tally)
	return r.end(pick, err)
}

func labelsOf(source opened.Source) format.Labels {
	if m := source.Manifest(); m != nil {
		return m.Labels()
	}
	return format.Labels{}
}

func linksOf(ctx context.Context, source opened.Source) (walked.Links, error) {
	record, err := opened.WalkOf(ctx, source)
	if err != nil && !problem.IsDamage(err) {
		return walked.Links{}, err
	}
	return walked.LinksOf(record, source.Manifest()), nil
}

// setTop follows the reading, since a pipe tells of its top directory last.
func setTop(ctx context.Context, source opened.Source, sink *restore.Restorer) {
	record, _ := opened.WalkOf(context.WithoutCancel(ctx), source) // after an error it says that all is lost
	if record == nil {
		return
	}
	m := source.Manifest()
	mayBeRooted := m == nil || m.Features&format.Rooted != 0
	sink.SetTop(record.Top, mayBeRooted && record.RulesLost)
}
