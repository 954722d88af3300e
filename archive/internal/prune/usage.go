package prune

import (
	"context"

	"hzip/archive/internal/content"
	"hzip/archive/internal/index"
	"hzip/codec"
	"hzip/format"
)

// usage is what some snapshots use.
type usage struct {
	content content.Spans // positions
	frames  content.Spans // the offsets of their manifests, catalogs and pages
	// laterCopies has the offset of each page's second copy.
	laterCopies content.Spans
	indexSize   int64 // of those frames, stored twice
	usesZstd    bool
}

func spanOf(frame format.Ref) format.Span {
	return format.Span{Start: frame.Offset, Length: frame.End() - frame.Offset}
}

func spansOf(twin format.Twin) []format.Span {
	var spans []format.Span
	for _, ref := range twin.Refs() {
		spans = append(spans, spanOf(ref))
	}
	return spans
}

// usageOf reads the index of the snapshots. They share catalogs and pages, and each of those
// is read once.
func usageOf(ctx context.Context, snapshots []*index.Snapshot) (usage, error) {
	var u usage
	var used, frames, laterCopies content.Collector
	seen := map[int64]bool{}
	addIfNew := func(twin format.Twin) bool {
		if seen[twin.Offset] {
			return false
		}
		seen[twin.Offset] = true
		u.indexSize += 2 * spanOf(twin.Ref).Length
		for _, ref := range twin.Refs() {
			frames.Add(spanOf(ref))
		}
		return true
	}
	for _, s := range snapshots {
		addIfNew(s.At)
		if !addIfNew(s.Manifest.Catalog) {
			continue
		}
		isNewPage := func(row format.PageRow) bool {
			isNew := addIfNew(row.Frames)
			if isNew && row.Frames.Copy != 0 {
				laterCopies.Add(format.Span{Start: max(row.Frames.Offset, row.Frames.Copy), Length: 1})
			}
			return isNew
		}
		err := s.EachIndexed(ctx, isNewPage, func(e *format.Entry) error {
			u.usesZstd = u.usesZstd || codec.ID(e.Codec) == codec.Zstd
			for _, x := range e.Extents {
				used.Add(x.Span)
			}
			return nil
		})
		if err != nil {
			return usage{}, err
		}
	}
	u.content = used.Spans()
	u.frames = frames.Spans()
	u.laterCopies = laterCopies.Spans()
	return u, nil
}
