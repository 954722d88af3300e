package main

import (
	"errors"
	"fmt"
	"io/fs"
	"testing"

	"hzip/archive"
)

func TestParseShare(t *testing.T) {
	for given, want := range map[string]float64{"5%": 5, "5": 5, "0.5%": 0.5, "100%": 100, "0": -1, "0%": -1} {
		if got, err := parseShare(given); err != nil || got != want {
			t.Errorf("%s: got %g, %v; want %g", given, got, err, want)
		}
	}
	for _, given := range []string{"", "%", "0.05", "0.001%", "101%", "-5%", "NaN", "Inf%", "five"} {
		if got, err := parseShare(given); err == nil {
			t.Errorf("%s: got %g, want an error", given, got)
		}
	}
}

func TestModeIsSpelledAsLsDoes(t *testing.T) {
	for want, h := range map[string]archive.Header{
		"-rw-r--r--": {Type: archive.TypeFile, Mode: 0o644},
		"-rwsr-Sr--": {Type: archive.TypeFile, Mode: 0o6744},
		"drwxrwxrwt": {Type: archive.TypeDir, Mode: 0o1777},
		"d--------T": {Type: archive.TypeDir, Mode: 0o1000},
		"lrwxrwxrwx": {Type: archive.TypeSymlink, Mode: 0o777},
		"hr--------": {Type: archive.TypeHardlink, Mode: 0o400},
		"p-w-------": {Type: archive.TypeFIFO, Mode: 0o200},
		"c---r-----": {Type: archive.TypeChar, Mode: 0o040},
		"b--------x": {Type: archive.TypeBlock, Mode: 0o001},
	} {
		if got := string(modeOf(&h)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestExitCode(t *testing.T) {
	carriedOn := func(cause error) error { return fmt.Errorf("%w: %w", archive.ErrIncomplete, cause) }
	for want, errs := range [][]error{
		0: {nil},
		1: {carriedOn(fs.ErrPermission)},
		2: {errors.New("usage"), fs.ErrPermission, archive.ErrNotArchive, archive.ErrNewer, archive.ErrKey, archive.ErrNoMatch},
		3: {archive.ErrDamaged, archive.ErrTruncated, carriedOn(archive.ErrDamaged), carriedOn(archive.ErrUnsafe)},
	} {
		for _, err := range errs {
			if got := exitCode(err); got != want {
				t.Errorf("%v: got %d, want %d", err, got, want)
			}
		}
	}
}
