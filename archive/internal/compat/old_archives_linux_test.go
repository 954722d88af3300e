package compat

import (
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"hzip/archive/internal/treetest"
)

func TestArchivesOfEachReleaseGoOn(t *testing.T) {
	needsReleases(t)
	for _, k := range slices.Concat(kinds(), crashedKinds()) {
		inParallel(t, k.name, func(t *testing.T) {
			forEach(t, releasesSince(k.since), func(t *testing.T, release program) {
				w := newWorkshop(t)
				k.write(w, release)
				w.wantOpensWhole()
				w.wantGoesOn(true)
			})
		})
	}
}

func crashedKinds() []kind {
	return []kind{
		{name: "interrupted", write: interrupted},
		{name: "interrupted with an age key", write: after(useAgeKey, interrupted)},
		{name: "cut footer", write: cutFooter},
		{name: "cut footer with an age key", write: after(useAgeKey, cutFooter)},
	}
}

func interrupted(w *workshop, p program) {
	backedUp(2)(w, p)
	run := w.lastRunLayout()
	w.crash(run, run.middle())
}

func cutFooter(w *workshop, p program) {
	backedUp(2)(w, p)
	run := w.lastRunLayout()
	w.crash(run, run.end-10)
}

func TestFrozenArchivesOfEachReleaseGoOn(t *testing.T) {
	needsReleases(t)
	forEach(t, releases(), func(t *testing.T, release program) {
		files := release.glob(t, "testdata/valid/*.hz")
		if len(files) == 0 {
			t.Fatal("the release has no frozen archives")
		}
		for _, file := range files {
			if release.firstWithFile(t, file) == release {
				inParallel(t, path.Base(file), func(t *testing.T) { wantFrozenGoesOn(t, release, file) })
			}
		}
		for _, record := range release.glob(t, "testdata/folders/*/hzip-commit-*") {
			if release.firstWithFile(t, record) == release {
				folder := path.Dir(record)
				inParallel(t, path.Base(folder), func(t *testing.T) { wantFrozenGoesOn(t, release, folder) })
			}
		}
	})
}

func wantFrozenGoesOn(t *testing.T, release program, name string) {
	w := newWorkshop(t)
	w.adopt(release.inSource(name))
	if !maps.Equal(readStored(t, today.inSource(name)), w.stored()) {
		t.Errorf("%s is no longer as it was released", name)
	}
	if strings.Contains(name, "encrypted") {
		useAgeKey(w)
	}
	if strings.Contains(name, "passphrase") {
		w.usePassphrase("frozen")
	}
	holdsLargeFile := w.learnFrom(release)
	w.wantOpensWhole()
	w.wantGoesOn(holdsLargeFile)
}

// learnFrom takes what the release unpacks for what each snapshot should hold. If
// the archive has a file called "large", that replaces the one in the source.
func (w *workshop) learnFrom(release program) (holdsLargeFile bool) {
	w.Helper()
	for _, number := range w.numbersIn(w.succeed(release, "snapshots", "--json", archiveName)) {
		dir := w.TempDir()
		unpacked := w.run(release, "unpack", "--snapshot", fmt.Sprint(number), archiveName, dir)
		w.wantSuccess(unpacked, true)
		want := snapshot{state: treetest.Read(w, dir), warns: unpacked.exit == exitIncomplete}

		listed := w.run(release, "list", "--null", "--snapshot", fmt.Sprint(number), archiveName)
		w.wantSuccess(listed, true)
		stored := strings.Split(listed.stdout, "\x00")
		for _, name := range slices.Collect(maps.Keys(want.state)) {
			if !slices.Contains(stored, name) {
				want.unstored = append(want.unstored, name)
				delete(want.state, name)
			}
		}
		w.snapshots[number] = want

		if want.state["large"] != "" {
			w.write(largeFile, readFile(w.T, filepath.Join(dir, "large")))
			holdsLargeFile = true
		}
	}
	return holdsLargeFile
}

// wantOpensWhole checks that today's program finds the archive sound, and restores all of it.
func (w *workshop) wantOpensWhole() {
	w.Helper()
	w.wantSound()
	w.wantRestorable()
}

// wantVerified is quicker than wantOpensWhole. It restores only the latest snapshot, and leaves
// the other snapshots to their checksums.
func (w *workshop) wantVerified() {
	w.Helper()
	w.wantSound()
	w.wantRestores(w.latest())
}

func (w *workshop) wantSound() {
	w.Helper()
	verified := w.run(today, "verify", "--json", archiveName)
	w.wantSuccess(verified, w.anyWarns())
	if got := w.totalsIn(verified).Snapshots; got != len(w.snapshots) {
		w.Errorf("%s has checked %d snapshots, want %d", verified.command, got, len(w.snapshots))
	}
}

func (w *workshop) anyWarns() bool {
	for _, s := range w.snapshots {
		if s.warns {
			return true
		}
	}
	return w.warns
}

// wantGoesOn has today's program add two snapshots on one day, and prune the first away.
func (w *workshop) wantGoesOn(holdsLargeFile bool) {
	w.Helper()
	lastOld := w.latest()
	old := w.committedBytes()
	oldSize := w.storedSize() - w.tail

	// With the raw codec, data that is not shared adds its full size.
	w.edit()
	morning := w.backUp(today, "--codec", "raw")
	added := w.storedSize() - oldSize
	if holdsLargeFile && added > len(w.read(largeFile))/2 {
		w.Errorf("the backup added %d bytes, so it does not share the old data", added)
	}
	w.edit()
	evening := w.backUpAfter(6*time.Hour, w.sourceNow(), today)
	if !w.startsWith(old) {
		w.Fatal("the backups have changed bytes that the release had committed")
	}
	w.wantSound()

	w.prune(today, "--keep-daily", "100")
	kept := w.numbers()
	if slices.Contains(kept, morning) || !slices.Contains(kept, evening) || !slices.Contains(kept, lastOld) {
		w.Errorf("pruning kept %v, want %d and %d but not %d", kept, lastOld, evening, morning)
	}
	w.wantOpensWhole()
}
