package archive

import (
	"context"

	"hzip/archive/internal/compare"
	"hzip/archive/internal/extract"
	"hzip/archive/internal/index"
	"hzip/archive/internal/opened"
	"hzip/archive/internal/owner"
	"hzip/archive/internal/problem"
	"hzip/format"
)

// Change says how a path differs.
type Change uint8

// The changes, going from the archive to what it is compared with.
const (
	Added   = Change(compare.Added)
	Removed = Change(compare.Removed)
	Changed = Change(compare.Changed)
)

// String returns "added", "removed" or "changed".
func (c Change) String() string { return nameOf(c, "", "added", "removed", "changed") }

// Difference is one path that differs.
type Difference struct {
	Path   string
	Change Change
	// Fields names what is Changed: "type", or some of "content", "size", "link",
	// "device", "mode", "owner", "mtime" and "xattrs".
	Fields []string
}

// DiffOptions say what to compare. The zero value gives the defaults.
type DiffOptions struct {
	ReadOptions
	// Exclude holds patterns in gitignore syntax, relative to the archive's root.
	Exclude []string
	// NoOwner and NumericOwner are as in [UnpackOptions].
	NoOwner, NumericOwner bool
}

// Diff compares dir, byte for byte, with what unpacking into it would give, and calls
// visit for each difference, in the order of the paths. Names that lie beside the archive's top entries
// are additions only if the archive was made of a directory's whole content. That directory
// itself has the path ".".
func Diff(ctx context.Context, source Source, dir string, options DiffOptions, visit func(Difference) error) (Summary, error) {
	var snapshot *index.Snapshot
	if a, ok := source.(*Archive); ok {
		snapshot = a.snapshot.Chosen
	}
	pick := compare.ExcludesInDir(ctx, options.Exclude, snapshot, dir)
	defer measureEntries(ctx, newTally(options.Observer), source, compare.ExcludesInDir(ctx, options.Exclude, snapshot, dir))()
	r, err := startReading(ctx, source, options.Observer, opened.Request{Request: index.Request{Want: pick.WantsPage}, Audit: pick == nil})
	if err != nil {
		return sumUp(r.tally, err)
	}
	p := r.pipeline(options.Threads, extract.Options{Select: pick, Marked: problem.Notice})
	defer p.Pool.Close()
	policy := owner.NewPolicy(options.NoOwner, options.NumericOwner)
	how := compare.Options{Policy: policy, Select: pick, Ignore: r.source.LocalFiles(), Log: &r.tally.Log, TimeStep: timeStepOf(source)}
	sink, err := compare.OpenDir(ctx, dir, how, p.Pool.Threads())
	if err != nil {
		return sumUp(r.tally, err)
	}
	defer sink.Release()
	if err = p.Run(ctx, sink); err == nil {
		err = differences(ctx, r.source, sink, visit)
	}
	opened.NotePartial(ctx, r.source, r.tally)
	return r.end(pick, err)
}

// differences follows the reading, since a pipe tells last how its tree was walked.
func differences(ctx context.Context, source opened.Source, sink *compare.Dir, visit func(Difference) error) error {
	record, err := opened.WalkOf(ctx, source)
	if err != nil && !problem.IsDamage(err) {
		return err
	}
	m := source.Manifest()
	return sink.Differences(ctx, m != nil && m.Features&format.Rooted != 0, record, reportTo(visit))
}

func reportTo(visit func(Difference) error) func(compare.Difference) error {
	return func(d compare.Difference) error { return visit(Difference{d.Path, Change(d.Change), d.Fields}) }
}

// DiffArchives is [Diff] from one snapshot to another, of the same
// archive or not. It compares content by size and checksum, and so reads no data.
// What a partial snapshot could not read is neither removed nor added: it is a warning.
func DiffArchives(ctx context.Context, from, to *Archive, options DiffOptions, visit func(Difference) error) (Summary, error) {
	tally := newTally(options.Observer)
	return sumUp(tally, compare.Snapshots(ctx, from.snapshot, to.snapshot, options.Exclude, &tally.Log, reportTo(visit)))
}
