package ingest

import (
	"cmp"
	"context"

	"hzip/archive/internal/dedup"
	"hzip/archive/internal/frames"
	"hzip/archive/internal/fsys"
	"hzip/archive/internal/indexer"
	"hzip/archive/internal/parity"
	"hzip/archive/internal/pipeline"
	"hzip/archive/internal/report"
	"hzip/archive/internal/storage"
	"hzip/archive/internal/walk"
	"hzip/format"
)

// Start begins a snapshot. The Writer must be closed.
func Start(options Options) (*Writer, error) {
	if !options.Coding.RunsOnly() {
		options.Output.Features |= format.Format2
	}
	w := &Writer{
		Options:     options,
		log:         &options.Tally.Log,
		pool:        pipeline.StartFor(options.Threads, options.Coding.Memory()),
		failed:      map[string]bool{},
		fileSystems: map[uint64]fsys.FileSystem{},
		writtenBack: map[uint64]bool{},
	}
	if err := w.startWorkers(); err != nil {
		w.Close()
		return nil, err
	}
	if err := w.startRun(); err != nil {
		w.Close()
		return nil, err
	}
	w.log.Unread = func(path string) { w.AddGap(format.Gap{Path: path}) }
	return w, nil
}

// StartFolder is Start for the first snapshot of a new folder, in place of Output.To. It lists
// its chunks, as everything in a folder does, and leaves the commit to the caller.
func StartFolder(update storage.PartedUpdate, options Options) (_ *Writer, err error) {
	ctx := context.Background()
	key := options.Output.Key
	if options.Folder, err = indexer.BeginFolder(ctx, update, nil, key, options.Output.Recovery); err != nil {
		return nil, err
	}
	if options.History, err = dedup.New(ctx, dedup.Options{Key: key, IgnoreInode: true}); err != nil {
		return nil, err
	}
	options.Output = options.Folder.Output(key)
	options.Output.Features |= format.Packed
	return Start(options)
}

func (w *Writer) startWorkers() error {
	w.finders = make([]walk.Finder, w.pool.Threads())
	w.workers = make([]worker, w.pool.Threads())
	for i := range w.workers {
		encoder, err := w.Coding.NewEncoder()
		if err != nil {
			return err
		}
		w.workers[i].encoder = encoder
		w.blockSize = min(encoder.BlockSize(), w.mostWithFullParity())
		if w.History != nil {
			w.workers[i].cutter = w.History.Scheme.NewCutter()
			// A part of a large file hands its last chunk on to the next.
			w.blockSize = max(w.blockSize, 3*dedup.MaxChunkSize)
		}
	}
	shape := usualShape
	if w.blockSize > format.MaxBlockSize {
		shape = largeShape
		w.fillsBlocks = true
	}
	w.BatchFiles = cmp.Or(w.BatchFiles, shape.batchFiles)
	w.loading = pipeline.NewStage(w.pool, shape.loadDepth, w.load, w.place)
	w.encoding = pipeline.NewStage(w.pool, shape.encodeDepth, w.encode, w.write)
	w.storing = pipeline.NewStage(w.pool, shape.storeDepth, store, w.retire)
	return nil
}

// mostWithFullParity keeps a large block within a stripe, which never ends inside a frame.
func (w *Writer) mostWithFullParity() int {
	recovery := w.Output.Recovery
	if w.Folder != nil {
		recovery = w.Folder.Root.Recovery
	}
	return parity.LargestBlock(recovery)
}

func (w *Writer) startRun() error {
	encoder, err := indexer.NewEncoder(w.Coding)
	if err != nil {
		return err
	}
	w.indexer = indexer.New(encoder, w.History != nil)
	if w.History != nil {
		w.indexer.Resume(w.History.Base())
	}
	w.indexer.WriteTo(w.Folder)
	w.position = w.indexer.ContentEnd()
	if w.out, err = frames.NewWriter(w.Output); err != nil {
		return err
	}
	w.indexer.Start(w.out)
	return nil
}

// AddGap makes the snapshot partial. What cannot be read does so by itself.
func (w *Writer) AddGap(gap format.Gap) { w.gaps.Add(gap) }

// Gaps returns where the snapshot is partial, as far as it has been flushed.
func (w *Writer) Gaps() []format.Gap { return w.gaps.Sorted() }

// Commit writes what is left, the index and the footer. It completes m.
func (w *Writer) Commit(m *format.Manifest) error {
	if err := w.Flush(); err != nil {
		return err
	}
	gaps := w.Gaps()
	if len(gaps) > 0 {
		m.Features |= format.Partial
		w.indexer.SetGaps(gaps)
	}
	if w.History != nil {
		w.indexer.SetBad(w.History.Bad())
	}
	if w.out.Features&format.Format2 != 0 {
		m.Run = cmp.Or(m.Run, new(format.Run))
		indexer.RecordCoding(m.Run, w.Coding)
		m.Run.Repeated = w.repeated
	}
	if w.out.Key == nil {
		if err := w.Tally.Protect(w.Restricter); err != nil {
			return err
		}
	}
	if _, err := w.indexer.Commit(m); err != nil {
		return err
	}
	w.Tally.Partial = len(gaps) > 0
	return nil
}

// Written returns the length of the run so far.
func (w *Writer) Written() int64 { return w.out.End() - w.out.Offset }

// Close stops the threads, and closes the files that a failed run left open. It does not commit.
func (w *Writer) Close() {
	w.pool.Close()
	for _, l := range w.reading {
		l.handle.Release()
	}
	w.reading = nil
	closeAll(w.finders)
}

// DryRun tells the tally what would be stored of a tree.
func DryRun(ctx context.Context, tree *walk.Tree, threads int, tally *report.Tally) error {
	pool := pipeline.Start(threads)
	finders := make([]walk.Finder, pool.Threads())
	defer closeAll(finders)
	defer pool.Close()
	return tree.Walk(ctx, pool, finders, func(item *walk.Item) error {
		tally.Done(&item.Entry)
		return nil
	})
}

func closeAll(finders []walk.Finder) {
	for i := range finders {
		finders[i].Close()
	}
}

// Reproducible returns an Options.Adjust that takes out what differs between copies of a
// tree: it makes every owner 0, and every time after epoch equal to it.
func Reproducible(epoch format.Time) func(*format.Entry) {
	return func(e *format.Entry) {
		e.Owner = format.Owner{}
		e.Accounts = nil
		e.Linked = false // it also reflects names outside the sources
		if cmp.Or(cmp.Compare(e.Mtime.Sec, epoch.Sec), cmp.Compare(e.Mtime.Nsec, epoch.Nsec)) > 0 {
			e.Mtime = epoch
		}
	}
}
