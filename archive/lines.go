package archive

import "hzip/archive/internal/textfile"

// SplitLines splits a file of patterns or paths into lines, as any editor may have
// saved it: with LF or CRLF, with a byte-order mark, or as UTF-16.
func SplitLines(data []byte) ([]string, error) { return textfile.Lines(data) }
