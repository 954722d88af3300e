package compat

// This file hides from the other files whether an archive is a file or a folder.

import (
	"bytes"
	"os"
	"testing"

	"hzip/archive/internal/treetest"
)

// stored is the content of an archive: that of each file in a folder, or of wholeFile.
type stored = treetest.Tree

const wholeFile = ""

func readStored(t *testing.T, path string) stored {
	t.Helper()
	if isDirectory(t, path) {
		return treetest.Files(t, path)
	}
	return stored{wholeFile: string(readFile(t, path))}
}

func isDirectory(t *testing.T, path string) bool {
	t.Helper()
	info, err := os.Stat(path)
	treetest.Must(t, err)
	return info.IsDir()
}

func (w *workshop) stored() stored {
	w.Helper()
	return readStored(w.T, w.path(archiveName))
}

func (w *workshop) storedSize() int {
	w.Helper()
	size := 0
	for _, content := range w.stored() {
		size += len(content)
	}
	return size
}

// adopt makes a copy of the archive at path the workshop's archive.
func (w *workshop) adopt(path string) {
	w.Helper()
	w.isFolder = isDirectory(w.T, path)
	if w.isFolder {
		w.must(os.CopyFS(w.path(archiveName), os.DirFS(path)))
	} else {
		w.write(archiveName, readFile(w.T, path))
	}
}

// spelled returns the name that asks for a folder if the workshop's archive is a folder.
func (w *workshop) spelled(name string) string {
	if w.isFolder {
		return name + "/"
	}
	return name
}

// archive returns the archive's name for a command line.
func (w *workshop) archive() string { return w.spelled(archiveName) }

// committedBytes returns a file without its abandoned tail. A folder has no bytes that a
// writer must leave in their place, so for a folder it returns nothing.
func (w *workshop) committedBytes() []byte {
	w.Helper()
	data := w.stored()[wholeFile]
	return []byte(data[:len(data)-w.tail])
}

func (w *workshop) startsWith(committed []byte) bool {
	w.Helper()
	return bytes.HasPrefix([]byte(w.stored()[wholeFile]), committed)
}
