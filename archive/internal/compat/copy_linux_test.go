package compat

// Releases 1.0 and 1.1 give a snapshot no identity, and 1.1 does not know the identity that
// today's program records. Each program must still recognise the copies that the other has made.

import (
	"os"
	"testing"
	"time"
)

// history is one way in which the source of a copy gains snapshots.
type history struct {
	name string
	// next has the program make one more snapshot, or one new archive.
	next func(w *workshop, p program)
	// authors are the programs that make the snapshots before the upgrade.
	authors []program
}

func histories(release program) []history {
	all := append(releases(), today)
	return []history{
		{"dated backups", backedUp(1), all},
		{"undated backups", (*workshop).backUpUndated, all},
		{"backups with one date and one content", backUpTwin, all},
		{"packs", packAnew, all},
		{"a pack and adds", packOrAdd, []program{release, today}},
		{"backups with an age key", after(useAgeKey, backedUp(1)), []program{release, today}},
		{"backups in a folder", after(useFolder, backedUp(1)), []program{release}},
	}
}

func backUpTwin(w *workshop, p program) { w.backUpAfter(0, w.sourceNow(), p) }

func packAnew(w *workshop, p program) {
	w.must(os.RemoveAll(w.path(archiveName)))
	w.clock = w.clock.AddDate(0, 0, 1)
	w.edit()
	w.pack(p)
}

func packOrAdd(w *workshop, p program) {
	if w.latest() == 0 {
		w.pack(p)
	} else {
		w.add(p)
	}
}

// mirror is an archive that is kept up to date by copying another into it.
type mirror struct {
	*workshop
	original *workshop
	history  history
}

func newMirror(t *testing.T, h history) mirror {
	target := &workshop{T: t, dir: t.TempDir(), snapshots: map[int]snapshot{}}
	return mirror{workshop: target, original: newWorkshop(t), history: h}
}

// grow has the author make a snapshot in the original, and the copier send just that snapshot.
func (m mirror) grow(author, copier program) {
	m.Helper()
	m.history.next(m.original, author)
	m.keyFlags = m.original.keyFlags
	m.record(m.numberOfCopy(m.copy(copier)), m.original.snapshots[m.original.latest()])
}

// wantNothingToCopy checks that the copier finds every snapshot of the original in the
// mirror, and that the mirror then holds each snapshot once.
func (m mirror) wantNothingToCopy(copier program) {
	m.Helper()
	m.copy(copier)
	m.wantOpensWhole()
}

func (m mirror) copy(copier program) result {
	m.Helper()
	return m.succeed(copier, "copy", "--json", m.original.path(archiveName), m.archive())
}

// forEachHistory runs a subtest for each release that can copy, each history, and each of its authors.
func forEachHistory(t *testing.T, test func(t *testing.T, h history, release, author program)) {
	forEach(t, releasesSince(release11), func(t *testing.T, release program) {
		for _, h := range histories(release) {
			for _, author := range h.authors {
				if author != today && release.isBefore(author) {
					continue
				}
				inParallel(t, h.name+" by "+string(author), func(t *testing.T) { test(t, h, release, author) })
			}
		}
	})
}

func TestCopyThatAReleaseBeganDoublesNothing(t *testing.T) {
	needsReleases(t)
	forEachHistory(t, func(t *testing.T, h history, release, author program) {
		for name, isFolder := range map[string]bool{"into a file": false, "into a folder": true} {
			t.Run(name, func(t *testing.T) {
				m := newMirror(t, h)
				m.isFolder = isFolder
				m.grow(author, release)
				m.grow(author, release)
				m.grow(today, today)
				m.wantNothingToCopy(today)
			})
		}
	})
}

func TestCopyThatAReleaseWentOnWithDoublesNothing(t *testing.T) {
	needsReleases(t)
	forEachHistory(t, func(t *testing.T, h history, release, author program) {
		m := newMirror(t, h)
		m.grow(author, today)
		m.grow(author, release)
		m.grow(author, today)
		m.wantNothingToCopy(release)
	})
}

// The release keeps no list of what it has pruned, and does not say that it has taken paths out.
func TestCopyBringsNothingBackThatAReleasePruned(t *testing.T) {
	needsReleases(t)
	forEach(t, releasesSince(release11), func(t *testing.T, release program) {
		for _, h := range histories(release)[:2] {
			for kind, isFolder := range map[string]bool{"file": false, "folder": true} {
				inParallel(t, h.name+" in a "+kind, func(t *testing.T) {
					m := newMirror(t, h)
					m.isFolder = isFolder
					for range 3 {
						m.grow(release, release)
					}
					m.prune(release, "--keep-last", "2", "--exclude", "bases")
					m.forgetEntry("s/bases")
					m.wantNothingToCopy(today)

					m.grow(today, today)
					m.prune(today, "--keep-last", "1")
					m.wantNothingToCopy(today)
				})
			}
		}
	})
}

// A filter may have kept a whole series out of the target, which is no sign of a prune.
func TestSeriesThatAReleaseNeverCopiedIsNotTakenForPruned(t *testing.T) {
	needsReleases(t)
	forEach(t, releasesSince(release11), func(t *testing.T, release program) {
		m := newMirror(t, history{})
		from := m.original.path(archiveName)
		for _, host := range []string{"left-out", "copied", "copied"} {
			m.original.backUpAfter(time.Hour, m.original.sourceNow(), release, "--host", host)
		}
		m.succeed(release, "copy", "--host", "copied", from, m.archive())
		m.record(3, m.original.snapshots[3])
		m.prune(release, "--keep-last", "1")

		m.record(m.numberOfCopy(m.copy(today)), m.original.snapshots[1])
		m.wantNumbers([]int{3, 4})
		m.wantNothingToCopy(today)
	})
}

// The source has the target's snapshot only because it was copied the other way.
func TestCopyBackIsNotTakenForPruned(t *testing.T) {
	needsReleases(t)
	forEach(t, releasesSince(release11), func(t *testing.T, release program) {
		for author, earlier := range map[program]int{today: 1, release: 2} {
			original := newWorkshop(t)
			for range earlier {
				original.backUpUndated(author)
			}
			other := newWorkshop(t)
			from := original.path(archiveName)
			for range 2 {
				original.succeed(release, "backup", source, other.path(archiveName))
			}
			other.succeed(release, "prune", "--keep-last", "1", archiveName)
			other.succeed(today, "copy", archiveName, from)
			other.succeed(today, "copy", from, archiveName)
			if got := other.numbersIn(other.succeed(today, "snapshots", "--json", archiveName)); len(got) != earlier+1 {
				t.Errorf("after %d backups by %s were copied to it, the archive has the snapshots %v", earlier, author, got)
			}
		}
	})
}

func TestPackThatAReleaseMayHaveExcludedFromIsCopiedOnlyByName(t *testing.T) {
	needsReleases(t)
	forEach(t, releasesSince(release11), func(t *testing.T, release program) {
		m := newMirror(t, history{next: packAnew})
		m.grow(release, release)
		m.prune(release, "--exclude", "bases")
		m.forgetEntry("s/bases")

		from := m.original.path(archiveName)
		if r := m.run(today, "copy", from, m.archive()); r.exit != exitIncomplete {
			t.Errorf("the copy must warn: %v", r)
		}
		m.wantOpensWhole()
		m.record(m.numberOfCopy(m.succeed(today, "copy", "--json", "--snapshot", "1", from, m.archive())), m.original.snapshots[1])
		m.wantNothingToCopy(today)
	})
}
