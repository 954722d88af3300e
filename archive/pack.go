package archive

import (
	"context"
	"io"
	"time"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/ingest"
	"hzip/archive/internal/report"
	"hzip/archive/internal/walk"
	"hzip/format"
)

// WalkOptions say what to take from the sources.
type WalkOptions struct {
	// Listed names further sources, which are stored under their whole paths, less
	// any leading "/" or "../".
	Listed []string
	// Stream, if not nil, is stored as one more file.
	Stream *Stream
	// Follow stores what symlinks point to, each time as a copy. A link that dangles, or
	// that leads round in a loop, is stored as a link, with a warning.
	Follow bool
	// FullPaths stores each source under its absolute path, less the leading "/". The
	// directories above it are stored too, without their other content.
	FullPaths bool
	// Exclude holds patterns in gitignore syntax, relative to each source. They
	// override the rules of git. A pattern may also be a path that leads into a source:
	// absolute, from the working directory, or from the source's name in the archive.
	Exclude []string
	// Gitignore obeys .gitignore files and .git/info/exclude.
	Gitignore bool
	// ExcludeCaches leaves out what lies beside a CACHEDIR.TAG.
	ExcludeCaches bool
	// OneFileSystem stores a directory on another device without its content. A bind
	// mount from the source's own file system is on the same device, and is entered.
	OneFileSystem bool
	// DryRun tells the Observer what would be stored, and writes nothing.
	DryRun bool
}

// PackOptions say how to pack. The zero value gives the defaults.
type PackOptions struct {
	WriteOptions
	WalkOptions
	CreateOptions // for [PackFile]
	// Reproducible makes every owner 0, and every time after Epoch equal to it.
	Reproducible bool
	Epoch        time.Time // the zero Time means the start of 1970
}

func (o *WalkOptions) plan(tally *report.Tally, sources []string, archives []fsys.ID) (*walk.Tree, error) {
	return o.planWith(walk.Options{Sources: sources, Archives: archives}, tally)
}

// planWith completes the options of a walk, and checks its sources.
func (o *WalkOptions) planWith(options walk.Options, tally *report.Tally) (*walk.Tree, error) {
	stream, err := o.Stream.plan(options.Archives)
	if err != nil {
		return nil, err
	}
	options.Stream = stream
	options.Listed = o.Listed
	options.Follow = o.Follow
	options.FullPaths = o.FullPaths
	options.Exclude = o.Exclude
	options.Gitignore = o.Gitignore
	options.ExcludeCaches = o.ExcludeCaches
	options.OneFileSystem = o.OneFileSystem
	return walk.Plan(options, &tally.Log)
}

// Pack writes an archive of the sources to w.
//
// The source "some/dir" is stored as "dir", and is followed if it is a symlink to
// a directory; ".", "dir/." and "/" stand for their content. If w is an [Output] or
// an [os.File] inside a source, it is left out.
func Pack(ctx context.Context, w io.Writer, sources []string, options PackOptions) (Summary, error) {
	return options.pack(ctx, w, sources, filesWritten(w))
}

// PackFile is [Pack] to a new file, which appears only when it is complete.
func PackFile(ctx context.Context, name string, sources []string, options PackOptions) (Summary, error) {
	if options.DryRun {
		place, err := placeOf(name, options.Remote)
		if err != nil {
			return Summary{}, err
		}
		return options.pack(ctx, io.Discard, sources, place.LocalFiles())
	}
	out, err := CreateContext(ctx, name, options.CreateOptions)
	if err != nil {
		return Summary{}, err
	}
	summary, err := Pack(ctx, out, sources, options)
	return summary, out.Finish(err)
}

func (o *PackOptions) pack(ctx context.Context, w io.Writer, sources []string, archives []fsys.ID) (Summary, error) {
	tally := newTally(o.Observer)
	tree, err := o.planWith(walk.Options{Sources: sources, Archives: archives, Reproducible: o.Reproducible}, tally)
	if err != nil {
		return sumUp(tally, err)
	}
	if o.DryRun {
		return sumUp(tally, ingest.DryRun(ctx, tree, o.Threads, tally))
	}
	if out, ok := w.(*Output); ok {
		tree.ArchiveName = out.update.Name()
	}
	defer o.measure(ctx, tally, sources, archives)()
	var adjust func(*format.Entry)
	if o.Reproducible {
		adjust = ingest.Reproducible(formatTime(o.Epoch))
	}
	writer, err := o.startWith(tree.PreambleFeatures(), w, tally, adjust)
	if err != nil {
		return sumUp(tally, err)
	}
	err = writer.AddTree(ctx, tree, nil)
	if err == nil {
		err = flush(ctx, writer)
	}
	return finish(writer, tree.Features(), err)
}
