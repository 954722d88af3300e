package archive_test

import (
	"io"
	"os"
	"path/filepath"
	"testing"

	"hzip/archive"
)

func TestProgressWithoutHoles(t *testing.T) {
	const data = 1 << 20
	root := tree{"image": noise(1, data)}.Create(t, t.TempDir())
	must(t, os.Truncate(filepath.Join(root, "image"), 1<<40))
	name := tempName(t)
	backup(t, name, root, archive.BackupOptions{})
	wantProgress := func(want int64, call func(archive.Observer) error) {
		t.Helper()
		var g gauge
		observer := g.observer()
		observer.WithoutHoles = true
		must(t, call(observer))
		wantList(t, []int64{g.total, g.done}, want, want)
	}

	wantProgress(data, func(o archive.Observer) error {
		_, err := archive.Pack(ctx, io.Discard, []string{root}, archive.PackOptions{WriteOptions: archive.WriteOptions{Observer: o}})
		return err
	})
	wantProgress(data, func(o archive.Observer) error {
		return tryBackup(name, root, archive.BackupOptions{WriteOptions: archive.WriteOptions{Observer: o}})
	})
	a, err := archive.OpenFile(ctx, name, archive.OpenOptions{})
	must(t, err)
	defer func() { must(t, a.Close()) }()
	wantProgress(data, func(o archive.Observer) error {
		_, err := archive.Unpack(ctx, a, t.TempDir(), archive.UnpackOptions{ReadOptions: archive.ReadOptions{Observer: o}})
		return err
	})
	wantProgress(2*data, func(o archive.Observer) error {
		_, err := archive.Verify(ctx, a, archive.ReadOptions{Observer: o})
		return err
	})
}
