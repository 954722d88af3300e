package format

import (
	"fmt"
	"math"
	"strings"
)

// PageRow describes one index page, so that a lookup reads only the pages
// whose range holds its path.
type PageRow struct {
	First    string // the first entry's path; it overrides the page's own
	Min, Max string // by ComparePaths
	Count    int
	Frames   Twin
}

// Clone returns a copy that does not keep the memory of a whole page alive.
func (r PageRow) Clone() PageRow {
	r.First, r.Min, r.Max = strings.Clone(r.First), strings.Clone(r.Min), strings.Clone(r.Max)
	return r
}

// TableRow describes one block table or chunk table.
type TableRow struct {
	Span  // from the start of its first row to the end of its last
	Count int
	Frame Ref
}

// Catalog lists the pages of one snapshot, and the tables of all the content
// stored up to it.
type Catalog struct {
	ContentEnd  int64 // where the next block will start
	Pages       []PageRow
	BlockTables []TableRow
	ChunkTables []TableRow
	Bad         []Span // content found damaged, which no new entry may use
	Gaps        []Gap  // where the snapshot is partial
	Walk        *Walk  // may be nil
}

// Append appends the catalog to dst. It fails if the catalog is over a limit.
func (c *Catalog) Append(dst []byte) ([]byte, error) {
	start := len(dst)
	dst = appendSize(appendSize(dst, c.ContentEnd), len(c.Pages))
	last := ""
	pathBytes := 0
	for _, row := range c.Pages {
		for _, path := range [...]string{row.First, row.Min, row.Max} {
			shared := commonPrefix(last, path)
			dst = appendString(appendSize(dst, len(last)-shared), path[shared:])
			last = path
			pathBytes = pathBytes + len(path)
		}
		dst = appendTwin(appendSize(dst, row.Count), row.Frames)
	}
	dst = appendTableRows(appendTableRows(dst, c.BlockTables), c.ChunkTables)
	dst = appendSize(dst, len(c.Bad))
	var end int64
	for _, span := range c.Bad {
		dst = appendSpan(dst, span, end)
		end = span.End()
	}
	dst = c.appendExtensions(dst)
	if len(dst)-start > MaxTableSize || pathBytes > maxCatalogPathBytes ||
		max(len(c.Pages), len(c.BlockTables), len(c.ChunkTables), len(c.Bad)) > maxCatalogRows {
		return nil, fmt.Errorf("too much for one archive: its catalog is over the limit of %d bytes, %d rows or %d bytes of paths",
			MaxTableSize, maxCatalogRows, maxCatalogPathBytes)
	}
	return dst, nil
}

func (c *Catalog) appendExtensions(dst []byte) []byte {
	var list extensionList
	if len(c.Gaps) > 0 {
		list.add(tagGaps, appendGaps(nil, c.Gaps))
	}
	if walk := c.Walk.Fit(); walk != nil {
		var writer walkWriter
		writer.walk(walk)
		list.add(tagWalk, writer.out)
	}
	return list.append(dst)
}

func appendTableRows(dst []byte, rows []TableRow) []byte {
	dst = appendSize(dst, len(rows))
	var end int64
	for _, row := range rows {
		dst = appendRef(appendSize(appendSpan(dst, row.Span, end), row.Count), row.Frame)
		end = row.End()
	}
	return dst
}

// ParseCatalog parses a decoded catalog.
func ParseCatalog(b []byte) (*Catalog, error) {
	c := cursor{rest: b, what: "catalog"}
	catalog := &Catalog{ContentEnd: c.size("content end")}
	last := ""
	pathBytes := 0
	nextPath := func() string {
		keep := len(last) - int(c.upTo(int64(len(last)), "dropped path length"))
		last = last[:keep] + string(c.bytes(MaxPath-keep, "path length"))
		pathBytes += len(last)
		if pathBytes > maxCatalogPathBytes {
			c.fail(fmt.Sprintf("its paths are over the limit of %d bytes", maxCatalogPathBytes))
		}
		return last
	}
	for n := c.count(maxCatalogRows, "page count"); n > 0 && c.err == nil; n-- {
		catalog.Pages = append(catalog.Pages, PageRow{
			First: nextPath(), Min: nextPath(), Max: nextPath(),
			Count: int(c.upTo(MaxPageEntries, "entry count")), Frames: c.twin(),
		})
	}
	catalog.BlockTables = c.tableRows(MaxBlockRows, catalog.ContentEnd)
	catalog.ChunkTables = c.tableRows(MaxChunkRows, catalog.ContentEnd)
	var end int64
	for n := c.count(maxCatalogRows, "bad span count"); n > 0 && c.err == nil; n-- {
		span := c.span(end, math.MaxInt64)
		catalog.Bad = append(catalog.Bad, span)
		end = span.End()
	}
	c.extensionsOf([]uint64{tagGaps, tagWalk}, func(tag uint64, value *cursor) {
		if tag == tagGaps {
			catalog.Gaps = value.gaps()
		} else {
			catalog.Walk = value.walk()
		}
	})
	return catalog, c.finish()
}

func (c *cursor) tableRows(maxCount, contentEnd int64) []TableRow {
	var rows []TableRow
	var end int64
	for n := c.count(maxCatalogRows, "table count"); n > 0 && c.err == nil; n-- {
		row := TableRow{Span: c.span(end, math.MaxInt64), Count: int(c.upTo(maxCount, "row count")), Frame: c.ref()}
		if end = row.End(); end > contentEnd {
			c.fail("a table ends after the content")
		}
		rows = append(rows, row)
	}
	return rows
}
