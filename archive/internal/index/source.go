package index

import (
	"context"
	"errors"
	"io"
	"math"

	"hzip/archive/internal/content"
	"hzip/archive/internal/frames"
	"hzip/archive/internal/pipeline"
	"hzip/archive/internal/problem"
	"hzip/format"
)

// Source feeds a snapshot's entries and their data to the read pipeline.
type Source struct {
	ctx      context.Context
	snapshot *Snapshot
	log      *problem.Log
	cursor   *Cursor
	tree     *Tree
	audit    *audit
	cache    content.Cache
	rest     content.Rest
	ordinal  int64
	read     map[int64]bool // the blocks handed out, by offset
}

// Source returns the entries of the pages that want accepts, as Entries does.
// With thorough it also checks every other byte that the snapshot's run wrote.
func (s *Snapshot) Source(ctx context.Context, log *problem.Log, want func(format.PageRow) bool, thorough bool) (*Source, error) {
	source := &Source{ctx: ctx, snapshot: s, log: log, cursor: s.Entries(ctx, want), ordinal: math.MaxInt64, read: map[int64]bool{}}
	if s.Features&format.Deduplicated != 0 || s.Salvaged {
		source.cache.Limit = cacheLimit
	}
	var err error
	if thorough {
		source.audit, err = newAudit(ctx, s)
	}
	return source, err
}

// Next returns the next entry, or io.EOF.
func (s *Source) Next() (*format.Entry, error) {
	for {
		e, err := s.cursor.Next()
		if frames.IsDamage(err) {
			s.log.Add(problem.Damage, "", err)
			s.audit.stopComparing()
			continue
		}
		if err != nil {
			return nil, err
		}
		s.rest, s.ordinal = content.RestOf(e.Extents), s.cursor.Ordinal()
		return e, s.audit.compare(e)
	}
}

// Piece returns the next piece of the entry's data, or io.EOF.
func (s *Source) Piece() (content.Piece, error) {
	if s.rest.Empty() {
		return content.Piece{}, io.EOF
	}
	position := s.rest.Position()
	var later *content.Block
	block, err := s.cache.Get(position, func() (*content.Block, error) {
		row, ok, err := s.snapshot.BlockFrom(s.ctx, position)
		if !ok {
			return nil, err
		}
		if row.Start > position {
			later = &content.Block{Span: row.Span}
			return nil, nil
		}
		s.read[row.Frame.Offset] = true
		return s.snapshot.Archive.NewBlock(row), nil
	})
	if block == nil {
		return s.rest.Take(later), err
	}
	block.Release() // the cache holds it until the next call
	return s.rest.Take(block), nil
}

// Keep has nothing to do: every entry can be recalled.
func (*Source) Keep(bool) {}

// Seekable reports that Recall finds any entry.
func (*Source) Seekable() bool { return true }

// Recall makes current the entry that path named just before the current one,
// or at the end if Next has not been called.
func (s *Source) Recall(path string) (e *format.Entry, err error) {
	if s.tree == nil {
		if s.tree, err = s.snapshot.Tree(s.ctx); err != nil {
			return nil, err
		}
	}
	if e, err = s.tree.Resolve(path, s.ordinal); err == nil {
		s.rest = content.RestOf(e.Extents)
	} else if lost := s.tree.Lost(); lost != nil {
		err = lost
	}
	return e, err
}

// Finish completes a thorough reading, once the pipeline has drained.
func (s *Source) Finish(pool *pipeline.Pool) error {
	if s.audit == nil {
		return nil
	}
	if err := s.audit.finish(); err != nil {
		return err
	}
	type check struct {
		row format.BlockRow
		err error
	}
	stage := pipeline.NewStage(pool, 4, func(_ int, c *check) {
		block := s.snapshot.Archive.NewBlock(c.row)
		defer block.Release()
		if _, err := block.Bytes(); !frames.IsDamage(err) {
			c.err = err
		}
	}, func(c *check) error { return c.err })
	for row, err := range s.snapshot.Blocks(s.ctx, s.audit.firstPosition) {
		if err == nil && row.Frame.Offset >= s.snapshot.Start && !s.read[row.Frame.Offset] {
			err = stage.Submit(&check{row: row})
		}
		if err != nil {
			return errors.Join(err, stage.Drain())
		}
	}
	return stage.Drain()
}
