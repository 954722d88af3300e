package archive_test

import (
	"io"
	"os"
	"path/filepath"
	"testing"

	"hzip/archive"
)

// eachTree runs a benchmark, for profiling, on the trees below HZIP_CORPUS. The
// comparison with other tools is testdata/bench/run.
func eachTree(b *testing.B, run func(b *testing.B, root string)) {
	corpus := os.Getenv("HZIP_CORPUS")
	if corpus == "" {
		b.Skip("set HZIP_CORPUS to a directory that testdata/bench/corpus has filled")
	}
	trees, err := os.ReadDir(corpus)
	must(b, err)
	for _, entry := range trees {
		b.Run(entry.Name(), func(b *testing.B) { run(b, filepath.Join(corpus, entry.Name())) })
	}
}

func BenchmarkPack(b *testing.B) {
	eachTree(b, func(b *testing.B, root string) {
		for b.Loop() {
			summary, err := archive.Pack(ctx, io.Discard, []string{root}, archive.PackOptions{})
			must(b, err)
			b.SetBytes(summary.Size)
		}
	})
}

func BenchmarkUnpack(b *testing.B) {
	eachTree(b, func(b *testing.B, root string) {
		name := filepath.Join(b.TempDir(), "a.hz")
		summary, err := archive.PackFile(ctx, name, []string{root}, archive.PackOptions{})
		must(b, err)
		b.SetBytes(summary.Size)
		a, err := archive.OpenFile(ctx, name, archive.OpenOptions{})
		must(b, err)
		for b.Loop() {
			_, err = archive.Unpack(ctx, a, name+".out", archive.UnpackOptions{})
			b.StopTimer()
			must(b, err)
			must(b, os.RemoveAll(name+".out"))
			b.StartTimer()
		}
		must(b, a.Close())
	})
}
