package format

import "bytes"

// MaxKeySlots is how many ways to open it an archive may have.
const MaxKeySlots = 1024

const (
	keyListMagic     = "hzip-keys\n"
	maxSealedKeyName = 1024
)

// KeySlot is one way to open an encrypted archive.
type KeySlot struct {
	// Wrapped is an age file that holds the archive key.
	Wrapped []byte
	// Name says whose it is, sealed under the archive key. It may be empty.
	Name []byte
}

// IsKeyList tells the two kinds of payload of a key frame apart. The other is one age file.
func IsKeyList(payload []byte) bool { return bytes.HasPrefix(payload, []byte(keyListMagic)) }

// AppendKeyList appends the payload of a key frame to dst.
func AppendKeyList(dst []byte, slots []KeySlot) []byte {
	dst = append(dst, keyListMagic...)
	dst = appendSize(dst, len(slots))
	for _, slot := range slots {
		dst = appendString(dst, string(slot.Wrapped))
		dst = appendString(dst, string(slot.Name))
	}
	return append(dst, noExtensions)
}

// ParseKeyList parses what AppendKeyList made. The slots point into payload.
func ParseKeyList(payload []byte) ([]KeySlot, error) {
	rest, isList := bytes.CutPrefix(payload, []byte(keyListMagic))
	c := cursor{rest: rest, what: "list of keys"}
	if !isList {
		c.fail("it does not start as one")
	}
	slots := make([]KeySlot, c.rowCount(MaxKeySlots))
	for i := range slots {
		slots[i].Wrapped = c.bytes(MaxKeySize, "wrapped key")
		slots[i].Name = c.bytes(maxSealedKeyName, "name of a key")
	}
	c.extensionsOf(nil, nil)
	return slots, c.finish()
}
