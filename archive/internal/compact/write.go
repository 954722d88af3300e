package compact

import (
	"context"
	"io"

	"hzip/archive/internal/frames"
	"hzip/archive/internal/indexer"
	"hzip/archive/internal/pipeline"
	"hzip/codec"
	"hzip/format"
)

type copier struct {
	*Plan
	ctx      context.Context
	index    *indexer.Builder
	out      *frames.Writer
	encoders []*codec.Encoder
	stage    *pipeline.Stage[*job]
	job      *job
	copied   int64 // the old position up to which content has been copied
}

// Write writes the new archive, under the same key and with the same parity.
// Each snapshot is a run, with its pages ahead of its blocks in place of headers.
func (p *Plan) Write(ctx context.Context, w io.Writer, pool *pipeline.Pool) error {
	level := 1
	if p.usesZstd {
		level = 2
	}
	c := &copier{Plan: p, ctx: ctx}
	for range pool.Threads() {
		encoder, err := codec.NewEncoder(codec.Auto, level)
		if err != nil {
			return err
		}
		c.encoders = append(c.encoders, encoder)
	}
	c.index, c.stage = indexer.New(c.encoders[pipeline.Caller], true), pipeline.NewStage(pool, 2, c.encode, c.write)
	old := p.latest.Archive
	out := frames.Output{To: w, Features: format.Deduplicated, Lock: old.Lock, Recovery: old.Recovery}
	var previous format.Twin
	for i, s := range p.kept {
		var err error
		if c.out, err = frames.NewWriter(out); err != nil {
			return err
		}
		c.index.Start(c.out)
		var end int64
		err = eachEntry(ctx, s, nil, func(e *format.Entry) error {
			extents := e.Extents
			e.Extents = nil
			for _, x := range extents {
				span, _ := p.move(x.Span)
				e.AddExtent(x.Offset, span)
				end = max(end, x.End())
			}
			return c.index.Add(e)
		})
		if err == nil {
			err = c.index.EndPage()
		}
		if err == nil {
			err = inSnapshot(s, c.copyBlocks(end))
		}
		if err == nil && i == len(p.kept)-1 {
			err = c.copyChunks()
		}
		if err == nil {
			previous, err = c.index.Commit(&format.Manifest{Features: s.Features, Number: s.Number, Time: s.Time, Previous: previous})
		}
		if err != nil {
			return err
		}
		out.Offset = c.out.End()
	}
	return nil
}

// copyChunks lists the live chunks. Only the latest snapshot's list is ever read.
func (c *copier) copyChunks() error {
	catalog, err := c.latest.Catalog(c.ctx)
	if catalog == nil {
		return err
	}
	for _, table := range catalog.ChunkTables {
		rows, err := indexer.ChunkRows(c.latest.Archive.File, table)
		if err != nil {
			return err
		}
		for _, row := range rows {
			var live bool
			if row.Span, live = c.move(row.Span); live {
				if err := c.index.AddChunk(row); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
