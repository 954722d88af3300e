package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"time"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// printJSON prints one object on a line. Package json lets through some characters
// that terminals act on, so those are escaped here.
func printJSON[T any](s *session, object T) error {
	var line bytes.Buffer
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(object); err != nil {
		return err
	}
	safe := s.out.AvailableBuffer()
	for _, r := range line.String() {
		if r == '\n' || unicode.IsGraphic(r) {
			safe = utf8.AppendRune(safe, r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			safe = fmt.Appendf(safe, `\u%04x`, unit)
		}
	}
	_, err := s.out.Write(safe)
	return err
}

// jsonPath is a path, and its exact bytes if JSON cannot hold it.
type jsonPath struct {
	Path  string `json:"path,omitempty"`
	Exact []byte `json:"path_base64,omitempty"`
}

func pathOf(path string) jsonPath { return jsonPath{path, exactBytes(path)} }

func exactBytes(text string) []byte {
	if utf8.ValidString(text) {
		return nil
	}
	return []byte(text)
}

func jsonTime(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }
