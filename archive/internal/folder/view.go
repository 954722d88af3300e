package folder

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"slices"
	"sort"
	"sync/atomic"

	"hzip/archive/internal/cache"
	"hzip/archive/internal/fsys"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// stretch is some of the archive's offsets, and where they are kept.
type stretch struct {
	format.Span
	part *format.Part
	at   int64 // in the part's file
}

// view is a folder as one commit record has it. It is a storage.View and a storage.Parted.
type view struct {
	folder       Folder
	record       *format.Record
	lost         error
	stamp        stamp      // of the record's file, unless that is lost
	earlier      []int64    // the generations of the other records
	setAside     []string   // the folders inside it in which a repair has saved replaced snapshots
	inventory    *inventory // nil if none was taken
	wasCompleted bool       // the lock's holder has written the record for another writer

	// These are set only if the record is salvaged.
	unsound     int64 // the generation of the record that it stands in for, or 0
	mayLackRoot bool  // its root may not be the last
	lacksCommit bool  // parts show that a later commit was finished, but its root is not there
	// endsInOpenCommit means that parts follow the last root. Their commit may never have been finished.
	endsInOpenCommit bool

	writerAtWork bool
	stretches    []stretch // rising, and without overlap
	// missing holds the parts that are known to be missing though nothing has deleted them.
	missing *cache.Cache[format.PartName, struct{}]
	whole   atomic.Pointer[wholeParts] // nil unless CheckAsRead has been called
}

func newView(f Folder, record *format.Record) *view {
	return &view{
		folder:    f,
		record:    record,
		stretches: stretchesOf(record.Parts),
		missing:   cache.New[format.PartName](cache.Options[struct{}]{MaxItems: len(record.Parts)}),
	}
}

func stretchesOf(parts []format.Part) []stretch {
	all := make([]stretch, 0, len(parts))
	for i := range parts {
		at := int64(format.PartDataOffset)
		for _, span := range parts[i].Stretches {
			all = append(all, stretch{Span: span, part: &parts[i], at: at})
			at += span.Length
		}
	}
	// Parts overlap only in a salvaged record, where a prune has copied some frames and had
	// yet to delete the old part. The copies are the same, so either will do.
	slices.SortFunc(all, func(a, b stretch) int {
		return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(b.part.Name.Generation, a.part.Name.Generation))
	})
	kept := all[:0]
	var end int64
	for _, s := range all {
		if s.End() <= end {
			continue
		}
		skipped := max(0, end-s.Start)
		end = s.End()
		s.Span = format.Span{Start: s.Start + skipped, Length: s.Length - skipped}
		s.at += skipped
		kept = append(kept, s)
	}
	return kept
}

func (v *view) isEmpty() bool { return v.record.End == 0 && v.lost == nil }

func (v *view) Size() int64            { return v.record.End }
func (v *view) WriterAtWork() bool     { return v.writerAtWork }
func (v *view) LocalFiles() []fsys.ID  { return v.folder.LocalFiles() }
func (*view) Close() error             { return nil }
func (v *view) Record() *format.Record { return v.record }
func (v *view) LostRecord() error      { return v.lost }

func (v *view) FrameCache() storage.FrameCache { return v.folder.frameCache() }

func (v *view) Locate(offset int64) (format.Span, *format.Part) {
	s := v.stretchAt(offset)
	return s.Span, s.part
}

// stretchAt returns one without a part for a gap.
func (v *view) stretchAt(offset int64) stretch {
	i := sort.Search(len(v.stretches), func(i int) bool { return v.stretches[i].End() > offset })
	var start int64
	if i > 0 {
		start = v.stretches[i-1].End()
	}
	end := v.Size()
	if i < len(v.stretches) {
		if v.stretches[i].Start <= offset {
			return v.stretches[i]
		}
		end = v.stretches[i].Start
	}
	return stretch{Span: format.Span{Start: start, Length: end - start}}
}

func (v *view) ReadAt(ctx context.Context, p []byte, offset int64) (int, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	return storage.ReadWithin(v.Size(), p, offset, func(rest []byte) error {
		for len(rest) > 0 {
			s := v.stretchAt(offset)
			piece := rest[:min(int64(len(rest)), s.End()-offset)]
			n, err := v.readPart(ctx, s.part, piece, s.at+offset-s.Start)
			if err != nil {
				return err
			}
			clear(piece[n:])
			rest = rest[len(piece):]
			offset += int64(len(piece))
		}
		return nil
	})
}

// readPart reads nothing from a gap or a missing part.
func (v *view) readPart(ctx context.Context, part *format.Part, p []byte, at int64) (int, error) {
	if part == nil || v.missing.Has(part.Name) {
		return 0, nil
	}
	if whole := v.whole.Load(); whole.serves(part) {
		return whole.readAt(ctx, v, part, p, at)
	}
	n, err := v.folder.Store.ReadAt(ctx, partPath(part.Name), p, at)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, v.confirmMissing(ctx, part)
	}
	return n, err
}

// confirmMissing fails if a part is gone because a writer has deleted it, which is no damage.
func (v *view) confirmMissing(ctx context.Context, part *format.Part) error {
	_, err := v.missing.Get(ctx, part.Name, func() (struct{}, error) {
		top, err := v.folder.list(ctx)
		if err != nil || top.latest() <= v.record.Generation {
			return struct{}{}, err
		}
		now, err := v.folder.load(ctx, forRecord)
		if err == nil && !slices.ContainsFunc(now.record.Parts, func(p format.Part) bool { return p.Name == part.Name }) {
			err = storage.ErrPruned
		}
		return struct{}{}, err
	})
	return err
}

var _ storage.Parted = (*view)(nil)
