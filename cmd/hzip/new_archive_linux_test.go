package main

import (
	"strings"
	"testing"
)

func TestNewArchiveOnAServerSaysThatItHasNoKey(t *testing.T) {
	s := newSandbox(t)
	s.useS3()
	s.write("d/a", []byte("text"))
	s.writeKey()
	for _, c := range []struct {
		line  string
		notes bool
	}{
		{"backup d " + bucketURL + "/plain/", true},
		{"backup d " + bucketURL + "/plain/", false},
		{"copy " + bucketURL + "/plain/ " + bucketURL + "/second/", true},
		{"copy " + bucketURL + "/plain/ " + bucketURL + "/second/", false},
		{"backup -q d " + bucketURL + "/quiet/", false},
		{"backup --identity key d " + bucketURL + "/sealed/", false},
	} {
		if _, said := s.run(0, c.line); strings.Contains(said, "it is not encrypted") != c.notes {
			t.Errorf("%s said %q", c.line, said)
		}
	}
}
