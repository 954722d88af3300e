package prune

import (
	"context"
	"io"

	"hzip/archive/internal/content"
	"hzip/archive/internal/frames"
	"hzip/archive/internal/index"
	"hzip/archive/internal/indexer"
	"hzip/archive/internal/pipeline"
	"hzip/format"
)

type copier struct {
	*plan
	ctx      context.Context
	index    *indexer.Builder
	out      *frames.Writer
	encoders []encoders // for each worker
	stage    *pipeline.Stage[*job]
	job      *job
	copied   int64  // the old position up to which content has been copied
	greatest effort // of the blocks in the current run
	repeated int64  // bytes that are taken out of them as repeats
	previous format.Twin
}

// writeTo writes the new archive, under the same key and with the same parity.
// Each snapshot is a run, with its pages ahead of its blocks in place of headers.
func (p *plan) writeTo(ctx context.Context, w io.Writer, pool *pipeline.Pool) error {
	c := &copier{plan: p, ctx: ctx}
	for range pool.Threads() {
		c.encoders = append(c.encoders, encoders{})
	}
	c.stage = pipeline.NewStage(pool, 2, c.encode, c.write)

	last := p.kept[len(p.kept)-1]
	encoder, err := indexer.NewEncoder(p.effortOf(last))
	if err != nil {
		return err
	}
	c.index = indexer.New(encoder, true)

	out := frames.Output{To: w, Features: format.Deduplicated | format.Format2, Key: p.old.Key, Recovery: p.old.Recovery}
	for _, s := range p.kept {
		if c.out, err = frames.NewWriter(out); err != nil {
			return err
		}
		if err := c.copySnapshot(s, s == last); err != nil {
			return err
		}
		out.Offset = c.out.End()
	}
	return nil
}

func (c *copier) copySnapshot(s *index.Snapshot, isLast bool) error {
	defer s.Forget()
	c.index.Start(c.out)
	c.greatest = c.effortOf(s)
	c.repeated = 0
	m, end, err := c.copyEntries(s)
	if err != nil {
		return err
	}
	if err := c.copyBlocks(s, end); err != nil {
		return s.Blame(err)
	}

	m.Previous = c.previous
	indexer.RecordCoding(m.Run, c.greatest)
	m.Run.Repeated = c.repeated
	if s == c.kept[0] {
		m.Removed = c.removed
	}
	if isLast {
		if c.highest > s.Number {
			m.Run.Highest = c.highest
		}
		if err := c.copyChunks(); err != nil {
			return err
		}
	}
	c.previous, err = c.index.Commit(m)
	return err
}

// copyEntries returns the start of the new manifest, and the old position at which the entries'
// content ends.
func (c *copier) copyEntries(s *index.Snapshot) (m *format.Manifest, end int64, err error) {
	m, err = c.without.indexAgain(c.ctx, c.index, c.ledger, s, func(e *format.Entry) error {
		extents := e.Extents
		e.Extents = nil
		for _, x := range extents {
			span, _ := c.move(x.Span)
			e.AddExtent(x.Offset, span)
			end = max(end, x.End())
		}
		return c.index.Add(e)
	})
	if err != nil {
		return nil, 0, err
	}
	return m, end, c.index.EndPage()
}

// copyChunks lists the live chunks. Only the latest snapshot's list is ever read.
func (c *copier) copyChunks() error {
	catalog, err := c.latest.Catalog(c.ctx)
	if catalog == nil {
		return err
	}
	for _, table := range catalog.ChunkTables {
		rows, err := c.old.ChunkTable(c.ctx, table)
		if err != nil {
			return err
		}
		for _, row := range rows {
			moved, live := c.move(row.Span)
			if !live || content.Spans(catalog.Bad).Touches(row.Span) {
				continue
			}
			row.Span = moved
			if err := c.index.AddChunk(row); err != nil {
				return err
			}
		}
	}
	return nil
}
