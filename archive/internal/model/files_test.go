package model

import (
	"errors"
	"fmt"
	"hash/maphash"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// files is the content of a place's directory, by names with slashes. It is never changed once
// it has been handed on.
type files map[string]string

func isRecord(name string) bool { return strings.HasPrefix(name, "hzip-commit-") }
func isPart(name string) bool {
	return strings.HasPrefix(name, "parts/") && strings.HasSuffix(name, ".hzp")
}

// isStored leaves out locks and temporary files.
func isStored(name string) bool { return isRecord(name) || isPart(name) || name == fileName }

func (f files) names(suits func(name string) bool) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(f)), func(name string) bool { return !suits(name) })
}

func (f files) only(suits func(name string) bool) files {
	kept := files{}
	for _, name := range f.names(suits) {
		kept[name] = f[name]
	}
	return kept
}

// with returns f and the files of other, which replace any of the same name.
func (f files) with(other files) files {
	joined := files{}
	maps.Copy(joined, f)
	maps.Copy(joined, other)
	return joined
}

var hashSeed = maphash.MakeSeed()

// fingerprint is equal for equal archives.
func (f files) fingerprint() string {
	var text strings.Builder
	for _, name := range f.names(isStored) {
		fmt.Fprintln(&text, name, maphash.String(hashSeed, f[name]))
	}
	return text.String()
}

// loadFiles passes over a file that a writer renames or deletes meanwhile.
func loadFiles(dir string) (files, error) {
	loaded := files{}
	return loaded, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			var content []byte
			if content, err = os.ReadFile(filepath.Join(dir, name)); err == nil {
				loaded[name] = string(content)
			}
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	})
}

func (w *world) readFiles(dir string) files {
	loaded, err := loadFiles(dir)
	w.must(err)
	return loaded
}

// writeFiles makes f all that a directory holds.
func (w *world) writeFiles(dir string, f files) {
	w.must(os.RemoveAll(dir))
	w.must(os.Mkdir(dir, 0o755))
	for name, content := range f {
		path := filepath.Join(dir, name)
		w.must(os.MkdirAll(filepath.Dir(path), 0o755))
		w.must(os.WriteFile(path, []byte(content), 0o600))
	}
}

// changes describes how after differs from f, for the history.
func (f files) changes(after files) string {
	var changes []string
	for _, name := range f.with(after).names(isStored) {
		old, wasThere := f[name]
		now, isThere := after[name]
		short := strings.NewReplacer("hzip-commit-", "record ", "parts/", "part ", "00000000", "").Replace(name)
		short = short[:min(len(short), len("part 01-abcd"))]
		switch {
		case !wasThere:
			changes = append(changes, "+"+short)
		case !isThere:
			changes = append(changes, "-"+short)
		case old != now:
			changes = append(changes, "~"+short)
		}
	}
	return strings.Join(changes, ", ")
}
