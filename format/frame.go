package format

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"

	"github.com/cespare/xxhash/v2"
)

// FrameHeaderSize is the length of the header before each frame's payload.
const FrameHeaderSize = 32

const frameMagic = "\xc8Zf\xa7"

// FrameType says what a frame's payload holds.
type FrameType uint8

// The frame types. Those after FrameParity are only in folders, and are marked Skippable.
const (
	FrameHeaders FrameType = iota + 1
	FrameBlock
	FrameIndex
	FrameBlockTable
	FrameChunkTable
	FrameCatalog
	FrameManifest
	FrameFooter
	FrameKey
	FrameParity
	FrameSnapshotList
	FrameRoot
	FrameRemoved
)

// Known reports whether format 1 defines t.
func (t FrameType) Known() bool { return t >= FrameHeaders && t <= FrameParity }

// Layout maps the two types that repeat another's payload to that other type.
func (t FrameType) Layout() FrameType {
	switch t {
	case FrameIndex:
		return FrameHeaders
	case FrameFooter:
		return FrameManifest
	}
	return t
}

func (t FrameType) String() string {
	if t < FrameHeaders || t > FrameRemoved {
		return fmt.Sprintf("type %d", uint8(t))
	}
	return [...]string{
		"headers", "block", "index", "block table", "chunk table",
		"catalog", "manifest", "footer", "key", "parity", "snapshot list", "root", "removed list",
	}[t-1]
}

// FrameFlags qualify a frame.
type FrameFlags uint8

const (
	// Skippable lets a reader that does not know the frame's type pass over it.
	Skippable FrameFlags = 1 << iota
	// Sealed means that the payload is encrypted.
	Sealed
	// OfFormat2 marks each frame of a run of format 2, apart from its parity. A reader of
	// format 1 stops at it, and so cannot take an unfinished run for one of its own.
	OfFormat2 FrameFlags = 8
)

// Ref points to a frame. The checksum pins which frame must be there. The zero
// Ref points nowhere.
type Ref struct {
	Offset int64  // of the frame's header
	Length int    // of its payload
	Sum    uint64 // XXH64 of its payload
}

// End returns the offset that follows the frame.
func (r Ref) End() int64 { return r.Offset + FrameHeaderSize + int64(r.Length) }

// Twin points to a payload that may be stored twice. Copy is the offset of the
// second frame, or 0.
type Twin struct {
	Ref
	Copy int64
}

// Refs returns the one or two frames that t points to.
func (t Twin) Refs() []Ref {
	if t.Copy == 0 {
		return []Ref{t.Ref}
	}
	return []Ref{t.Ref, {Offset: t.Copy, Length: t.Length, Sum: t.Sum}}
}

// WholeShare is the Recovery that stands for 100%.
const WholeShare = 10000

// Frame is a frame's header. It states its own offset, which is how a scan
// tells it from the frames of an archive stored inside this one.
type Frame struct {
	Ref
	Type  FrameType
	Flags FrameFlags
	// Recovery is the share of parity that the writing run added, in
	// hundredths of a percent. Repair reads it without a key.
	Recovery uint16
}

// Put writes the header into the first FrameHeaderSize bytes of dst.
func (f Frame) Put(dst []byte) {
	copy(dst, frameMagic)
	dst[4], dst[5] = byte(f.Type), byte(f.Flags)
	binary.LittleEndian.PutUint16(dst[6:], f.Recovery)
	binary.LittleEndian.PutUint64(dst[8:], uint64(f.Offset))
	binary.LittleEndian.PutUint64(dst[16:], f.Sum)
	binary.LittleEndian.PutUint32(dst[24:], uint32(f.Length))
	binary.LittleEndian.PutUint32(dst[28:], uint32(xxhash.Sum64(dst[:28])))
}

// maxOffset leaves room to add a frame's length without overflow.
const maxOffset = math.MaxInt64 / 2

func soundHeader(b []byte) bool {
	return len(b) >= FrameHeaderSize && string(b[:4]) == frameMagic &&
		binary.LittleEndian.Uint32(b[28:]) == uint32(xxhash.Sum64(b[:28]))
}

// ParseFrame parses the header at the start of b. With ErrNewer it still
// returns the header.
func ParseFrame(b []byte) (Frame, error) {
	if len(b) < FrameHeaderSize && bytes.HasPrefix([]byte(frameMagic), b[:min(len(b), len(frameMagic))]) {
		return Frame{}, ErrTruncated
	}
	if !soundHeader(b) {
		return Frame{}, fmt.Errorf("%w: no sound frame header", ErrDamaged)
	}
	offset := binary.LittleEndian.Uint64(b[8:])
	length := binary.LittleEndian.Uint32(b[24:])
	if length > MaxPayload {
		return Frame{}, fmt.Errorf("%w: frame length %d is over the limit of %d", ErrDamaged, length, MaxPayload)
	}
	if offset < PreambleSize || offset > maxOffset {
		return Frame{}, fmt.Errorf("%w: frame offset %d is impossible", ErrDamaged, offset)
	}
	f := Frame{
		Ref:  Ref{Offset: int64(offset), Length: int(length), Sum: binary.LittleEndian.Uint64(b[16:])},
		Type: FrameType(b[4]), Flags: FrameFlags(b[5]), Recovery: binary.LittleEndian.Uint16(b[6:]),
	}
	switch {
	case f.Flags&^(Skippable|Sealed|OfFormat2) != 0:
		return f, fmt.Errorf("%w (unknown frame flags %#x)", ErrNewer, b[5])
	case !f.Type.Known() && f.Flags&Skippable == 0:
		return f, fmt.Errorf("%w (unknown frame %s)", ErrNewer, f.Type)
	}
	return f, nil
}

// Check tests payload against the header's checksum.
func (f Frame) Check(payload []byte) error {
	if xxhash.Sum64(payload) != f.Sum {
		return fmt.Errorf("%w: the %s frame at offset %d fails its checksum", ErrDamaged, f.Type, f.Offset)
	}
	return nil
}

// FindFrame returns the index of the first header in b that passes its own
// checksum, or -1.
func FindFrame(b []byte) int {
	for at := 0; ; at++ {
		next := bytes.Index(b[at:], []byte(frameMagic))
		if next < 0 {
			return -1
		}
		at += next
		if soundHeader(b[at:]) {
			return at
		}
	}
}
