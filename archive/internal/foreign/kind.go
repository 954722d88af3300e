// Package foreign reads and writes tar and zip archives as streams of entries.
package foreign

import (
	"bytes"
	"io"
	"slices"
	"strings"

	"hzip/archive/internal/foreign/uncompress"
	"hzip/archive/internal/input"
)

// Kind is an archive format together with its compression.
type Kind uint8

// The kinds that a Reader reads.
const (
	Unknown Kind = iota
	Tar
	TarGzip
	TarZstd
	TarBzip2
	TarXz
	Zip
	TarLz4
	TarLzip
	TarLzma
	TarCompress
)

// SniffSize is how much of an archive's start Sniff needs.
const SniffSize = blockSize

var kinds = [...]struct {
	words      string
	extensions []string
	magics     []string
}{
	Unknown:  {words: "unknown format"},
	Tar:      {"tar", []string{".tar"}, nil},
	TarGzip:  {"gzip-compressed tar", []string{".tar.gz", ".tgz"}, []string{"\x1f\x8b\x08"}},
	TarZstd:  {"zstd-compressed tar", []string{".tar.zst", ".tzst"}, []string{"\x28\xb5\x2f\xfd"}},
	TarBzip2: {"bzip2-compressed tar", []string{".tar.bz2", ".tbz2", ".tbz"}, []string{"BZh"}},
	TarXz:    {"xz-compressed tar", []string{".tar.xz", ".txz"}, []string{"\xfd7zXZ\x00"}},
	// The last two are the marks of a zip that could have been split, but fits into one file.
	Zip:         {"zip", []string{".zip"}, []string{localSignature, endSignature, "PK\x07\x08", "PK00PK"}},
	TarLz4:      {"lz4-compressed tar", []string{".tar.lz4"}, []string{lz4Magic, lz4LegacyMagic}},
	TarLzip:     {"lzip-compressed tar", []string{".tar.lz"}, []string{lzipMagic}},
	TarLzma:     {"lzma-compressed tar", []string{".tar.lzma", ".tlz"}, nil},
	TarCompress: {"LZW-compressed tar", []string{".tar.Z", ".taz"}, []string{uncompress.Magic}},
}

const (
	lz4Magic       = "\x04\x22\x4d\x18"
	lz4LegacyMagic = "\x02\x21\x4c\x18"
)

// programMagics start the programs that self-extracting zips have: scripts, and those of
// Windows, Linux and macOS.
var programMagics = [...]string{"#!", "MZ", "\x7fELF", "\xcf\xfa\xed\xfe", "\xca\xfe\xba\xbe"}

// Extension returns the usual extension of a known kind, without its first dot.
func (k Kind) Extension() string { return kinds[k].extensions[0][1:] }

// HasChecksums reports whether damage to a file's data can be noticed. In lz4, zstd and xz
// the checksum is optional, but their tools write it.
func (k Kind) HasChecksums() bool { return k != Tar && k != TarLzma && k != TarCompress }

// String names the kind in words that fit into a message.
func (k Kind) String() string { return kinds[k].words }

// Sniff tells the kind of an archive from its first SniffSize bytes. It takes
// any compressed stream for a compressed tar. Zeros are Unknown: an empty tar
// starts with them, but so does any file whose start was wiped.
func Sniff(head []byte) Kind {
	// A tar starts with a file name, which may look like any magic number.
	if len(head) >= blockSize && (*block)(head).isHeader() {
		return Tar
	}
	if isSkippable(head) {
		return kindAfterSkippable(head)
	}
	for kind, k := range kinds {
		if hasAnyPrefix(head, k.magics) {
			return Kind(kind)
		}
	}
	if isLzmaHeader(head) {
		return TarLzma
	}
	return Unknown
}

func hasAnyPrefix(head []byte, magics []string) bool {
	return slices.ContainsFunc(magics, func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) })
}

// IsProgram reports whether head is the start of a program, which a zip may follow.
func IsProgram(head []byte) bool { return hasAnyPrefix(head, programMagics[:]) }

// KindOfFile is Sniff, but also finds a zip that comes after something else.
func KindOfFile(file *io.SectionReader) (Kind, error) {
	head := make([]byte, min(file.Size(), SniffSize))
	if err := readAt(file, head, 0); err != nil {
		return Unknown, input.Failure(err)
	}
	kind := Sniff(head)
	if kind == TarZstd && isSkippable(head) {
		return kindAfterSkippableIn(file)
	}
	if kind != Unknown {
		return kind, nil
	}
	var failure error
	end, err := findZipEnd(sourceAt{file, &failure}, file.Size())
	// A damaged archive of another kind may hold a zip near its end, so the zip must be the
	// very last thing. Only a program may have more after it: its signature.
	if err == nil && (end.trailing == 0 || IsProgram(head)) {
		return Zip, nil
	}
	return Unknown, failure
}

// KindOfName tells the kind of an archive from its extension, in any case.
func KindOfName(name string) Kind {
	name = strings.ToLower(name)
	for kind, k := range kinds {
		for _, extension := range k.extensions {
			if strings.HasSuffix(name, strings.ToLower(extension)) {
				return Kind(kind)
			}
		}
	}
	return Unknown
}
