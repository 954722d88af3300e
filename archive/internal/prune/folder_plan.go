package prune

// This file works out which of a folder's parts to delete, and which to write again.

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"hzip/archive/internal/content"
	"hzip/archive/internal/identity"
	"hzip/archive/internal/index"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// blockTable is one of the current catalog's, as it will be.
type blockTable struct {
	format.TableRow
	rows    []format.BlockRow
	changed bool // since it was stored, or it never was
}

// partUse is how much of a part is live.
type partUse struct {
	*format.Part
	live int64 // bytes; a block that is partly dead counts in proportion
	// dead is its bytes that are not live, and the label that it would not need if it were joined
	// to other parts.
	dead int64
	// blocks are all that the tables list in it.
	blocks []blockPlace
	// isNeeded means that it holds more than tables, which can be written elsewhere.
	isNeeded bool
}

// blockPlace finds a row among the tables.
type blockPlace struct {
	table int
	start int64
}

// folderPlan knows what the kept snapshots of a folder use.
type folderPlan struct {
	old  *index.Archive
	live content.Spans // positions
	// needed is the offsets of all frames that must stay, apart from tables and their catalogs.
	needed content.Spans
	// keptIndex is the offsets of the kept snapshots' manifests, catalogs and pages.
	keptIndex content.Spans
	// laterCopies has the offset of each kept page's second copy.
	laterCopies content.Spans
	// tablesBefore is where the tables now in use, and their catalogs, are stored.
	// Their parts must stay until a new catalog is committed.
	tablesBefore content.Spans

	catalog format.Catalog // without pages
	tables  []*blockTable
	lost    []format.Span // the content of those that cannot be read
	parts   map[format.PartName]*partUse
	survey  storage.Survey

	maxUnused float64
	rewrite   []*partUse // those with most to gain come first
}

func planFolder(ctx context.Context, old *index.Archive, kept []*index.Snapshot, ledger *identity.Ledger, maxUnused float64) (*folderPlan, error) {
	used, err := usageOf(ctx, kept)
	if err != nil {
		return nil, err
	}
	p := &folderPlan{old: old, live: used.content, keptIndex: used.frames, laterCopies: used.laterCopies, maxUnused: maxUnused, parts: map[format.PartName]*partUse{}}
	parts := old.Folder.Record().Parts
	for i := range parts {
		p.parts[parts[i].Name] = &partUse{Part: &parts[i], isNeeded: len(parts[i].Stretches) == 0}
	}
	if p.survey, err = old.Folder.Survey(ctx, true); err != nil {
		return nil, err
	}
	if err := p.loadTables(ctx); err != nil {
		return nil, err
	}
	if err := p.completeTables(ctx, kept); err != nil {
		return nil, err
	}
	if err := p.findTablesBefore(ctx, kept); err != nil {
		return nil, err
	}

	frames := slices.Clone(used.frames)
	numbers := numbersOf(kept)
	for _, list := range old.Folder.Root.Lists {
		if numbers.Touches(list.Span) {
			frames = append(frames, spanOf(list.Frame))
		}
	}
	if ledger.LostRemovals == nil {
		frames = append(frames, removedFrames(old.Folder.Root)...)
	}
	frames = content.Merge(frames)
	p.countNeeded(frames)
	blocks, err := p.countBlocks()
	if err != nil {
		return nil, err
	}
	p.needed = content.Merge(append(frames, blocks...))
	p.choose()
	return p, nil
}

func numbersOf(snapshots []*index.Snapshot) content.Spans {
	var numbers []format.Span
	for _, s := range snapshots {
		numbers = append(numbers, format.Span{Start: s.Number, Length: 1})
	}
	return content.Merge(numbers)
}

func (p *folderPlan) loadTables(ctx context.Context) error {
	_, catalog, err := p.old.LastWithCatalog(ctx)
	if err != nil {
		return err
	}
	p.catalog.ContentEnd = p.old.Folder.Root.ContentEnd
	if catalog == nil {
		return nil
	}
	p.catalog.ChunkTables = slices.Clone(catalog.ChunkTables)
	p.catalog.Bad = catalog.Bad
	for _, row := range catalog.BlockTables {
		rows, err := p.old.BlockTable(ctx, row)
		if err != nil && !problem.IsDamage(err) {
			return err
		}
		if len(rows) == 0 {
			p.lost = append(p.lost, row.Span)
			continue
		}
		p.tables = append(p.tables, &blockTable{TableRow: row, rows: slices.Clone(rows)})
	}
	return nil
}

// completeTables adds the live blocks that only the kept snapshots' own tables list. After the
// prune, all snapshots go by the same tables.
func (p *folderPlan) completeTables(ctx context.Context, kept []*index.Snapshot) error {
	listed := p.allRows()
	unlisted, err := p.old.UnlistedBlocks(ctx, kept, p.live, listed)
	if err != nil || len(unlisted) == 0 {
		return err
	}
	all := slices.Concat(listed, unlisted)
	slices.SortFunc(all, index.ByPosition)
	p.tables = nil
	for rows := range slices.Chunk(all, format.MaxBlockRows) {
		p.tables = append(p.tables, &blockTable{rows: rows, changed: true})
	}
	return nil
}

func (p *folderPlan) allRows() []format.BlockRow {
	var rows []format.BlockRow
	for _, table := range p.tables {
		rows = append(rows, table.rows...)
	}
	return rows
}

// findTablesBefore collects the tables that some reader or writer would use today.
func (p *folderPlan) findTablesBefore(ctx context.Context, kept []*index.Snapshot) error {
	var frames content.Collector
	root := p.old.Folder.Root
	owners := p.old.Folder.TableOwners()
	for _, s := range kept {
		if s.Offset >= root.Moved.Offset {
			owners = append(owners, s)
		}
	}
	seen := map[format.Twin]bool{}
	for _, s := range owners {
		if seen[s.Manifest.Catalog] {
			continue
		}
		seen[s.Manifest.Catalog] = true
		catalog, err := s.Catalog(ctx)
		if err != nil {
			return err
		}
		s.Forget()
		for _, ref := range s.Manifest.Catalog.Refs() {
			frames.Add(spanOf(ref))
		}
		if catalog == nil {
			continue
		}
		for _, table := range slices.Concat(catalog.BlockTables, catalog.ChunkTables) {
			frames.Add(spanOf(table.Frame))
		}
	}
	p.tablesBefore = frames.Spans()
	return nil
}

// countNeeded adds frames of the index to the parts that hold them, and the current tables too.
func (p *folderPlan) countNeeded(frames content.Spans) {
	tables := p.tableFrames()
	if current := p.old.Folder.Root.Current; current.Offset != 0 {
		for _, ref := range current.Refs() {
			if !frames.Touches(spanOf(ref)) {
				tables = append(tables, spanOf(ref))
			}
		}
		tables = content.Merge(tables)
	}
	for _, part := range p.parts {
		for _, stretch := range part.Stretches {
			needed := frames.Within(stretch).Length()
			part.isNeeded = part.isNeeded || needed > 0
			part.live += needed + tables.Within(stretch).Length()
		}
	}
}

// tableFrames returns the offsets of the tables as they are now.
func (p *folderPlan) tableFrames() content.Spans {
	var frames []format.Span
	for _, table := range p.tables {
		if table.Frame.Offset != 0 {
			frames = append(frames, spanOf(table.Frame))
		}
	}
	for _, table := range p.catalog.ChunkTables {
		frames = append(frames, spanOf(table.Frame))
	}
	return content.Merge(frames)
}

// countBlocks adds the blocks to their parts, and returns the offsets of the live ones. It
// fails unless all live content is there: what is removed may be its last good copy.
func (p *folderPlan) countBlocks() ([]format.Span, error) {
	faults := map[format.PartName]error{}
	for _, fault := range p.survey.Faults {
		faults[fault.Part.Name] = fault.Err
	}
	var frames, held []format.Span
	for i, table := range p.tables {
		for _, row := range table.rows {
			_, in := p.old.Folder.Locate(row.Frame.Offset)
			if in == nil {
				continue
			}
			part := p.parts[in.Name]
			part.blocks = append(part.blocks, blockPlace{table: i, start: row.Start})
			live := p.live.Within(row.Span).Length()
			if live == 0 {
				continue
			}
			if fault := faults[in.Name]; fault != nil {
				return nil, neededByKept(fault)
			}
			frame := spanOf(row.Frame)
			part.isNeeded = true
			// A share that rounded to 0 would pass for a part that goes whole, and it would stay as it is.
			share := max(1, frame.Length*live/(row.Length-row.Blank))
			part.live += min(frame.Length, share)
			frames = append(frames, frame)
			held = append(held, row.Span)
		}
	}

	all := content.Merge(held)
	for _, span := range p.live {
		if lost := all.Outside(span); len(lost) > 0 {
			return nil, problem.Damaged(fmt.Sprintf("a snapshot to keep needs position %d, which no block holds", lost[0].Start))
		}
	}
	return frames, nil
}

// choose picks the parts to write again, if too much would stay unused.
func (p *folderPlan) choose() {
	// Joining a few small parts is not worth a rewrite.
	const smallPart, fewSmallParts = 1 << 20, 16
	var candidates []*partUse
	var live int64
	small := 0
	for _, part := range p.parts {
		live += part.live
		if part.Held() > 0 && part.Size < smallPart {
			small++
		}
	}
	var unused int64
	for _, part := range p.parts {
		if part.live == 0 {
			continue // it goes whole, or holds the head
		}
		part.dead = max(0, part.Held()-part.live)
		if part.Size < smallPart && small > fewSmallParts {
			part.dead += part.Size - part.Held()
		}
		unused += part.dead
		if part.dead > 0 && !p.isFaulty(part) {
			candidates = append(candidates, part)
		}
	}
	allowed := int64(p.maxUnused * float64(live))
	if unused <= allowed {
		return
	}

	deadShare := func(part *partUse) float64 { return float64(part.dead) / float64(part.live) }
	slices.SortFunc(candidates, func(a, b *partUse) int {
		return cmp.Or(cmp.Compare(deadShare(b), deadShare(a)), cmp.Compare(a.Stretches[0].Start, b.Stretches[0].Start))
	})
	// Going well below the limit lets the next few prunes rewrite nothing.
	for _, part := range candidates {
		if unused <= allowed/2 {
			break
		}
		p.rewrite = append(p.rewrite, part)
		unused -= part.dead
	}
}

func (p *folderPlan) isFaulty(part *partUse) bool {
	return slices.ContainsFunc(p.survey.Faults, func(f storage.Fault) bool { return f.Part.Name == part.Name })
}

// isWorthCodingAgain reports whether enough of a block is dead.
func (p *folderPlan) isWorthCodingAgain(row format.BlockRow, live content.Spans) bool {
	dead := row.Length - row.Blank - live.Length()
	return float64(dead) > p.maxUnused/4*float64(live.Length())
}

// holdsAny reports whether a part holds any of some offsets.
func holdsAny(part *format.Part, offsets content.Spans) bool {
	return slices.ContainsFunc(part.Stretches, offsets.Touches)
}

// isDeadAtOnce reports whether a part can go without anything being written.
func (p *folderPlan) isDeadAtOnce(part *format.Part) bool {
	return !p.parts[part.Name].isNeeded && !holdsAny(part, p.tablesBefore)
}

// estimate returns about how large the folder will be.
func (p *folderPlan) estimate() int64 {
	var size int64
	for _, part := range p.parts {
		if part.isNeeded || part.live > 0 {
			size += part.Size
		}
	}
	for _, part := range p.rewrite {
		size -= part.Size - part.live - part.live*int64(p.old.Recovery)/format.WholeShare
	}
	return size
}
