package compat

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"hzip/archive/internal/treetest"
)

// commandsOn returns the commands of the release that take an archive.
func commandsOn(release program, name string) [][]string {
	commands := [][]string{
		{"list", name},
		{"info", name},
		{"snapshots", name},
		{"verify", name},
		{"cat", name, notesEntry},
		{"diff", name, sourceRoot},
		{"unpack", name, "out"},
		{"convert", name, "out.tar"},
		{"repair", name, "out.hz"},
		{"backup", source, name},
		{"prune", name, "--keep-last", "1"},
	}
	if release.isBefore(release11) {
		return commands
	}
	return append(commands,
		[]string{"add", source, name},
		[]string{"copy", name, "out.hz"},
		[]string{"key", "list", name},
	)
}

// Release 1.0 knows no folders.
func TestFirstReleaseRefusesAFolderInEitherSpelling(t *testing.T) {
	needsReleases(t)
	w := newWorkshop(t)
	after(useFolder, backedUp(1))(w, today)
	before := treetest.Read(w, w.path(archiveName))
	for _, folder := range []string{archiveName, archiveName + "/"} {
		for _, args := range commandsOn(release10, folder) {
			w.wantRefusal(release10, args...)
		}
		w.wantRefusal(release10, "pack", source, folder, "--force")
	}
	treetest.Equal(w, treetest.Read(w, w.path(archiveName)), before)
}

// A user whose folder has been refused may try one of its files next.
func TestEachReleaseRefusesTheFilesOfAFolder(t *testing.T) {
	needsReleases(t)
	write := after(useFolder, backedUp(2, "--recovery", "5%"))
	for _, k := range []kind{{name: "plain", write: write}, {name: "with an age key", write: after(useAgeKey, write)}} {
		inParallel(t, k.name, func(t *testing.T) {
			w := newWorkshop(t)
			k.write(w, today)
			before := treetest.Read(w, w.path(archiveName))
			for _, release := range releases() {
				w.wantFilesRefused(release)
			}
			treetest.Equal(w, treetest.Read(w, w.path(archiveName)), before)
		})
	}
}

func (w *workshop) wantFilesRefused(release program) {
	w.Helper()
	for file := range w.stored() {
		if file == "hzip-spare" {
			continue // it is no part of the archive
		}
		for _, args := range commandsOn(release, filepath.Join(archiveName, file)) {
			w.wantRefusal(release, args...)
		}
	}
}

// wantRefusal runs a command of the release that must exit 2 and create no output.
func (w *workshop) wantRefusal(release program, args ...string) {
	w.Helper()
	r := w.run(release, args...)
	// A Go program that panics exits 2 as well, and so does a wrong command line.
	isOtherFailure := strings.Contains(r.stderr, "goroutine ") || !strings.Contains(r.stderr, archiveName)
	if r.exit != exitFailed || isOtherFailure {
		w.Errorf("the release must refuse the archive: %v", r)
	}
	for _, output := range []string{"out", "out.tar", "out.hz"} {
		if _, err := os.Lstat(w.path(output)); err == nil {
			w.Fatalf("%s has been created by %v", output, r)
		}
	}
}
