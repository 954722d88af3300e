package format

// This file has what a folder's files say about their descent. Folders get copied, merged and
// half synced, so a generation number alone does not tell whose a file is.

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
)

const (
	// tagLineage is odd, so that release 1.1 leaves the folder alone. It would delete every
	// part that the record does not list.
	tagLineage = 1 // in a commit record
	tagOrigin  = 2 // in a part's label
)

// MaxAncestry is the most rows of an Ancestry. Older ones are forgotten.
const MaxAncestry = 1024

// WriterID is random for each command that writes to a folder.
type WriterID uint64

// Commits are the consecutive generations that one writer has committed.
type Commits struct {
	Span
	Writer WriterID
}

// Ancestry lists a commit and the latest commits that led to it, by rising generation. A
// generation that it lacks is unknown.
type Ancestry []Commits

// WriterOf returns who committed a generation.
func (a Ancestry) WriterOf(generation int64) (writer WriterID, isKnown bool) {
	i, _ := slices.BinarySearchFunc(a, generation, func(row Commits, g int64) int { return cmp.Compare(row.End()-1, g) })
	if i == len(a) || a[i].Start > generation {
		return 0, false
	}
	return a[i].Writer, true
}

// With returns a copy that ends with one more commit, whose generation is above all others.
func (a Ancestry) With(generation int64, writer WriterID) Ancestry {
	longer := slices.Clone(a)
	if last := len(a) - 1; last >= 0 && a[last].Writer == writer && a[last].End() == generation {
		longer[last].Length++
		return longer
	}
	longer = append(longer, Commits{Span: Span{Start: generation, Length: 1}, Writer: writer})
	return longer.Latest(MaxAncestry)
}

// Latest returns at most that many of the last rows.
func (a Ancestry) Latest(rows int) Ancestry { return a[max(0, len(a)-rows):] }

// Lineage is what a commit record says about its history.
type Lineage struct {
	Ancestry Ancestry
	// Dropped are parts that this history no longer needs, and that may not be deleted yet.
	Dropped []PartName
	// Lost is how many offsets were in no part when a repair made the record again, although
	// no prune had freed them. It is 0 again after a prune.
	Lost int64
}

// Origin is what a part's label says about the commit for which the part was written.
type Origin struct {
	Writer     WriterID
	Generation int64
	// Base is the writer of the record whose generation is in the part's name.
	Base WriterID

	// The other fields are set only in a label that has a root.

	Ancestry Ancestry   // the last few rows of the commit's
	Dropped  []PartName // the parts that the commit takes off the record
	Freed    int64      // how many offsets below the commit's end prunes have freed
}

func (l *Lineage) appendAsExtensions(dst []byte) []byte {
	if l == nil {
		return append(dst, noExtensions)
	}
	value := appendAncestry(nil, l.Ancestry)
	value = appendPartNames(value, l.Dropped)
	value = appendSize(value, l.Lost)
	return appendExtension(dst, tagLineage, value)
}

func (c *cursor) lineage(generation int64) *Lineage {
	l := &Lineage{Ancestry: c.ancestry(generation)}
	if _, isKnown := l.Ancestry.WriterOf(generation); c.err == nil && !isKnown {
		c.fail("its ancestry does not end with itself")
	}
	l.Dropped = c.partNames()
	l.Lost = c.upTo(maxOffset, "count of lost offsets")
	return l
}

func (o *Origin) appendAsExtensions(dst []byte) []byte {
	if o == nil {
		return append(dst, noExtensions)
	}
	value := binary.LittleEndian.AppendUint64(nil, uint64(o.Writer))
	value = appendSize(value, o.Generation)
	value = binary.LittleEndian.AppendUint64(value, uint64(o.Base))
	value = appendAncestry(value, o.Ancestry)
	value = appendPartNames(value, o.Dropped)
	value = appendSize(value, o.Freed)
	return appendExtension(dst, tagOrigin, value)
}

func (c *cursor) origin(part PartName) *Origin {
	o := &Origin{Writer: WriterID(c.sum())}
	o.Generation = c.upTo(maxOffset, "generation")
	if c.err == nil && o.Generation <= part.Generation {
		c.fail("its commit is not after the one that it builds on")
	}
	o.Base = WriterID(c.sum())
	o.Ancestry = c.ancestry(o.Generation)
	o.Dropped = c.partNames()
	o.Freed = c.upTo(maxOffset, "count of freed offsets")
	return o
}

func appendAncestry(dst []byte, a Ancestry) []byte {
	dst = appendSize(dst, len(a))
	var end int64
	for _, row := range a {
		dst = appendSpan(dst, row.Span, end)
		dst = binary.LittleEndian.AppendUint64(dst, uint64(row.Writer))
		end = row.End()
	}
	return dst
}

func (c *cursor) ancestry(generation int64) Ancestry {
	var a Ancestry
	var end int64
	for n := c.count(MaxAncestry, "ancestor count"); n > 0 && c.err == nil; n-- {
		row := Commits{Span: c.span(end, math.MaxInt64)}
		row.Writer = WriterID(c.sum())
		a = append(a, row)
		end = row.End()
	}
	if c.err == nil && end > generation+1 {
		c.fail("an ancestor is later than itself")
	}
	return a
}

func appendPartNames(dst []byte, names []PartName) []byte {
	dst = appendSize(dst, len(names))
	for _, name := range names {
		dst = appendSize(dst, name.Generation)
		dst = binary.LittleEndian.AppendUint64(dst, name.Random)
	}
	return dst
}

func (c *cursor) partNames() []PartName {
	var names []PartName
	for n := c.count(maxPartRows, "count of dropped parts"); n > 0 && c.err == nil; n-- {
		name := PartName{Generation: c.upTo(maxOffset, "generation")}
		name.Random = c.sum()
		names = append(names, name)
	}
	return names
}
