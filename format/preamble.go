package format

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/cespare/xxhash/v2"
)

// PreambleSize is the length of the bytes that open an archive.
const PreambleSize = 24

// The high bit, CR LF and ^Z catch transfers that treat the file as text.
const fileMagic = "\x89HZIP\r\n\x1a"

// Features is a set of format features. A reader must know each of the low 16
// bits that is set, and may ignore the high 16.
type Features uint32

const (
	// Encrypted means that frames are sealed.
	Encrypted Features = 1 << iota
	// Deduplicated means that entries may refer to data anywhere in the
	// archive, so that they cannot be read in one pass.
	Deduplicated
	// Format2 means that a manifest's run, or a preamble's first run, is of format 2.
	// The bit below it is never given a meaning: test archives use it for "unknown".
	Format2 Features = 1 << 3
	// InFolder means that a preamble starts a part or a commit record, and not an archive.
	InFolder Features = 1 << 4

	// Rooted means that a manifest's snapshot is the whole content of
	// one directory, so that a name added beside its entries is a difference.
	Rooted Features = 1 << 16
	// Partial means that a manifest's snapshot lacks something of its sources. The
	// catalog's gaps say where.
	Partial Features = 1 << 17
	// Packed means that a folder's first run was written by pack or convert, and is no backup.
	// It stands in the preamble at offset 0, so that it can be read without the key.
	Packed Features = 1 << 18

	requiredFeatures Features = 0xffff
)

// Format returns the number of the format that the features belong to.
func (f Features) Format() int {
	if f&Format2 != 0 {
		return 2
	}
	return 1
}

func (f Features) check() error {
	if unknown := f & requiredFeatures &^ (Encrypted | Deduplicated | Format2 | InFolder); unknown != 0 {
		return fmt.Errorf("%w (unknown required feature %#x)", ErrNewer, uint32(unknown))
	}
	return nil
}

// AppendPreamble appends the opening bytes of an archive to dst.
func AppendPreamble(dst []byte, features Features) []byte {
	start := len(dst)
	dst = append(dst, fileMagic...)
	dst = binary.LittleEndian.AppendUint32(dst, Version)
	dst = binary.LittleEndian.AppendUint32(dst, uint32(features))
	return binary.LittleEndian.AppendUint64(dst, xxhash.Sum64(dst[start:]))
}

// ParsePreamble checks the first PreambleSize bytes of an archive, or all
// that it has.
func ParsePreamble(b []byte) (Features, error) {
	switch {
	case len(b) == 0:
		return 0, fmt.Errorf("%w: it is empty", ErrNotArchive)
	case !bytes.HasPrefix([]byte(fileMagic), b[:min(len(b), len(fileMagic))]):
		return 0, ErrNotArchive
	case len(b) < PreambleSize:
		return 0, fmt.Errorf("%w inside its preamble", ErrTruncated)
	case xxhash.Sum64(b[:16]) != binary.LittleEndian.Uint64(b[16:]):
		return 0, fmt.Errorf("%w: the preamble fails its checksum", ErrDamaged)
	}
	if version := binary.LittleEndian.Uint32(b[8:]); version != Version {
		return 0, fmt.Errorf("%w (its preamble has version %d)", ErrNewer, version)
	}
	features := Features(binary.LittleEndian.Uint32(b[12:]))
	return features, features.check()
}
