// Package textfile reads lists, keys and passphrases as editors save them.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"strings"

	"golang.org/x/text/encoding/unicode"
)

var errBrokenUTF16 = errors.New("the text is marked as UTF-16 but is not valid UTF-16; save it as UTF-8")

// Lines splits a text file into lines without their endings, which are LF or
// CRLF, or CR in a file that has no LF. It drops a byte-order mark and turns
// UTF-16 into UTF-8. Any other bytes are kept, since file names can hold them.
func Lines(data []byte) ([]string, error) {
	text, err := decode(data)
	if err != nil {
		return nil, err
	}
	if !strings.Contains(text, "\n") {
		text = strings.ReplaceAll(text, "\r", "\n")
	}
	var lines []string
	for line := range strings.Lines(text) {
		lines = append(lines, strings.TrimSuffix(strings.TrimSuffix(line, "\n"), "\r"))
	}
	return lines, nil
}

const byteOrderMark = "\ufeff"

type utf16Form struct {
	mark       string
	order      binary.ByteOrder
	endianness unicode.Endianness
}

var utf16Forms = [...]utf16Form{
	{"\xff\xfe", binary.LittleEndian, unicode.LittleEndian},
	{"\xfe\xff", binary.BigEndian, unicode.BigEndian},
}

func decode(data []byte) (string, error) {
	if body, marked := bytes.CutPrefix(data, []byte(byteOrderMark)); marked {
		return string(body), nil
	}
	for _, form := range utf16Forms {
		if body, marked := bytes.CutPrefix(data, []byte(form.mark)); marked {
			return form.decode(body)
		}
	}
	for _, form := range utf16Forms {
		if form.isEvident(data) {
			if text, err := form.decode(data); err == nil {
				return text, nil
			}
		}
	}
	return string(data), nil
}

func (f utf16Form) decode(data []byte) (string, error) {
	encoding := unicode.UTF16(f.endianness, unicode.IgnoreBOM)
	text, err := encoding.NewDecoder().Bytes(data)
	if err != nil {
		return "", errBrokenUTF16
	}
	// The decoder silently replaces what is invalid; only the way back shows
	// it. A NUL is the sign of UTF-32, whose mark begins like that of UTF-16.
	again, err := encoding.NewEncoder().Bytes(text)
	if err != nil || !bytes.Equal(again, data) || bytes.IndexByte(text, 0) >= 0 {
		return "", errBrokenUTF16
	}
	return string(text), nil
}

// isEvident reports whether data, read in this form, is free of control
// characters and either has a line ending or is all Latin-1. Both need zero
// bytes, which no text in an 8-bit encoding has.
func (f utf16Form) isEvident(data []byte) bool {
	hasEnding, allLatin1 := false, true
	for ; len(data) >= 2; data = data[2:] {
		switch unit := f.order.Uint16(data); {
		case unit == '\n' || unit == '\r':
			hasEnding = true
		case unit < ' ' && unit != '\t':
			return false
		case unit > 0xff:
			allLatin1 = false
		}
	}
	return hasEnding || allLatin1
}
