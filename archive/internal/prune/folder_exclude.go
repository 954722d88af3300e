package prune

// In a folder, taking paths out is two steps. This file is the first: it gives every kept
// snapshot a new index, under its own number, and commits those together. The old indexes and
// the excluded data are then dead, and an ordinary prune that tolerates nothing dead frees them.

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"hzip/archive/internal/content"
	"hzip/archive/internal/dedup"
	"hzip/archive/internal/frames"
	"hzip/archive/internal/index"
	"hzip/archive/internal/indexer"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/storage"
	"hzip/format"
)

func (p *pruner) indexAgain(ctx context.Context, lock storage.Lock, x *exclusion, live content.Spans) (err error) {
	old := p.old
	history, err := dedup.New(ctx, dedup.Options{Key: old.Key, Archive: old})
	if err != nil {
		return err
	}
	if err := checkListed(ctx, old, history.Base().BlockTables, live); err != nil {
		return problem.At(p.place.Name(), err)
	}

	update, err := lock.Append(ctx, lock.Size())
	if err != nil {
		return err
	}
	defer func() { err = problem.Also(err, update.Abort()) }()
	parted, ok := update.(storage.PartedUpdate)
	if !ok {
		return errors.New("internal error: the update of a folder has no parts")
	}
	folder, err := indexer.BeginFolder(ctx, parted, old.Folder.Root, old.Key, old.Recovery)
	if err != nil {
		return err
	}
	if folder.Root.Removed, err = p.ledger.AfterRemoving(ctx, p.Removed); err != nil {
		return err
	}
	folder.Root.Removed.PurgeDue = true
	folder.Keep(nil)
	encoder, err := indexer.NewEncoder(effort{Level: 1})
	if err != nil {
		return err
	}
	builder := indexer.New(encoder, true)
	builder.Resume(history.Base())
	builder.SetBad(history.Bad())
	builder.WriteTo(folder)

	for _, s := range p.Kept {
		out, err := frames.NewWriter(folder.Output(old.Key))
		if err != nil {
			return err
		}
		builder.Start(out)
		if err := p.indexWithout(ctx, builder, s, x); err != nil {
			return err
		}
	}
	if err := update.Commit(ctx, nil); err != nil {
		return err
	}
	p.Committed = true
	p.PurgeDue = true
	return nil
}

// checkListed makes sure that the tables which all snapshots are about to get list their content.
func checkListed(ctx context.Context, old *index.Archive, tables []format.TableRow, live content.Spans) error {
	var listed content.Collector
	for _, table := range tables {
		rows, err := old.BlockTable(ctx, table)
		if err != nil {
			return err
		}
		for _, row := range rows {
			listed.Add(row.Span)
		}
	}
	all := listed.Spans()
	for _, span := range live {
		if !all.Covers(span) {
			return fmt.Errorf("its latest tables lack position %d; prune it once with --max-unused 0%% first", all.Outside(span)[0].Start)
		}
	}
	return nil
}

func (p *pruner) indexWithout(ctx context.Context, builder *indexer.Builder, s *index.Snapshot, x *exclusion) error {
	m, err := x.indexAgain(ctx, builder, p.ledger, s, builder.Add)
	if err != nil {
		return err
	}
	m.Run = new(*s.Run) // the blocks stay as they were coded
	_, err = builder.Commit(m)
	return err
}

// purge frees the data of excluded paths. The root says that this is due until it is done, so
// whichever prune comes next finishes it. It takes two prunes: the first leaves the old chunk
// tables dead, and their ids are hashes of the excluded data.
func (p *pruner) purge(ctx context.Context) error {
	options := Options{Location: p.Location, LeastStep: p.LeastStep, Identities: p.old.Key.Identities(), Threads: p.Threads, Progress: p.Progress}
	options.Log = new(problem.Log) // the first prune has reported what these would
	for _, isLast := range []bool{false, true} {
		again := &pruner{Options: options, place: p.place, endsPurge: isLast}
		err := again.prune(ctx)
		p.NewSize = cmp.Or(again.NewSize, p.NewSize)
		if err != nil {
			return fmt.Errorf("the paths are gone from the snapshots, but some of their data is still stored: %w", err)
		}
	}
	p.PurgeDue = false
	return nil
}

// endPurge records that no dead data is left, unless a damaged part has kept some.
func (f *folderPruner) endPurge() error {
	for _, fault := range f.survey.Faults {
		if f.parts[fault.Part.Name].dead > 0 {
			return problem.At(f.place.Name(), fault.Err)
		}
	}
	f.folder.Root.Removed.PurgeDue = false
	return f.commit(nil)
}
