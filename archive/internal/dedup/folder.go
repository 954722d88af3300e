package dedup

import (
	"context"

	"hzip/archive/internal/content"
	"hzip/archive/internal/index"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// surveyParts finds the parts of a folder that are missing or short, as in a copy that is
// half made. A new snapshot must not depend on them.
func (h *History) surveyParts(ctx context.Context, old *index.Archive, parents []*index.Snapshot) (err error) {
	h.folder = old.Folder
	h.faults, err = faultsInUse(ctx, old, parents)
	h.faulty = map[format.PartName]bool{}
	for _, fault := range h.faults {
		h.faulty[fault.Part.Name] = true
	}
	return err
}

// faultsInUse checks the size of every part on which a new snapshot could depend. It spares the
// parts that hold only a manifest, of which there may be thousands, and it reads only what a
// backup reads anyway.
func faultsInUse(ctx context.Context, old *index.Archive, parents []*index.Snapshot) ([]storage.Fault, error) {
	_, catalog, err := old.LastWithCatalog(ctx)
	if err != nil {
		return nil, err
	}
	if catalog == nil || len(catalog.BlockTables) > 1 {
		// A backup reads only the last table, so the blocks of the others may lie in any part.
		return old.Folder.Faults(ctx)
	}

	var offsets []format.Span
	add := func(frame format.Ref) { offsets = append(offsets, format.Span{Start: frame.Offset, Length: 1}) }
	for _, table := range catalog.ChunkTables {
		add(table.Frame)
	}
	for _, table := range catalog.BlockTables {
		add(table.Frame)
		rows, err := old.BlockTable(ctx, table)
		if err != nil && !problem.IsDamage(err) {
			return nil, err
		}
		for _, row := range rows {
			add(row.Frame)
		}
	}
	for _, parent := range parents {
		own, err := parent.Catalog(ctx)
		if err != nil {
			return nil, err
		}
		if own == nil {
			continue
		}
		for _, page := range own.Pages {
			for _, frame := range page.Frames.Refs() {
				add(frame)
			}
		}
	}
	return old.Folder.FaultsAt(ctx, content.Merge(offsets))
}

// Faults returns the parts that were found missing or short. Their content is stored again.
func (h *History) Faults() []storage.Fault { return h.faults }

// mayLackBlocks reports whether the tables may list blocks that the folder does not have. The
// root cannot vouch for that: a repair has no key, so it leaves the root as it was when it drops a part.
func (h *History) mayLackBlocks() bool { return h.folder != nil && (len(h.faults) > 0 || h.hasGaps()) }

// hasGaps reports whether any offset lies in no part.
func (h *History) hasGaps() bool {
	for offset := int64(0); offset < h.folder.Size(); {
		span, part := h.folder.Locate(offset)
		if part == nil {
			return true
		}
		offset = span.End()
	}
	return false
}

// absent returns the content of those blocks that lie in no part, or in a faulty one.
func (h *History) absent(rows []format.BlockRow) []format.Span {
	var spans []format.Span
	for _, row := range rows {
		if h.isAbsent(row.Frame.Offset) || h.isAbsent(row.Frame.End()-1) {
			spans = append(spans, row.Span)
		}
	}
	return spans
}

func (h *History) isAbsent(offset int64) bool {
	if h.folder == nil {
		return false
	}
	_, part := h.folder.Locate(offset)
	return part == nil || h.faulty[part.Name]
}

// skipUnlistedContent moves the end of the content to where the root has it. If the current
// catalog is lost, no table that is left lists what lies before.
func (h *History) skipUnlistedContent() {
	if lost := h.folder.Root.ContentEnd - h.base.ContentEnd; lost > 0 {
		h.markBad(format.Span{Start: h.base.ContentEnd, Length: lost})
		h.base.ContentEnd += lost
	}
}
