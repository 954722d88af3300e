package storage_test

// In these tests another program writes over a file, in place, while a writer holds it.

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"hzip/archive/internal/storage"
	"hzip/format"
)

func TestWriterLeavesAFileThatWasOverwritten(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a locked file cannot be overwritten there")
	}
	const old = "snapshot and tail"
	appendTo := func(t *testing.T, lock storage.Lock) storage.Update {
		update, err := lock.Append(t.Context(), lock.Size())
		must(t, err)
		must(t, update.Write(t.Context(), []byte("more")))
		return update
	}
	type use func(t *testing.T, lock storage.Lock, overwrite func())
	dropTail := func(t *testing.T, lock storage.Lock, overwrite func()) {
		overwrite()
		if _, err := lock.Append(t.Context(), 0); err == nil {
			t.Error("the tail was dropped")
		}
	}
	abort := func(t *testing.T, lock storage.Lock, overwrite func()) {
		update := appendTo(t, lock)
		overwrite()
		must(t, update.Abort())
	}
	replace := func(t *testing.T, lock storage.Lock, overwrite func()) {
		update, err := lock.Replace(t.Context(), 0)
		must(t, err)
		overwrite()
		if update.Commit(t.Context(), []byte("pruned")) == nil {
			t.Error("the file was replaced")
		}
		must(t, update.Abort())
	}
	for name, run := range map[string]use{"dropping a tail": dropTail, "aborting": abort, "replacing": replace} {
		for _, start := range []string{old, ""} {
			t.Run(name+" of "+start, func(t *testing.T) {
				const other = "another's archive" // as long as old
				path := filepath.Join(t.TempDir(), "a.hz")
				if start != "" {
					must(t, os.WriteFile(path, []byte(start), 0o600))
					must(t, os.Chtimes(path, time.Time{}, time.Unix(1e9, 0)))
				}
				lock, err := storage.File(path).Lock(t.Context(), true)
				must(t, err)
				run(t, lock, func() { must(t, os.WriteFile(path, []byte(other), 0o600)) })
				must(t, lock.Unlock())
				if got, err := os.ReadFile(path); err != nil || string(got) != other {
					t.Errorf("the file has %q, and the error %v", got, err)
				}
			})
		}
	}
}

func TestCreateDoesNotReplaceABackupMadeMeanwhile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.hz")
	update, err := storage.File(path).Create(t.Context(), true)
	must(t, err)
	backup := format.AppendPreamble(nil, format.Deduplicated)
	must(t, os.WriteFile(path, backup, 0o600))
	if update.Commit(t.Context(), []byte("packed")) == nil {
		t.Error("the backup was replaced")
	}
	must(t, update.Abort())
}
