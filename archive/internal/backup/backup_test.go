package backup_test

import (
	"bytes"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"testing"
	"time"

	"hzip/archive"
	"hzip/archive/internal/backup"
	"hzip/archive/internal/ingest"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/report"
	"hzip/archive/internal/storage"
	"hzip/archive/internal/storage/storagetest"
	"hzip/archive/internal/treetest"
	"hzip/archive/internal/walk"
	"hzip/codec"
)

var (
	must   = treetest.Must
	first  = treetest.Tree{"same": treetest.Noise(1, 50_000), "changed": "one"}
	second = treetest.Tree{"same": first["same"], "changed": "two"}
)

func backUp(t *testing.T, place storage.Place, dir string, options backup.Options) (backup.Result, error) {
	t.Helper()
	tally := new(report.Tally)
	tree, err := walk.Plan(walk.Options{Sources: []string{dir + "/."}}, &tally.Log)
	must(t, err)
	options.Ingest = ingest.Options{Coding: codec.Settings{Level: 1}, Threads: 2, Tally: tally}
	planned, err := backup.Plan(tree, options)
	if err != nil {
		return backup.Result{}, err
	}
	lock, err := place.Lock(t.Context(), !options.NoCreate)
	if err != nil {
		return backup.Result{}, err
	}
	result, err := planned.Run(t.Context(), place, lock)
	return result, problem.Also(err, lock.Unlock())
}

func mustBackUp(t *testing.T, place storage.Place, dir string, wantNumber int64) backup.Result {
	t.Helper()
	result, err := backUp(t, place, dir, backup.Options{})
	must(t, err)
	if result.Number != wantNumber {
		t.Fatalf("the snapshot has the number %d, want %d", result.Number, wantNumber)
	}
	return result
}

// wantLatest verifies the whole archive, and unpacks its latest snapshot.
func wantLatest(t *testing.T, place storage.Place, want treetest.Tree) {
	t.Helper()
	data := storagetest.Load(t, place)
	a, err := archive.Open(t.Context(), bytes.NewReader(data), int64(len(data)), archive.OpenOptions{})
	must(t, err)
	_, err = archive.Verify(t.Context(), a, archive.ReadOptions{})
	must(t, err)
	dest := t.TempDir()
	_, err = archive.Unpack(t.Context(), a, dest, archive.UnpackOptions{})
	must(t, err)
	treetest.Equal(t, treetest.Files(t, dest), want)
}

func TestBackupAppendsOnlyWhatIsNew(t *testing.T) {
	place := new(storagetest.Memory)
	dir := first.Create(t, t.TempDir())
	mustBackUp(t, place, dir, 1)
	before := storagetest.Load(t, place)

	result := mustBackUp(t, place, second.Create(t, dir), 2)
	after := storagetest.Load(t, place)
	added := len(after) - len(before)
	if !bytes.HasPrefix(after, before) || result.Written != int64(added) || added > 5000 {
		t.Errorf("the archive has grown by %d bytes, and the result is %+v", added, result)
	}
	wantLatest(t, place, second)
}

func TestFaultAtEachOperation(t *testing.T) {
	sound := new(storagetest.Memory)
	dir := first.Create(t, t.TempDir())
	mustBackUp(t, sound, dir, 1)
	one := storagetest.Load(t, sound)
	mustBackUp(t, sound, second.Create(t, dir), 2)
	two := storagetest.Load(t, sound)

	cases := []struct {
		name   string
		before []byte
		number int64
	}{
		{name: "new archive", number: 1},
		{name: "second snapshot", before: one, number: 2},
		{name: "after an unfinished backup", before: two[:len(one)+100], number: 2},
		{name: "after a cut footer", before: two[:len(two)-5], number: 3},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			storagetest.EachFault(t, func(t *testing.T, fault *storagetest.Fault) {
				place := &storagetest.Memory{Fault: fault.Ask}
				if c.before != nil {
					storagetest.Store(t, place, c.before)
				}
				err := fault.During(func() error {
					_, err := backUp(t, place, dir, backup.Options{})
					return err
				})
				if !fault.Struck() {
					must(t, err)
					wantLatest(t, place, second)
					return
				}
				if !errors.Is(err, storagetest.ErrInjected) || errors.Is(err, archive.ErrDamaged) {
					t.Fatalf("got the error %v", err)
				}
				if !slices.Equal(storagetest.Load(t, place), c.before) {
					t.Fatal("the archive has changed")
				}
				mustBackUp(t, place, dir, c.number)
			})
		})
	}
}

func TestBackupNeedsTheLock(t *testing.T) {
	place := new(storagetest.Memory)
	lock, err := place.Lock(t.Context(), true)
	must(t, err)
	if _, err := backUp(t, place, t.TempDir(), backup.Options{}); !errors.Is(err, storage.ErrLocked) {
		t.Errorf("got the error %v", err)
	}
	must(t, lock.Unlock())
}

func TestRefusedBackupCreatesNothing(t *testing.T) {
	for message, options := range map[string]backup.Options{
		fs.ErrNotExist.Error(): {NoCreate: true},
		"in the future":        {Time: time.Now().Add(time.Hour)},
		"is empty":             {Tags: []string{""}},
		"holds a NUL":          {Host: "a\x00b"},
	} {
		place := new(storagetest.Memory)
		_, err := backUp(t, place, t.TempDir(), options)
		if err == nil || !strings.Contains(err.Error(), message) {
			t.Errorf("got the error %v, want one that says %q", err, message)
		}
		if storagetest.Load(t, place) != nil {
			t.Errorf("%s: there is an archive", message)
		}
	}
}
