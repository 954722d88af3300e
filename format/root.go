package format

import "math"

// MaxListRows is the most snapshots that one snapshot list holds.
const MaxListRows = 4096

// Listed is a snapshot of a folder, with a copy of its manifest.
type Listed struct {
	Frame    Ref // of the manifest
	Manifest *Manifest
}

// Root says which snapshots a folder has, and where its content is. In a file, the last
// footer and the chain of manifests say that.
type Root struct {
	// Numbers are those of the snapshots. The lists may also hold removed ones.
	Numbers []Span
	// Highest is the highest number that a snapshot has had.
	Highest int64
	// Lists hold the older snapshots. Their spans are of numbers.
	Lists []TableRow
	// Recent are the snapshots after those.
	Recent []Listed

	Recovery   uint16 // the share of parity that the last writer added
	ContentEnd int64  // where the next block will start
	// Current is the catalog whose tables list all content. It is zero if there is none.
	Current Twin
	// Moved is the catalog that was written when blocks were last moved, or zero. Its block
	// tables take the place of those of every snapshot that lies ahead of it.
	Moved Twin
	// Stale means that the current tables may list blocks whose parts have been deleted.
	Stale bool
	// Removed is nil until the folder is pruned.
	Removed *Removed
}

// Add lists a snapshot whose number is above all that are listed.
func (r *Root) Add(row Listed) {
	number := row.Manifest.Number
	if last := len(r.Numbers) - 1; last >= 0 && r.Numbers[last].End() == number {
		r.Numbers[last].Length++
	} else {
		r.Numbers = append(r.Numbers, Span{Start: number, Length: 1})
	}
	r.Highest = max(r.Highest, number)
	r.Recent = append(r.Recent, row)
	r.Current = row.Manifest.Catalog
}

// Append appends the root to dst.
func (r *Root) Append(dst []byte) []byte {
	dst = appendSize(dst, len(r.Numbers))
	var end int64
	for _, numbers := range r.Numbers {
		dst = appendSpan(dst, numbers, end)
		end = numbers.End()
	}
	dst = appendSize(dst, r.Highest)
	dst = appendTableRows(dst, r.Lists)
	dst = AppendSnapshotList(dst, r.Recent)
	dst = appendSize(dst, int(r.Recovery))
	dst = appendSize(dst, r.ContentEnd)
	dst = appendTwin(dst, r.Current)
	dst = appendTwin(dst, r.Moved)
	dst = appendBool(dst, r.Stale)
	if r.Removed == nil {
		return append(dst, noExtensions)
	}
	return appendExtension(dst, tagRemoved, r.Removed.append(nil))
}

// ParseRoot parses a decoded root.
func ParseRoot(b []byte) (*Root, error) {
	c := cursor{rest: b, what: "root"}
	r := new(Root)
	var end int64
	for n := c.count(maxCatalogRows, "count of numbers"); n > 0 && c.err == nil; n-- {
		numbers := c.span(end, math.MaxInt64)
		r.Numbers = append(r.Numbers, numbers)
		end = numbers.End()
	}
	r.Highest = c.upTo(MaxNumber, "highest number")
	r.Lists = c.tableRows(MaxListRows, r.Highest+1)
	r.Recent = c.snapshotList()
	r.Recovery = uint16(c.upTo(WholeShare, "share of parity"))
	r.ContentEnd = c.size("content end")
	r.Current = c.twin()
	r.Moved = c.twin()
	r.Stale = c.bool("stale flag")
	c.extensions(tagRemoved, func(value *cursor) { r.Removed = value.removed() })
	if c.err == nil && !r.numbersAgree() {
		c.fail("its snapshots are out of order")
	}
	return r, c.finish()
}

func (r *Root) numbersAgree() bool {
	if n := len(r.Numbers); n > 0 && (r.Numbers[0].Start == 0 || r.Numbers[n-1].End()-1 > r.Highest) {
		return false
	}
	if len(r.Recent) == 0 {
		return true
	}
	if n := len(r.Lists); n > 0 && r.Recent[0].Manifest.Number < r.Lists[n-1].End() {
		return false
	}
	return r.Recent[len(r.Recent)-1].Manifest.Number <= r.Highest
}

// AppendSnapshotList appends snapshots, whose numbers rise, to dst.
func AppendSnapshotList(dst []byte, rows []Listed) []byte {
	dst = appendSize(dst, len(rows))
	var manifest []byte
	for _, row := range rows {
		manifest = row.Manifest.Append(manifest[:0])
		dst = appendRef(dst, row.Frame)
		dst = appendString(dst, string(manifest))
	}
	return dst
}

func (c *cursor) snapshotList() []Listed {
	var rows []Listed
	var last int64
	for n := c.count(MaxListRows, "snapshot count"); n > 0 && c.err == nil; n-- {
		frame := c.ref()
		m, err := ParseManifest(c.bytes(MaxTableSize, "manifest length"))
		if err != nil {
			c.failWith(err)
			break
		}
		if m.Number <= last || m.Offset != frame.Offset || m.Run == nil {
			c.fail("a snapshot is out of place")
		}
		last = m.Number
		rows = append(rows, Listed{Frame: frame, Manifest: m})
	}
	return rows
}

// NewListRow describes the snapshot list in frame.
func NewListRow(rows []Listed, frame Ref) TableRow {
	first := Span{Start: rows[0].Manifest.Number, Length: 1}
	last := Span{Start: rows[len(rows)-1].Manifest.Number, Length: 1}
	return NewTableRow(first, last, len(rows), frame)
}

// ParseSnapshots parses the decoded snapshot list that t describes.
func (t TableRow) ParseSnapshots(b []byte) ([]Listed, error) {
	c := cursor{rest: b, what: "snapshot list"}
	rows := c.snapshotList()
	if len(rows) == 0 || NewListRow(rows, t.Frame) != t {
		c.fail("it and the root disagree")
	}
	return rows, c.finish()
}
