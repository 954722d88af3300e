package format

import (
	"fmt"
	"strings"
)

// maxHeadSize is the length of a preamble and the longest key frame.
const maxHeadSize = PreambleSize + FrameHeaderSize + MaxKeySize

// MaxPartSize is more than any part takes, with its label and its parity.
const MaxPartSize = 8 * MaxPayload

// Record is a folder's commit record: what the folder is at one moment.
type Record struct {
	Folder FolderID
	// Generation rises by one with each commit.
	Generation int64
	// End is the offset at which the next frame will start. No part reaches beyond it. It is 0
	// until something has been committed.
	End int64
	// Head is what a file would start with: the preamble, and any key frame.
	Head []byte
	// Root is a frame that holds a packed Root.
	Root  []byte
	Parts []Part
	// Lineage is nil in a record of release 1.1.
	Lineage *Lineage
}

const recordPrefix = "hzip-commit-"

// RecordName returns the file name of a commit record.
func RecordName(generation int64) string { return fmt.Sprintf("%s%010d", recordPrefix, generation) }

// ParseRecordName reports whether name is that of a commit record.
func ParseRecordName(name string) (generation int64, ok bool) {
	generation, err := parseGeneration(strings.TrimPrefix(name, recordPrefix))
	return generation, err == nil && generation > 0 && RecordName(generation) == name
}

// Append appends the record to dst.
func (r *Record) Append(dst []byte) []byte {
	dst = append(dst, r.Folder[:]...)
	dst = appendSize(dst, r.Generation)
	dst = appendSize(dst, r.End)
	dst = appendString(dst, string(r.Head))
	dst = appendString(dst, string(r.Root))
	dst = appendSize(dst, len(r.Parts))
	for i := range r.Parts {
		dst = appendPart(dst, &r.Parts[i])
		dst = appendSize(dst, r.Parts[i].Size)
	}
	return r.Lineage.appendAsExtensions(dst)
}

// ParseRecord parses the payload of a commit record's frame.
func ParseRecord(b []byte) (*Record, error) {
	c := cursor{rest: b, what: "commit record"}
	r := &Record{Folder: FolderID(c.digest())}
	r.Generation = c.upTo(maxOffset, "generation")
	r.End = c.upTo(maxOffset, "end")
	r.Head = c.bytes(maxHeadSize, "head length")
	r.Root = c.bytes(MaxPayload, "root length")
	for n := c.count(maxPartRows, "part count"); n > 0 && c.err == nil; n-- {
		part := c.part()
		part.Size = c.upTo(MaxPartSize, "part size")
		for _, stretch := range part.Stretches {
			if stretch.End() > r.End {
				c.fail("a part lies beyond its end")
			}
		}
		if part.Size < PartDataOffset+part.Held() {
			c.fail("a part is smaller than what it holds")
		}
		r.Parts = append(r.Parts, part)
	}
	c.extensions(tagLineage, func(value *cursor) { r.Lineage = value.lineage(r.Generation) })
	return r, c.finish()
}

// Stored returns the size of the record's parts.
func (r *Record) Stored() int64 {
	var size int64
	for i := range r.Parts {
		size += r.Parts[i].Size
	}
	return size
}
