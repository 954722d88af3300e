// Package foreign reads and writes tar and zip archives as streams of entries.
package foreign

import (
	"bytes"
	"strings"
)

// Kind is an archive format together with its compression.
type Kind uint8

// The kinds that Import reads.
const (
	Unknown Kind = iota
	Tar
	TarGzip
	TarZstd
	TarBzip2
	TarXz
	Zip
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
	Zip:      {"zip", []string{".zip"}, []string{"PK\x03\x04", "PK\x05\x06"}},
}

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
	// A zstd stream may open with a skippable frame, of which there are 16 kinds.
	if len(head) >= 4 && head[0]>>4 == 5 && string(head[1:4]) == "\x2a\x4d\x18" {
		return TarZstd
	}
	for kind, k := range kinds {
		for _, magic := range k.magics {
			if bytes.HasPrefix(head, []byte(magic)) {
				return Kind(kind)
			}
		}
	}
	return Unknown
}

// KindOfName tells the kind of an archive from its extension, in any case.
func KindOfName(name string) Kind {
	name = strings.ToLower(name)
	for kind, k := range kinds {
		for _, extension := range k.extensions {
			if strings.HasSuffix(name, extension) {
				return Kind(kind)
			}
		}
	}
	return Unknown
}
