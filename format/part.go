package format

import (
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"
)

// PartDataOffset is where the bytes that a part holds begin in its file: after its preamble
// and one frame header.
const PartDataOffset = PreambleSize + FrameHeaderSize

// maxPartRows limits the parts of a folder, and the stretches of one part.
const maxPartRows = 1 << 22

// FolderID is random, and tells the parts of one folder from those of any other.
type FolderID [16]byte

// PartName is what a part's file name says.
type PartName struct {
	// Generation is that of the commit record on which the part's writer was building.
	Generation int64
	Random     uint64
}

const partSuffix = ".hzp"

func (n PartName) String() string {
	return fmt.Sprintf("%010d-%016x%s", n.Generation, n.Random, partSuffix)
}

// ParsePartName reports whether name is that of a part.
func ParsePartName(name string) (PartName, bool) {
	generation, random, _ := strings.Cut(strings.TrimSuffix(name, partSuffix), "-")
	var n PartName
	var generationErr, randomErr error
	n.Generation, generationErr = parseGeneration(generation)
	n.Random, randomErr = strconv.ParseUint(random, 16, 64)
	return n, generationErr == nil && randomErr == nil && n.String() == name
}

func parseGeneration(digits string) (int64, error) {
	n, err := strconv.ParseUint(digits, 10, 62)
	return int64(n), err
}

// Part is one file of a folder.
type Part struct {
	Name PartName
	Size int64  // of the file
	Sum  uint64 // XXH64 of the bytes that it holds
	// Stretches are the offsets of those bytes, in the order in which the part holds them.
	Stretches []Span
}

// Held returns how many bytes of the archive the part holds.
func (p *Part) Held() int64 {
	var held int64
	for _, stretch := range p.Stretches {
		held += stretch.Length
	}
	return held
}

// PartLabel ends a part. From the labels alone a lost commit record can be made again.
type PartLabel struct {
	Folder FolderID
	Part   Part // without its Size
	// Head is set in the parts that hold nothing else, and Root in the last part of a commit.
	Head, Root []byte
	// Origin is nil in a label of release 1.1, and in one that a repair has made again.
	Origin *Origin
}

// Append appends the label to dst.
func (l *PartLabel) Append(dst []byte) []byte {
	dst = append(dst, l.Folder[:]...)
	dst = appendPart(dst, &l.Part)
	dst = appendString(dst, string(l.Head))
	dst = appendString(dst, string(l.Root))
	return l.Origin.appendAsExtensions(dst)
}

// ParsePartLabel parses the payload of a part's manifest or footer.
func ParsePartLabel(b []byte) (*PartLabel, error) {
	c := cursor{rest: b, what: "part's label"}
	l := &PartLabel{Folder: FolderID(c.digest())}
	l.Part = c.part()
	l.Head = c.bytes(maxHeadSize, "head length")
	l.Root = c.bytes(MaxPayload, "root length")
	c.extensions(tagOrigin, func(value *cursor) { l.Origin = value.origin(l.Part.Name) })
	return l, c.finish()
}

func appendPart(dst []byte, p *Part) []byte {
	dst = appendSize(dst, p.Name.Generation)
	dst = binary.LittleEndian.AppendUint64(dst, p.Name.Random)
	dst = binary.LittleEndian.AppendUint64(dst, p.Sum)
	dst = appendSize(dst, len(p.Stretches))
	var end int64
	for _, stretch := range p.Stretches {
		dst = binary.AppendVarint(dst, stretch.Start-end)
		dst = appendSize(dst, stretch.Length)
		end = stretch.End()
	}
	return dst
}

func (c *cursor) part() Part {
	var p Part
	p.Name.Generation = c.upTo(maxOffset, "generation")
	p.Name.Random = c.sum()
	p.Sum = c.sum()
	var end int64
	room := int64(MaxPayload)
	for n := c.count(maxPartRows, "stretch count"); n > 0 && c.err == nil; n-- {
		step := c.varint()
		length := c.upTo(room, "stretch length")
		if step < -end || step > maxOffset-end || length == 0 {
			c.fail("a stretch is impossible")
		}
		stretch := Span{Start: end + step, Length: length}
		p.Stretches = append(p.Stretches, stretch)
		end = stretch.End()
		room -= length
	}
	return p
}
