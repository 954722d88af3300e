package verify

// This file verifies what has no whole runs to audit: a folder, and a sample of any archive.

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"hzip/archive/internal/content"
	"hzip/archive/internal/extract"
	"hzip/archive/internal/index"
	"hzip/archive/internal/pipeline"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/report"
	"hzip/format"
)

// maxHashedAgain is the largest file that is hashed though it shares content with one that
// has been. A larger one is vouched for by the checksums of its blocks, or each version of
// a disk image would be read whole.
const maxHashedAgain = 64 << 20

// byReference checks snapshots by following their references.
type byReference struct {
	Result
	ctx     context.Context
	archive *index.Archive
	threads int
	tally   *report.Tally
	seen    map[format.Twin]bool // whether both copies are sound
	decoded map[format.BlockRow]bool
}

func newByReference(ctx context.Context, a *index.Archive, threads int, tally *report.Tally) *byReference {
	return &byReference{ctx: ctx, archive: a, threads: threads, tally: tally, seen: map[format.Twin]bool{}, decoded: map[format.BlockRow]bool{}}
}

// Folder reads every part whole, and checks each snapshot that pick accepts. It hashes a
// file unless all its content has passed as that of other files.
func Folder(ctx context.Context, a *index.Archive, pick func(*index.Snapshot) bool, threads int, tally *report.Tally) (Result, error) {
	v := newByReference(ctx, a, threads, tally)
	if err := v.surveyParts(); err != nil {
		return Result{}, err
	}
	defer a.Folder.CheckAsRead()()
	var proved content.Spans
	err := v.eachSnapshot(pick, func(s *index.Snapshot) (err error) {
		proved, err = v.checkFiles(s, proved)
		return err
	})
	if err == nil {
		err = v.checkParts()
	}
	return v.Result, err
}

// Sample checks all metadata of the snapshots that pick accepts, and that every part is there.
// Of their blocks it decodes one share, and those in a part that is missing or short. Only the
// files in a block that fails are hashed.
func Sample(ctx context.Context, a *index.Archive, pick func(*index.Snapshot) bool, share Share, threads int, tally *report.Tally) (Result, error) {
	v := newByReference(ctx, a, threads, tally)
	if a.Folder != nil {
		if err := v.surveyParts(); err != nil {
			return Result{}, err
		}
	}
	if err := v.decodeSample(pick, share); err != nil {
		return Result{}, err
	}
	bad := a.BadContent()
	err := v.eachSnapshot(pick, func(s *index.Snapshot) error {
		entries := s.Source(ctx, &tally.Log, index.Request{})
		return readAll(ctx, entries, threads, tally, func(e *format.Entry) bool { return !bad.TouchesAny(e.Extents) })
	})
	return v.Result, err
}

func (v *byReference) surveyParts() error {
	survey, err := v.archive.Folder.Survey(v.ctx, true)
	if err != nil {
		return err
	}
	for _, fault := range survey.Faults {
		v.archive.NoteFault(fault)
	}
	v.Strays = survey.Strays
	return nil
}

// checkParts reads whole the parts that no snapshot has led to, and notes the faults of all.
func (v *byReference) checkParts() error {
	folder := v.archive.Folder
	type job struct {
		part *format.Part
		err  error
	}
	pool := pipeline.Start(v.threads)
	defer pool.Close()
	check := func(_ int, j *job) {
		fault, err := folder.Fault(v.ctx, j.part)
		if fault != nil {
			v.archive.NoteFault(*fault)
		}
		j.err = err
	}
	stage := pipeline.NewStage(pool, 1, check, func(j *job) error { return j.err })
	parts := folder.Record().Parts
	for i := range parts {
		if err := stage.Submit(&job{part: &parts[i]}); err != nil {
			return err
		}
	}
	return stage.Drain()
}

// eachSnapshot checks the metadata of each snapshot that is picked, and has its files checked.
func (v *byReference) eachSnapshot(pick func(*index.Snapshot) bool, checkFiles func(*index.Snapshot) error) error {
	all, err := v.archive.Snapshots(v.ctx)
	if err != nil {
		return err
	}
	defer func() { v.tally.Snapshot = 0 }()
	for _, s := range all {
		if !pick(s) {
			continue
		}
		if len(all) > 1 {
			v.tally.Snapshot = s.Number
		}
		damageBefore := v.tally.Log.Count(problem.Damage)
		isSound, err := v.checkMetadata(s)
		if err == nil {
			err = checkFiles(s)
		}
		s.Forget()
		if err != nil {
			return err
		}
		v.Snapshots++
		if !isSound || v.tally.Log.Count(problem.Damage) > damageBefore {
			v.Hit = append(v.Hit, s.Number)
		}
	}
	return v.checkChunkTables()
}

// checkMetadata reads the second copies too, which a reader needs only if the first is lost.
func (v *byReference) checkMetadata(s *index.Snapshot) (isSound bool, err error) {
	isSound = true
	check := func(twin format.Twin, layout format.FrameType) {
		sound, known := v.seen[twin]
		if !known && err == nil {
			sound, err = v.archive.AllSound(v.ctx, twin, layout)
			v.seen[twin] = sound
		}
		isSound = isSound && sound
	}
	check(s.At, format.FrameManifest)
	check(s.Manifest.Catalog, format.FrameCatalog)
	if err != nil {
		return false, err
	}
	catalog, err := s.Catalog(v.ctx)
	if err != nil || catalog == nil {
		return false, err
	}
	for _, row := range catalog.Pages {
		check(row.Frames, format.FrameHeaders)
	}
	return isSound, err
}

func (v *byReference) checkChunkTables() error {
	_, catalog, err := v.archive.LastWithCatalog(v.ctx)
	if err != nil || catalog == nil {
		return err
	}
	for _, table := range catalog.ChunkTables {
		if _, err := v.archive.ChunkTable(v.ctx, table); err != nil {
			return err
		}
	}
	return nil
}

// checkFiles takes and returns the content that has passed as that of some file.
func (v *byReference) checkFiles(s *index.Snapshot, proved content.Spans) (content.Spans, error) {
	var vouched content.Collector
	isProved := func(e *format.Entry) bool {
		return !slices.ContainsFunc(e.Extents, func(x format.Extent) bool { return !proved.Covers(x.Span) })
	}
	isVouchedFor := func(e *format.Entry) bool {
		return !isProved(e) && e.Size > maxHashedAgain && proved.TouchesAny(e.Extents)
	}

	var passed content.Collector
	entries := s.Source(v.ctx, &v.tally.Log, index.Request{})
	entries.Used = v.decoded
	err := readEach(v.ctx, entries, v.threads, v.tally, func(e *format.Entry) bool {
		if isVouchedFor(e) {
			addExtents(&vouched, e)
			return true
		}
		return len(e.Extents) > 0 && isProved(e)
	}, func(e *format.Entry) { addExtents(&passed, e) })
	if err != nil {
		return nil, err
	}

	rows, err := v.blocksOf(s, vouched.Spans())
	if err == nil {
		err = v.decodeAll(rows)
	}
	if err == nil && len(vouched.Spans()) > 0 {
		_, err = (&verifier{tally: v.tally, threads: v.threads}).hashWhereBad(v.ctx, s, isVouchedFor)
	}
	return content.Merge(append(proved, passed.Spans()...)), err
}

func addExtents(to *content.Collector, e *format.Entry) {
	for _, x := range e.Extents {
		to.Add(x.Span)
	}
}

// blocksOf returns the blocks that hold some content, and marks what none holds as bad.
func (v *byReference) blocksOf(s *index.Snapshot, spans content.Spans) ([]format.BlockRow, error) {
	var rows []format.BlockRow
	for _, span := range spans {
		position := span.Start
		for position < span.End() {
			row, found, err := s.BlockFrom(v.ctx, position)
			if err != nil {
				return nil, err
			}
			if !found {
				row.Start = span.End()
			}
			if next := min(row.Start, span.End()); next > position {
				v.archive.MarkBad(format.Span{Start: position, Length: next - position})
				position = next
				continue
			}
			if len(rows) == 0 || rows[len(rows)-1] != row {
				rows = append(rows, row)
			}
			position = row.End()
		}
	}
	return rows, nil
}

// decodeAll leaves damage to the archive's findings.
func (v *byReference) decodeAll(rows []format.BlockRow) error {
	const depth = 4
	var largest int64
	for _, row := range rows {
		largest = max(largest, row.Length)
	}
	pool := pipeline.StartFor(v.threads, content.MemoryToDecode(largest))
	defer pool.Close()
	decode := func(_ int, job *blockJob) { job.decode(v.ctx, v.archive) }
	stage := pipeline.NewStage(pool, depth, decode, func(job *blockJob) error { return job.err })
	for _, row := range rows {
		if v.decoded[row] {
			continue
		}
		v.decoded[row] = true
		v.Decoded += row.Length
		if err := stage.Submit(&blockJob{row: row}); err != nil {
			return err
		}
	}
	return stage.Drain()
}

func (v *byReference) decodeSample(pick func(*index.Snapshot) bool, share Share) error {
	used, newest, err := v.contentOf(pick)
	if err != nil || newest == nil {
		return err
	}
	rows, err := v.blocksOf(newest, used)
	if err != nil {
		return err
	}
	chosen := share.pick(rows)
	for _, row := range rows {
		v.Content += row.Length
		if v.archive.IsInFaultyPart(row.Frame) {
			chosen = append(chosen, row) // decodeAll passes over a block that comes twice
		}
	}
	slices.SortFunc(chosen, func(a, b format.BlockRow) int { return cmp.Compare(a.Frame.Offset, b.Frame.Offset) })
	return v.decodeAll(chosen)
}

// contentOf returns what the snapshots use, and the last of them, whose tables list all of it.
func (v *byReference) contentOf(pick func(*index.Snapshot) bool) (content.Spans, *index.Snapshot, error) {
	var used content.Collector
	var newest *index.Snapshot
	seen := map[format.Twin]bool{}
	isNewPage := func(row format.PageRow) bool { return !seen[row.Frames] }
	for s, err := range v.archive.NewestFirst(v.ctx) {
		if err != nil {
			return nil, nil, err
		}
		if !pick(s) {
			continue
		}
		newest = cmp.Or(newest, s)
		entries := s.Source(v.ctx, new(problem.Log), index.Request{Want: isNewPage}) // its losses are reported later
		for {
			e, err := extract.NextComplete(v.ctx, entries)
			if errors.Is(err, io.EOF) {
				break
			}
			if err != nil {
				return nil, nil, err
			}
			addExtents(&used, e)
		}
		catalog, err := s.Catalog(v.ctx)
		if err != nil {
			return nil, nil, err
		}
		for _, row := range cmp.Or(catalog, new(format.Catalog)).Pages {
			seen[row.Frames] = true
		}
		s.Forget()
	}
	return used.Spans(), newest, nil
}
