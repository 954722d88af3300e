package codec

import (
	"fmt"

	"github.com/klauspost/compress/zstd"

	"hzip/codec/huffman"
	"hzip/codec/lzw"
)

// levels holds the settings of level 1 and up.
var levels = [...]struct {
	blockSize, lzwWidth int
	zstdEffort          zstd.EncoderLevel
}{
	{1 << 20, lzw.DefaultWidth, zstd.SpeedFastest},
	{2 << 20, 14, zstd.SpeedDefault},
	{4 << 20, 15, zstd.SpeedBetterCompression},
	{4 << 20, lzw.MaxWidth, zstd.SpeedBestCompression},
}

// maxRecheckSize is the largest block for which a second plan is always weighed.
// In so few bytes a shared codec may never warm up.
const maxRecheckSize = 8 << 10

// Entry is a stretch of a block that gets a codec of its own, such as one file.
type Entry struct {
	Size  int
	Codec ID // set by Encoder.Append to the one that covers most; Auto if Size is 0
}

// Encoder encodes blocks, and keeps its memory from one to the next. It is not
// safe for concurrent use.
type Encoder struct {
	id        ID
	shared    ID // the codec whose runs are joined: LZW or Zstd
	blockSize int
	huffman   huffman.Plan
	lzw       lzw.Encoder
	zstd      zstdEncoder
	repeats   repeats
	runs      []run
	scratch   []byte
}

// NewEncoder returns an encoder that uses the codec id at a level from 1 to 4.
// Auto chooses between Raw, Huffman and LZW at level 1, and above that has Zstd
// in place of LZW. Any other codec is used even where it makes data grow.
func NewEncoder(id ID, level int) (*Encoder, error) {
	if id > Zstd {
		return nil, fmt.Errorf("%w %d", ErrUnknown, uint8(id))
	}
	if level < 1 || level > len(levels) {
		return nil, fmt.Errorf("no level %d: want 1 to %d", level, len(levels))
	}
	settings := levels[level-1]
	e := &Encoder{
		id: id, shared: LZW, blockSize: settings.blockSize,
		lzw:  lzw.Encoder{Width: settings.lzwWidth},
		zstd: zstdEncoder{effort: settings.zstdEffort, window: settings.blockSize},
	}
	if id == Zstd || id == Auto && level > 1 {
		e.shared = Zstd
	}
	return e, nil
}

// BlockSize returns how many bytes suit one call of Append.
func (e *Encoder) BlockSize() int { return e.blockSize }

// Append appends to dst the block that holds src. It fails only if src is over
// MaxBlockSize, or the sizes of entries do not add up to its length; no entries
// stand for one. Under Auto the block is at most 4 bytes longer than src. Its bytes
// depend only on src, those sizes, the codec and the level. Append may overwrite
// spare capacity of dst.
func (e *Encoder) Append(dst, src []byte, entries []Entry) ([]byte, error) {
	if len(entries) == 0 {
		entries = []Entry{{Size: len(src)}}
	}
	left := len(src)
	for _, entry := range entries {
		left -= entry.Size
		if entry.Size < 0 || left < 0 {
			left = -1
			break
		}
	}
	switch {
	case len(src) > MaxBlockSize:
		return dst, fmt.Errorf("a block of %d bytes is over the limit of %d", len(src), MaxBlockSize)
	case left != 0:
		return dst, fmt.Errorf("the entries' sizes do not add up to the block's %d bytes", len(src))
	}
	return e.append(dst, src, entries), nil
}

func (e *Encoder) append(dst, src []byte, entries []Entry) []byte {
	encode := func(dst []byte, choose chooser) []byte {
		e.plan(src, entries, choose)
		return e.appendRuns(dst, src)
	}
	if e.id != Auto {
		return encode(dst, func([]byte, int) ID { return e.id })
	}
	start := len(dst)
	dst = encode(dst, e.choose)
	if size := len(dst) - start; len(src) <= maxRecheckSize || size > len(src)+maxNumberSize {
		dst = encode(dst[:start], func(piece []byte, _ int) ID {
			id, _ := e.bestAlone(piece)
			return id
		})
		if size < len(dst)-start {
			dst = encode(dst[:start], e.choose)
		}
	}
	if len(dst)-start > len(src) {
		dst = encode(dst[:start], func([]byte, int) ID { return Raw })
	}
	return dst
}

// appendRuns appends the block that e.runs describes.
func (e *Encoder) appendRuns(dst, src []byte) []byte {
	for _, r := range e.runs {
		dst = r.append(dst)
	}
	var start int
	if joined := e.joinShared(src); len(joined) > 0 {
		dst, start = openSection(dst)
		dst = closeSection(e.appendShared(dst, joined), start)
	}
	for _, r := range e.runs {
		switch r.codec {
		case Raw:
			dst = append(dst, src[:r.size]...)
		case Huffman:
			dst, start = openSection(dst)
			dst = closeSection(huffman.AppendEncode(dst, src[:r.size]), start)
		}
		src = src[r.size:]
	}
	return dst
}

// joinShared returns the bytes of the shared codec's runs, and copies them only
// if there are several.
func (e *Encoder) joinShared(src []byte) (joined []byte) {
	count := 0
	for _, r := range e.runs {
		if r.codec == e.shared {
			count++
			if count == 1 {
				joined = src[:r.size]
			} else {
				if count == 2 {
					joined = append(e.scratch[:0], joined...)
				}
				joined = append(joined, src[:r.size]...)
				e.scratch = joined
			}
		}
		src = src[r.size:]
	}
	return joined
}

func (e *Encoder) appendShared(dst, src []byte) []byte {
	if e.shared == LZW {
		return e.lzw.Append(dst, src)
	}
	return e.zstd.append(dst, src)
}
