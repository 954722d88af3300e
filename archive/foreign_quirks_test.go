package archive_test

import (
	"archive/tar"
	"bytes"
	"encoding/binary"
	"io"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	"hzip/archive"
)

// tarWithRecords returns a tar of the files a and b, which both hold "text" and have those pax records.
func tarWithRecords(t *testing.T, records map[string]string) []byte {
	var data bytes.Buffer
	w := tar.NewWriter(&data)
	for _, name := range []string{"a", "b"} {
		must(t, w.WriteHeader(&tar.Header{Name: name, Mode: 0o444, Size: 4, PAXRecords: records}))
		_, err := io.WriteString(w, "text")
		must(t, err)
	}
	must(t, w.Close())
	return data.Bytes()
}

func TestXattrsOfAMacAreOneNotice(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux has namespaces for xattrs")
	}
	fromMac := tarWithRecords(t, map[string]string{
		"SCHILY.xattr.com.apple.provenance":     "\x01\x02",
		"LIBARCHIVE.xattr.com.apple.quarantine": "AQI",
		"SCHILY.xattr.plain":                    "x",
	})
	direct, err := archive.OpenForeign(ctx, bytes.NewReader(fromMac), archive.ForeignOptions{})
	must(t, err)
	defer func() { must(t, direct.Close()) }()
	var converted bytes.Buffer
	_, err = archive.Import(ctx, &converted, bytes.NewReader(fromMac), archive.WriteOptions{})
	must(t, err)
	ours, err := byIndex(converted.Bytes(), archive.OpenOptions{})
	must(t, err)

	for _, source := range []archive.Source{direct, ours} {
		var h heard
		dest := t.TempDir()
		_, err := archive.Unpack(ctx, source, dest, h.unpacking())
		must(t, err)
		wantList(t, h.paths(archive.Notice), "a")
		_, err = archive.Diff(ctx, source, dest, archive.DiffOptions{}, func(d archive.Difference) error {
			t.Errorf("the unpacked tree differs: %v", d)
			return nil
		})
		must(t, err)
	}
}

func skippableFrame(size int) []byte {
	header := binary.LittleEndian.AppendUint32([]byte("\x5a\x2a\x4d\x18"), uint32(size))
	return append(header, make([]byte, size)...)
}

func TestCompressedTarAfterSkippableFrames(t *testing.T) {
	plain := tarWithRecords(t, nil)
	var inLz4, inZstd bytes.Buffer
	zstdWriter, err := zstd.NewWriter(&inZstd)
	must(t, err)
	for _, w := range []io.WriteCloser{lz4.NewWriter(&inLz4), zstdWriter} {
		_, err := w.Write(plain)
		must(t, err)
		must(t, w.Close())
	}
	unpack := func(r io.Reader) (name string, err error) {
		f, err := archive.OpenForeign(ctx, r, archive.ForeignOptions{})
		if err != nil {
			return "", err
		}
		defer func() { must(t, f.Close()) }()
		dest := t.TempDir()
		if _, err = archive.Unpack(ctx, f, dest, archive.UnpackOptions{}); err == nil {
			wantList(t, []string{string(readFile(t, filepath.Join(dest, "b")))}, "text")
		}
		return f.Format().Name, err
	}

	for _, start := range [][]byte{
		slices.Concat(skippableFrame(4), skippableFrame(0)),
		slices.Concat(skippableFrame(4), skippableFrame(100_000), skippableFrame(500)),
	} {
		for want, stream := range map[string][]byte{"lz4-compressed tar": inLz4.Bytes(), "zstd-compressed tar": inZstd.Bytes()} {
			data := slices.Concat(start, stream)
			for _, r := range []io.Reader{bytes.NewReader(data), bytes.NewBuffer(data)} { // a file, and a pipe
				name, err := unpack(r)
				must(t, err)
				wantList(t, []string{name}, want)
			}
			_, err := archive.Import(ctx, io.Discard, bytes.NewBuffer(data), archive.WriteOptions{})
			must(t, err)
		}
		cut := start[:len(start)-1]
		for _, r := range []io.Reader{bytes.NewReader(cut), bytes.NewBuffer(cut)} {
			_, err := unpack(r)
			wantError(t, err, archive.ErrTruncated)
		}
	}
}
