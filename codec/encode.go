package codec

import (
	"fmt"
	"iter"

	"github.com/klauspost/compress/zstd"

	"hzip/codec/huffman"
	"hzip/codec/lzw"
)

// Entry is a stretch of a block that gets a codec of its own, such as one file.
type Entry struct {
	Size  int
	Codec ID // set by Encoder.Append; Auto if Size is 0
}

// Encoder encodes blocks, and keeps its memory from one to the next. It is not
// safe for concurrent use.
type Encoder struct {
	id     ID
	level  int
	lzw    lzw.Encoder
	zstd   zstdEncoder
	joined []byte
}

// NewEncoder returns an encoder that uses the codec id at a level from 1 to 4.
func NewEncoder(id ID, level int) (*Encoder, error) {
	if id > Zstd {
		return nil, fmt.Errorf("%w %d", ErrUnknown, uint8(id))
	}
	if level < 1 || level > 4 {
		return nil, fmt.Errorf("no level %d: want 1 to 4", level)
	}
	return &Encoder{id: id, level: level, zstd: zstdEncoder{effort: zstd.SpeedDefault, window: MaxBlockSize}}, nil
}

// BlockSize returns how many bytes suit one call of Append.
func (e *Encoder) BlockSize() int { return min(e.level<<20, MaxBlockSize) }

// Append appends to dst the block that holds src, which entries cut up.
func (e *Encoder) Append(dst, src []byte, entries []Entry) []byte {
	for entry, part := range parts(src, entries) {
		entry.Codec = e.choose(part)
		dst = run{entry.Codec, entry.Size}.append(dst)
	}
	var start int
	for _, id := range sharedCodecs {
		e.joined = e.joined[:0]
		for entry, part := range parts(src, entries) {
			if entry.Codec == id {
				e.joined = append(e.joined, part...)
			}
		}
		if len(e.joined) == 0 {
			continue
		}
		if dst, start = openSection(dst); id == LZW {
			dst = closeSection(e.lzw.Append(dst, e.joined), start)
		} else {
			dst = closeSection(e.zstd.append(dst, e.joined), start)
		}
	}
	for entry, part := range parts(src, entries) {
		switch entry.Codec {
		case Raw:
			dst = append(dst, part...)
		case Huffman:
			dst, start = openSection(dst)
			dst = closeSection(huffman.AppendEncode(dst, part), start)
		}
	}
	return dst
}

func (e *Encoder) choose(part []byte) ID {
	if e.id != Auto {
		return e.id
	}
	var h huffman.Encoder
	h.Reset(part)
	switch {
	case h.Estimate() > len(part)-len(part)/32:
		return Raw
	case e.level > 1:
		return Zstd
	}
	return LZW
}

func parts(src []byte, entries []Entry) iter.Seq2[*Entry, []byte] {
	return func(yield func(*Entry, []byte) bool) {
		rest := src
		for i := range entries {
			size := entries[i].Size
			if size > 0 && !yield(&entries[i], rest[:size]) {
				return
			}
			rest = rest[size:]
		}
	}
}
