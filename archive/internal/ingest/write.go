package ingest

import (
	"slices"

	"hzip/archive/internal/report"
	"hzip/codec"
	"hzip/format"
)

func (w *Writer) encode(worker int, j *job) {
	if len(j.data) == 0 {
		return
	}
	j.block.Begin(w.out.Key)
	// Growing by steps would leave twice as much behind for the collector.
	room := min(cap(j.data), max(format.MaxBlockSize, cap(j.data)/3))
	j.block.Bytes = slices.Grow(j.lead.Append(j.block.Bytes), room)
	start := len(j.block.Bytes)
	j.block.Bytes, j.err = w.workers[worker].encoder.Append(j.block.Bytes, j.data, j.parts)
	if j.err != nil {
		return
	}
	j.repeated = codec.Repeated(j.block.Bytes[start:], len(j.data))
	j.err = j.block.Finish(format.FrameBlock)
}

// write lays a job's frames out, and indexes its entries.
func (w *Writer) write(j *job) error {
	if j.err != nil {
		return j.err
	}
	j.passOnCodecs()
	for f, pieces := range j.filesWithPieces() {
		if err := w.noteCodecs(j, f, pieces); err != nil {
			return err
		}
	}
	writeFrames := w.writeBatch
	if j.large != nil {
		writeFrames = w.writePart
	}
	if err := writeFrames(j); err != nil {
		return err
	}
	if w.SavesContent && w.indexer.IsSaveDue() {
		w.indexer.SetBad(w.History.Bad())
		if err := w.indexer.SaveContent(); err != nil {
			return err
		}
	}
	if j.finishBlock == nil {
		return w.retire(j)
	}
	return w.storing.Submit(j)
}

func store(_ int, j *job) { j.err = j.finishBlock() }

func (w *Writer) retire(j *job) error {
	err := j.err
	w.recycle(j)
	return err
}

// codecTally counts a file's bytes by codec.
type codecTally [8]int64

func (t *codecTally) most() uint8 { return uint8(slices.Index(t[:], slices.Max(t[:]))) }

// noteCodecs labels the file with the codec that holds most of it, and records
// its new chunks.
func (w *Writer) noteCodecs(j *job, f *file, pieces []piece) error {
	if len(pieces) == 0 {
		return nil
	}
	tally := new(codecTally)
	if j.large != nil {
		tally = &j.large.codecs
	}
	for _, p := range pieces {
		if !p.isNew {
			tally[w.History.Codec(p.id)] += int64(p.size)
			continue
		}
		row := format.ChunkRow{ID: p.id, Span: format.Span{Start: p.start, Length: int64(p.size)}, Codec: uint8(j.codecOf(f.part))}
		tally[row.Codec] += row.Length
		if w.History == nil {
			continue
		}
		w.History.Remember(row)
		if w.History.ListsChunks() {
			if err := w.indexer.AddChunk(row); err != nil {
				return err
			}
		}
	}
	f.Codec = tally.most()
	return nil
}

// wantsHeaders leaves headers out of a later snapshot where it stores no data:
// they would only make an idle backup grow. A folder has none, since nothing refers to them,
// and its parts keep only what is referred to.
func (w *Writer) wantsHeaders(j *job) bool {
	return w.Folder == nil && (len(j.parts) > 0 || w.out.Offset == 0)
}

func (w *Writer) writeBatch(j *job) error {
	if w.Folder != nil {
		if err := w.writeBlock(j); err != nil {
			return err
		}
	} else if w.wantsHeaders(j) {
		if err := w.writeHeadersAndBlock(j); err != nil {
			return err
		}
	}
	var size int64
	for _, f := range j.files {
		if !f.kept {
			w.Tally.Done(f.Entry)
			size += report.Weight(f.Entry, w.Tally.WithoutHoles)
		}
		if err := w.indexer.Add(f.Entry); err != nil {
			return err
		}
	}
	w.Tally.Progress(size)
	return nil
}

// writeHeadersAndBlock puts a batch's headers in one page, unless they are huge. Then the
// block follows the first page that needs it, so that a reader never has to hold two.
func (w *Writer) writeHeadersAndBlock(j *job) error {
	first, end := 0, len(j.files)
	if w.out.Offset > 0 {
		// In a later run, headers serve only to salvage what it has stored.
		first = slices.IndexFunc(j.files, func(f file) bool { return f.pieces > 0 })
		for j.files[end-1].pieces == 0 {
			end--
		}
	}

	next := first
	isWritten := false
	for next < end {
		pageStart := next
		w.headers.Reset()
		for next < end && !w.headers.Full() {
			w.headers.Add(j.files[next].Entry)
			next++
		}
		if err := w.indexer.WriteHeaders(&w.headers, w.indexer.Totals().Entries+int64(pageStart)); err != nil {
			return err
		}
		if !isWritten && (len(j.taken) == 0 || slices.ContainsFunc(j.files[pageStart:next], j.blockHoldsSomeOf)) {
			isWritten = true
			if err := w.writeBlock(j); err != nil {
				return err
			}
		}
	}
	return nil
}

func (j *job) blockHoldsSomeOf(f file) bool {
	return slices.ContainsFunc(f.Extents, func(x format.Extent) bool { return x.End() > j.lead.Start })
}

func (w *Writer) writePart(j *job) error {
	l := j.large
	if !l.announced && w.wantsHeaders(j) {
		opening := *l.Entry
		opening.Status = format.Open
		opening.Codec = 0
		opening.Extents = nil
		l.announced = true
		if err := w.writeHeader(&opening); err != nil {
			return err
		}
	}
	if err := w.writeBlock(j); err != nil {
		return err
	}
	if !j.last {
		for _, p := range j.pieces {
			w.Tally.Progress(int64(p.size))
			l.reported += int64(p.size)
		}
		return nil
	}
	l.Size = l.size
	w.Tally.Progress(report.Weight(l.Entry, w.Tally.WithoutHoles) - l.reported)
	l.Status = l.status
	l.Sum = l.FinishSum(&l.digest)
	if l.announced {
		if err := w.writeHeader(l.Entry); err != nil {
			return err
		}
	}
	w.Tally.Done(l.Entry)
	return w.indexer.Add(l.Entry)
}

func (w *Writer) writeHeader(e *format.Entry) error {
	w.headers.Reset()
	w.headers.Add(e)
	return w.indexer.WriteHeaders(&w.headers, w.indexer.Totals().Entries)
}

func (w *Writer) writeBlock(j *job) error {
	if len(j.data) == 0 {
		return nil
	}
	w.repeated += int64(j.repeated)
	ref, finish, err := w.out.WriteLater(&j.block)
	if err != nil {
		return err
	}
	j.finishBlock = finish
	return w.indexer.AddBlock(format.BlockRow{Span: j.lead.Span, Frame: ref})
}
