package reference

import (
	"math"
	"reflect"
	"slices"
)

// checkOnePass follows "Reading in one pass".
func (d *decoder) checkOnePass(s snapshot) error {
	entries, err := d.entriesByHeaders(s.frames)
	if err != nil {
		return err
	}
	if !reflect.DeepEqual(entries, s.entries) {
		return damaged("the headers differ from the index")
	}
	var end uint64
	for _, e := range entries {
		for _, x := range e.extents {
			if x.position < end {
				return damaged("the positions of %q do not rise", e.path)
			}
			end = x.content().end
		}
	}
	return d.checkOrder(s)
}

// checkOrder checks that the catalog lists all frames, and that each comes after what it describes.
func (d *decoder) checkOrder(s snapshot) error {
	pages, tables := s.index.pages, s.index.blockTables
	var announced, indexed uint64
	var unlisted []ref
	sawCatalog := false
	for _, f := range s.frames {
		ok := !sawCatalog || f.kind != typeIndex && f.kind != typeBlockTable && f.kind != typeChunkTable
		switch f.kind {
		case typeHeaders, typeIndex:
			p, err := readPage(d.pages[f.offset], nil)
			if err != nil {
				return err
			}
			count := uint64(len(p.entries))
			if f.kind == typeIndex {
				ok = ok && len(pages) > 0 && pages[0].frame == twin{ref: f.ref} && pages[0].first == p.entries[0].path &&
					p.ordinal == indexed && indexed+count <= announced
				pages, indexed = pages[min(1, len(pages)):], indexed+count
			} else if ok = p.ordinal == announced; p.entries[0].status != statusOpen {
				announced += count
			}
		case typeBlock:
			unlisted = append(unlisted, f.ref)
		case typeBlockTable:
			ok = ok && len(tables) > 0 && tables[0].frame == f.ref
			tables = tables[min(1, len(tables)):]
			for _, row := range d.blockTables[f.offset] {
				ok = ok && len(unlisted) > 0 && unlisted[0] == row.frame
				unlisted = unlisted[min(1, len(unlisted)):]
			}
		case typeCatalog:
			sawCatalog = true
		}
		if !ok {
			return damaged("the frame at %d is out of order for one pass", f.offset)
		}
	}
	if len(pages)+len(tables)+len(unlisted) > 0 {
		return damaged("the catalog does not list just the frames of its run")
	}
	return nil
}

func (d *decoder) entriesByHeaders(frames []frame) (entries []entry, err error) {
	var lastBlock, openBlocks content
	var open *entry
	for i, f := range frames {
		if f.kind == typeBlock {
			lastBlock = content{d.blocks[f.offset]}
		}
		if f.kind != typeHeaders {
			continue
		}
		p, err := readPage(d.pages[f.offset], nil)
		if err != nil {
			return nil, err
		}
		switch {
		case open != nil:
			if len(p.entries) != 1 || !closes(p.entries[0], *open, openBlocks) {
				return nil, damaged("the headers at %d do not close %q", f.offset, open.path)
			}
			open = nil
		case p.entries[0].status == statusOpen:
			open, openBlocks = &p.entries[0], d.blocksUpTo(frames[i+1:], typeHeaders)
			continue
		default:
			inReach := slices.Concat(lastBlock, d.blocksUpTo(frames[i+1:], typeHeaders, typeIndex))
			for _, e := range p.entries {
				if _, err := inReach.stored(e, &d.allowed); e.kind == entryFile && err != nil {
					return nil, err
				}
			}
		}
		entries = append(entries, p.entries...)
	}
	if open != nil {
		return nil, damaged("%q is never closed", open.path)
	}
	return entries, nil
}

func (d *decoder) blocksUpTo(frames []frame, stops ...uint64) (blocks content) {
	for _, f := range frames {
		if slices.Contains(stops, f.kind) {
			break
		}
		if f.kind == typeBlock {
			blocks = append(blocks, d.blocks[f.offset])
		}
	}
	return blocks
}

// closes tells whether an entry is the second header of an open file with these blocks.
func closes(second, open entry, blocks content) bool {
	want := open
	want.status, want.codec, want.sum, want.size = second.status, second.codec, second.sum, min(second.size, open.size)
	var offset uint64
	for _, b := range blocks {
		var place uint64
		for _, h := range append(slices.Clone(b.holes), hole{place: b.length()}) {
			x := extent{span{offset, offset + h.place - place}, b.start + place}
			if last := len(want.extents) - 1; last >= 0 && want.extents[last].end == x.start && want.extents[last].content().end == x.position {
				want.extents[last].end = x.end
			} else if x.length() > 0 {
				want.extents = append(want.extents, x)
			}
			if x.end > math.MaxInt64 {
				return false
			}
			offset, place = min(x.end+h.length, math.MaxInt64), h.place
		}
	}
	return second.status != statusOpen && reflect.DeepEqual(second, want)
}
