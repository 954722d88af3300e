package archive_test

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"filippo.io/age"

	"hzip/archive"
	"hzip/format"
)

// tryToReplace starts to replace an archive, and gives up.
func tryToReplace(t *testing.T, name string, options archive.CreateOptions) error {
	t.Helper()
	options.Replace = true
	out, err := archive.Create(name, options)
	if err == nil {
		must(t, out.Close())
	}
	return err
}

func wantKept(t *testing.T, err error) {
	t.Helper()
	wantError(t, err, archive.ErrHoldsBackups)
	if isDamage(err) {
		t.Errorf("the refusal counts as damage: %v", err)
	}
}

func TestReplaceTellsOldFilesApart(t *testing.T) {
	for file, holdsBackups := range map[string]bool{
		"valid/tiny.hz":                     false,
		"valid/parity.hz":                   false,
		"valid/encrypted.hz":                false,
		"valid/key-and-passphrase.hz":       false,
		"valid/skippable.hz":                false,
		"invalid/damaged_payload.hz":        false,
		"invalid/damaged_preamble.hz":       false,
		"invalid/truncated_footer.hz":       false,
		"invalid/truncated_no-footer.hz":    false,
		"invalid/truncated_preamble.hz":     false,
		"invalid/not-archive_empty.hz":      false,
		"invalid/not-archive_text.hz":       false,
		"valid/backup.hz":                   true,
		"valid/backup-abandoned.hz":         true,
		"valid/backup-encrypted.hz":         true,
		"valid/backup-pruned.hz":            true,
		"valid/backup-series.hz":            true,
		"valid/pack-then-backup.hz":         true,
		"invalid/newer_feature.hz":          true,
		"invalid/newer_version.hz":          true,
		"invalid/newer_manifest-feature.hz": true,
	} {
		t.Run(file, func(t *testing.T) {
			name := tempName(t)
			writeFile(t, name, readFile(t, filepath.Join("../testdata", file)))
			if err := tryToReplace(t, name, archive.CreateOptions{}); holdsBackups {
				wantKept(t, err)
			} else {
				must(t, err)
			}
			must(t, tryToReplace(t, name, archive.CreateOptions{DiscardBackups: true}))
		})
	}
}

func frozenIdentity(t *testing.T) age.Identity {
	identities, err := age.ParseIdentities(bytes.NewReader(readFile(t, "../testdata/key.txt")))
	must(t, err)
	return identities[0]
}

func TestReplaceTellsUnmarkedFoldersApart(t *testing.T) {
	copyOf := func(folder string) string {
		name := t.TempDir() + "/"
		must(t, os.CopyFS(name, os.DirFS("internal/overwrite/testdata/"+folder)))
		return name
	}
	must(t, tryToReplace(t, copyOf("pack"), archive.CreateOptions{}))
	for _, folder := range []string{"backup", "copy-of-format-1"} {
		wantKept(t, tryToReplace(t, copyOf(folder), archive.CreateOptions{}))
		wantKept(t, tryToReplace(t, copyOf(folder), archive.CreateOptions{Identity: newIdentity(t)}))
		err := tryToReplace(t, copyOf(folder), archive.CreateOptions{Identity: frozenIdentity(t)})
		wantKept(t, err)
		wantText(t, err, "1 snapshot")
	}
}

// However a pack with a backup is cut short or damaged, what is left of the backup is kept.
func TestReplaceKeepsDamagedBackups(t *testing.T) {
	root := tree{"a": "text"}.Create(t, t.TempDir())
	for kind, identities := range map[string][]age.Identity{"plain": nil, "format 1, encrypted": {frozenIdentity(t)}} {
		t.Run(kind, func(t *testing.T) {
			name := tempName(t)
			packed := readFile(t, "../testdata/valid/tiny.hz")
			if identities != nil {
				packed = readFile(t, "../testdata/valid/encrypted.hz")
			}
			writeFile(t, name, packed)
			backup(t, name, root, archive.BackupOptions{Identities: identities})
			whole := readFile(t, name)
			for at := 0; at < len(whole); at += max(7, len(whole)/100) {
				writeFile(t, name, flipped(whole, int64(at), int64(len(whole)-1)))
				wantKept(t, tryToReplace(t, name, archive.CreateOptions{}))
			}
			for end := len(packed) + 1; end <= len(whole); end += 13 {
				writeFile(t, name, whole[:end])
				wantKept(t, tryToReplace(t, name, archive.CreateOptions{}))
			}
			writeFile(t, name, zeroed(whole, 0, format.PreambleSize))
			wantKept(t, tryToReplace(t, name, archive.CreateOptions{}))
		})
	}
}

func TestNoBackupSlipsInWhileReplacing(t *testing.T) {
	root := tree{"a": "text"}.Create(t, t.TempDir())
	replacing := archive.CreateOptions{Replace: true}
	for _, name := range []string{tempName(t), tempName(t) + "/"} {
		_, err := archive.PackFile(ctx, name, []string{root}, archive.PackOptions{})
		must(t, err)
		out, err := archive.Create(name, replacing)
		must(t, err)
		wantError(t, tryBackup(name, root, archive.BackupOptions{}), archive.ErrLocked)
		must(t, out.Close())
		backup(t, name, root, archive.BackupOptions{})
	}

	// A name that is free has no lock to take.
	name := tempName(t)
	out, err := archive.Create(name, replacing)
	must(t, err)
	backup(t, name, root, archive.BackupOptions{})
	if err := out.Commit(); !errors.Is(err, fs.ErrExist) {
		t.Fatalf("the commit over a new backup gave %v", err)
	}
	wantKept(t, tryToReplace(t, name, archive.CreateOptions{}))
}
