package reference

import (
	"bytes"
	"fmt"
	"math"
	"reflect"

	"github.com/cespare/xxhash/v2"
)

const (
	folderIDSize  = 16
	mostAncestors = 1024
	mostOffset    = 1<<62 - 1
	mostParts     = 1 << 22 // of a folder, and also the most stretches of a part
)

type record struct {
	id              []byte
	generation, end uint64
	head, root      []byte
	parts           []listedPart
	extensionsAt    int // in the payload
}

type partRow struct {
	generation, random, sum uint64
	stretches               []span
}

type listedPart struct {
	partRow
	size uint64
}

type partLabel struct {
	id         []byte
	row        partRow
	head, root []byte
}

// A stretch is the bytes of some of the archive's offsets.
type stretch struct {
	span
	data []byte
}

func recordName(generation uint64) string { return fmt.Sprintf("hzip-commit-%010d", generation) }

func (p partRow) name() string { return fmt.Sprintf("parts/%010d-%016x.hzp", p.generation, p.random) }

// ownFrames gives the frames of a part or a record, and follows "Parts and records".
func ownFrames(file []byte) (frames []frame, err error) {
	features, err := readFeatures(file)
	if err != nil {
		return nil, err
	}
	if features != featureInFolder|featureFormat2 {
		return nil, damaged("a file of a folder has the features %#x", features)
	}
	for offset := uint64(preambleSize); offset < uint64(len(file)); {
		f, err := readFrame(file, offset, false)
		if err != nil {
			return nil, err
		}
		if f.kind != typeParity && f.flags != frameFormat2 {
			return nil, damaged("the flags at %d of a file of a folder", offset)
		}
		frames, offset = append(frames, f), f.end()
	}
	return frames, nil
}

func readRecord(file []byte) (r record, err error) {
	frames, err := ownFrames(file)
	if err != nil {
		return r, err
	}
	if len(frames) != 1 || frames[0].kind != typeManifest {
		return r, damaged("a record is not one frame of type 7")
	}
	c := &cursor{rest: frames[0].payload}
	r.id = c.take(folderIDSize)
	r.generation = c.between(1, math.MaxInt64, "a generation")
	r.end = c.uint()
	r.head = c.string()
	r.root = c.string()
	c.list(0, mostParts, "parts", func() {
		p := listedPart{readPartRow(c), c.uint()}
		for _, s := range p.stretches {
			c.require(s.end <= r.end, "no stretch reaches beyond the end")
		}
		r.parts = append(r.parts, p)
	})
	r.extensionsAt = len(frames[0].payload) - len(c.rest)
	c.extensions(extensionReaders{1: func(value *cursor) { readLineage(value, r.generation) }})
	return r, c.finish()
}

// readLineage follows "Lineage". Only writers need it, so it is checked and not kept.
func readLineage(c *cursor, generation uint64) {
	c.require(readAncestry(c) == generation+1, "a record's ancestry ends with its own generation")
	readPartNames(c)
	c.between(0, mostOffset, "the lost offsets")
}

func readPartOrigin(c *cursor, row partRow) {
	c.fixed(8)
	generation := c.between(row.generation+1, mostOffset, "the generation of a part's commit")
	c.fixed(8)
	c.require(readAncestry(c) <= generation+1, "no ancestor is later than the part's commit")
	readPartNames(c)
	c.between(0, mostOffset, "the freed offsets")
}

// readAncestry gives the generation after the last that is listed.
func readAncestry(c *cursor) uint64 {
	var generations span
	c.list(0, mostAncestors, "ancestors", func() {
		generations = c.span(generations)
		c.fixed(8)
	})
	return generations.end
}

func readPartNames(c *cursor) {
	c.list(0, mostParts, "dropped parts", func() {
		c.between(0, mostOffset, "a part's generation")
		c.fixed(8)
	})
}

func readPartRow(c *cursor) (p partRow) {
	p.generation = c.uint()
	p.random = c.fixed(8)
	p.sum = c.fixed(8)
	var s span
	c.list(0, mostParts, "stretches", func() {
		start := int64(s.end) + c.int()
		c.require(start >= 0, "a stretch starts at an offset")
		s.start = uint64(max(start, 0))
		s.end = s.start + c.between(1, math.MaxInt64-s.start, "a stretch's length")
		p.stretches = append(p.stretches, s)
	})
	return p
}

func readPartLabel(payload []byte) (l partLabel, err error) {
	c := &cursor{rest: payload}
	l.id = c.take(folderIDSize)
	l.row = readPartRow(c)
	l.head = c.string()
	l.root = c.string()
	c.require(len(l.head) == 0 || len(l.row.stretches) == 0, "a part with the head has no stretches")
	c.extensions(extensionReaders{2: func(value *cursor) { readPartOrigin(value, l.row) }})
	return l, c.finish()
}

// readPart checks the whole file of a part against the record that lists it, and gives its stretches.
func readPart(file []byte, listed listedPart, r record) ([]stretch, error) {
	if uint64(len(file)) != listed.size {
		return nil, damaged("%s has %d bytes, not %d", listed.name(), len(file), listed.size)
	}
	all, err := ownFrames(file)
	if err != nil {
		return nil, damaged("%s: %v", listed.name(), err)
	}
	var kinds []byte
	var frames []frame
	for _, f := range all {
		if f.kind != typeParity {
			kinds, frames = append(kinds, byte(f.kind)), append(frames, f)
		}
	}
	if !bytes.Equal(kinds, []byte{typeBlock, typeManifest, typeFooter}) || !bytes.Equal(frames[1].payload, frames[2].payload) {
		return nil, damaged("the frames of %s", listed.name())
	}
	if err := checkParity(file, run{frames: all}); err != nil {
		return nil, err
	}
	label, err := readPartLabel(frames[1].payload)
	if err != nil {
		return nil, err
	}
	if !bytes.Equal(label.id, r.id) || !reflect.DeepEqual(label.row, listed.partRow) {
		return nil, damaged("the label of %s differs from the record", listed.name())
	}
	if len(label.head) > 0 && !bytes.Equal(label.head, r.head) {
		return nil, damaged("the head in %s differs from the record's", listed.name())
	}
	return cutStretches(frames[0].payload, listed.partRow)
}

func cutStretches(joined []byte, row partRow) (stretches []stretch, err error) {
	c := cursor{rest: joined}
	c.require(xxhash.Sum64(joined) == row.sum, "a part has the checksum of its row")
	for _, s := range row.stretches {
		stretches = append(stretches, stretch{s, c.take(s.length())})
	}
	return stretches, c.finish()
}
