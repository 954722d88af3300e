package format

import (
	"fmt"
	"math"
)

// Totals counts the entries of a snapshot.
type Totals struct {
	Entries int64
	Files   int64
	Size    int64 // of all files, holes included; it saturates
}

// Count adds an entry to the totals.
func (t *Totals) Count(e *Entry) {
	t.Entries++
	if e.Type == TypeFile {
		t.Files++
		t.Size += min(e.Size, math.MaxInt64-t.Size)
	}
}

// Manifest describes one snapshot. It is the payload of a manifest frame, and
// of the footer frame that commits the snapshot.
type Manifest struct {
	Features Features
	Number   int64 // from 1
	Time     Time  // when the backup began; zero for a packed archive
	Start    int64 // offset of the first byte that this snapshot's run wrote
	Offset   int64 // of the manifest frame
	Totals
	Catalog  Twin
	Previous Twin // the manifest and footer of the snapshot before, if any
	// Run is set exactly if Features has Format2.
	Run *Run
	// Provenance is nil in a packed archive, and in a snapshot that release 1.0 or 1.1 wrote.
	Provenance *Provenance
	// Removed is nil except in the first snapshot of a file that has been pruned.
	Removed *Removed
}

// HighestNumber returns the highest number that a snapshot has had, up to this one.
func (m *Manifest) HighestNumber() int64 {
	if m.Run == nil {
		return m.Number
	}
	return max(m.Number, m.Run.Highest)
}

// Labels returns the snapshot's labels, which are empty in format 1.
func (m *Manifest) Labels() Labels {
	if m.Run == nil {
		return Labels{}
	}
	return m.Run.Labels
}

// Append appends the manifest to dst.
func (m *Manifest) Append(dst []byte) []byte {
	dst = appendTime(appendSize(appendSize(dst, uint32(m.Features)), m.Number), m.Time)
	for _, n := range [...]int64{m.Start, m.Offset, m.Entries, m.Files, m.Size} {
		dst = appendSize(dst, n)
	}
	dst = appendTwin(dst, m.Catalog)
	dst = appendTwin(dst, m.Previous)

	var list extensionList
	if m.Run != nil {
		list.add(tagRun, m.Run.append(nil))
	}
	if m.Provenance != nil {
		list.add(tagProvenance, m.Provenance.append(nil))
	}
	if m.Removed != nil {
		list.add(tagRemoved, m.Removed.append(nil))
	}
	return list.append(dst)
}

// ParseManifest parses a decoded manifest or footer.
func ParseManifest(b []byte) (*Manifest, error) {
	c := cursor{rest: b, what: "manifest"}
	m := &Manifest{Features: Features(c.uint32("features"))}
	if err := m.Features.check(); err != nil {
		return nil, err
	}
	if m.Features&InFolder != 0 {
		return nil, fmt.Errorf("%w (unknown required feature %#x)", ErrNewer, uint32(InFolder))
	}
	m.Number = c.upTo(MaxNumber, "snapshot number")
	m.Time = c.time()
	m.Start = c.upTo(maxOffset, "start")
	m.Offset = c.upTo(maxOffset, "offset")
	m.Entries = c.size("entry count")
	m.Files = c.size("file count")
	m.Size = c.size("size")
	m.Catalog = c.twin()
	m.Previous = c.twin()
	c.manifestExtensions(m)
	// Pointing strictly backward is what makes the chain of snapshots finite.
	if m.Number == 0 || m.Start > m.Offset || max(m.Previous.Offset, m.Previous.Copy) >= max(m.Start, 1) {
		c.fail("its number or offsets are impossible")
	}
	return m, c.finish()
}

func (c *cursor) manifestExtensions(m *Manifest) {
	hasRun := m.Features&Format2 != 0
	known := []uint64{tagProvenance, tagRemoved}
	if hasRun {
		known = append(known, tagRun)
	}
	c.extensionsOf(known, func(tag uint64, value *cursor) {
		switch tag {
		case tagRun:
			m.Run = value.run()
		case tagProvenance:
			m.Provenance = value.provenance()
		case tagRemoved:
			m.Removed = value.removed()
		}
	})
	if hasRun && m.Run == nil {
		c.fail("it does not describe its run")
	}
}
