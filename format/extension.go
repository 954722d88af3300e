package format

import (
	"encoding/binary"
	"fmt"
	"slices"
)

// The tags of the extensions that this package knows. A reader that does not know
// an even tag skips it, and an odd one makes the archive newer.
const (
	tagRun      = 1 // in a manifest of format 2
	tagAccounts = 2 // in an entry
	tagUnlisted = 4 // in an entry
	tagGaps     = 2 // in a catalog

	tagProvenance = 6 // in a manifest
	tagRemoved    = 8 // in a manifest or a root
	// A manifest's tags 2 to 4 are never given a meaning: test archives use them for "unknown".
)

const noExtensions = 0

// appendExtension appends a list of extensions that holds just this one.
func appendExtension(dst []byte, tag uint64, value []byte) []byte {
	return appendTagged(appendSize(dst, 1), tag, value)
}

func appendTagged(dst []byte, tag uint64, value []byte) []byte {
	dst = binary.AppendUvarint(dst, tag)
	dst = appendSize(dst, len(value))
	return append(dst, value...)
}

// extensionList collects the extensions of one structure.
type extensionList struct {
	count  int
	tagged []byte
}

func (l *extensionList) add(tag uint64, value []byte) {
	l.tagged = appendTagged(l.tagged, tag, value)
	l.count++
}

func (l *extensionList) append(dst []byte) []byte {
	return append(appendSize(dst, l.count), l.tagged...)
}

func appendEntryExtensions(dst []byte, e *Entry) []byte {
	var list extensionList
	if len(e.Accounts) > 0 {
		list.add(tagAccounts, appendAccounts(nil, e.Accounts))
	}
	if e.Unlisted {
		list.add(tagUnlisted, nil)
	}
	return list.append(dst)
}

// extensions reads a list of extensions. It calls parse on the value that has the
// known tag, if there is one.
func (c *cursor) extensions(known uint64, parse func(value *cursor)) {
	c.extensionsOf([]uint64{known}, func(_ uint64, value *cursor) { parse(value) })
}

// extensionsOf reads a list of extensions, and calls parse on each that has a known tag.
func (c *cursor) extensionsOf(known []uint64, parse func(tag uint64, value *cursor)) {
	var seen []uint64
	for range c.count(MaxTableSize, "extension count") {
		tag := c.uvarint()
		isKnown := slices.Contains(known, tag)
		if !isKnown && tag&1 != 0 {
			c.failWith(fmt.Errorf("%w (unknown field %d in the %s)", ErrNewer, tag, c.what))
		}
		if slices.Contains(seen, tag) {
			c.fail("an extension is repeated")
		}
		value := cursor{rest: c.bytes(MaxTableSize, "extension length"), what: c.what}
		if !isKnown || c.err != nil {
			continue
		}
		seen = append(seen, tag)
		parse(tag, &value)
		if err := value.finish(); err != nil {
			c.failWith(err)
		}
	}
}
