// Package extract is the read pipeline: a source's entries in, checked data out
// to a sink.
//
// The calling thread cuts the entries into jobs of about a block. Workers decode,
// write and hash, and jobs are committed in order. A file of modest size stays
// within one job however many blocks it has, since file systems let only one
// thread at a time write to a file.
package extract

import (
	"context"
	"errors"
	"io"
	"slices"

	"hzip/archive/internal/content"
	"hzip/archive/internal/match"
	"hzip/archive/internal/pipeline"
	"hzip/archive/internal/problem"
	"hzip/format"
)

// Source yields entries, and the data of the current one.
type Source interface {
	Next() (*format.Entry, error)
	// Piece gives io.EOF after the last piece. Its block is held until the next call.
	Piece() (content.Piece, error)
	// Keep prepares for the current entry to be recalled. Unless always is set, that
	// is needed only if hard links may name it.
	Keep(always bool)
	// Recall makes an earlier entry current, or gives fs.ErrNotExist.
	Recall(path string) (*format.Entry, error)
	Seekable() bool
	// Finish makes the checks that must wait until all data has been read.
	Finish(pool *pipeline.Pool) error
}

// Options say how to read. Its functions may be nil.
type Options struct {
	Pool   *pipeline.Pool
	Log    *problem.Log
	Select *match.Selection
	// Parents adds the directories above what is selected.
	Parents bool
	// Ordered makes all calls to targets on the calling thread, in order.
	Ordered bool
	// ByBlocks lets files be written, and be done, in the order of their data. The sink still
	// begins them in their own order.
	ByBlocks bool
	// CopiesLinks turns every hard link into a copy of its target.
	CopiesLinks bool
	// Marked is how grave it is that a file was stored as changed or incomplete.
	Marked problem.Severity

	Done     func(*format.Entry) // hears of each sound entry that counts
	Progress func(bytes int64)
	// WithoutHoles keeps the holes of sparse files from Progress.
	WithoutHoles bool
}

// Pipeline reads one source, once.
type Pipeline struct {
	Options
	source Source

	sink     Sink
	linker   Linker   // the sink, if it is one
	replacer Replacer // likewise

	plan
	stage   *pipeline.Stage[*job]
	job     *job            // the one being filled
	spare   []step          // the memory of a committed job, for the next one
	pending []*file         // begun and not done, oldest first
	parents []*format.Entry // the unselected directories above the last entry
}

// New returns a pipeline that reads source.
func New(source Source, options Options) *Pipeline {
	p := &Pipeline{Options: options, source: source, job: new(job)}
	if p.ByBlocks {
		p.planner, _ = source.(Planner)
	}
	p.stage = pipeline.NewStage(p.Pool, stageDepth, p.work, p.commit)
	return p
}

var errAbandoned = errors.New("the run was abandoned")

// Run passes every selected entry to sink, and closes the pool. It closes every target
// that was begun, even after a failure.
func (p *Pipeline) Run(ctx context.Context, sink Sink) error {
	p.sink = sink
	p.linker, _ = sink.(Linker)
	p.replacer, _ = sink.(Replacer)

	err := p.readAll(ctx)
	p.Pool.Close()
	for _, f := range p.pending {
		if !f.closed {
			_ = f.target.Close(pipeline.Caller, errAbandoned) // err is the failure to report
		}
	}
	for _, f := range slices.Concat(p.files, p.links) {
		_ = f.target.Close(pipeline.Caller, errAbandoned)
	}
	return err
}

func (p *Pipeline) readAll(ctx context.Context) error {
	if err := p.offerAll(ctx); err != nil {
		if ctx.Err() == nil {
			_ = p.drain(ctx) // what was read before the failure is still good
		}
		return err
	}
	if err := p.drain(ctx); err != nil {
		return err
	}
	return p.source.Finish(p.Pool)
}

func (p *Pipeline) offerAll(ctx context.Context) error {
	for {
		e, err := p.source.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := p.offer(ctx, e); err != nil {
			return err
		}
	}
}
