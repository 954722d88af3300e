package compat

import (
	"slices"
	"testing"

	"hzip/format"
)

// trial says what the release owes an archive of this kind that today's program has written to.
func (k kind) trial(w *workshop, release program) trial {
	t := trial{workshop: w, release: release}
	switch {
	case release == release10 && k.stillFormat1:
		t.readers = mustWork
	case release == release10 && k.plainlyNewer:
		t.readers = mustAskForUpgrade
	case release == release10:
		// It reads whatever happens to be of format 1.
	case release == release11 && w.isFolder:
		// Its writers delete each part that the record does not list, so they must stay out.
		t.writers, t.mustKeep = mustAskForUpgrade, true
	default:
		t.readers, t.writers = mustWork, mustWork
	}
	return t
}

func TestEachReleaseIsSafeWithNewArchives(t *testing.T) {
	needsReleases(t)
	for _, k := range slices.Concat(kinds(), passphraseKinds()) {
		inParallel(t, k.name, func(t *testing.T) { tryWhole(t, k, releases()) })
	}
	for _, release := range releases() {
		for _, k := range mixedKinds(release) {
			inParallel(t, k.name, func(t *testing.T) { tryWhole(t, k, []program{release}) })
		}
	}
	everyProgram := kind{name: "a backup by every program", write: backedUpByEveryProgram}
	inParallel(t, everyProgram.name, func(t *testing.T) { tryWhole(t, everyProgram, releases()) })
}

func backedUpByEveryProgram(w *workshop, last program) {
	for _, p := range append(releases(), last) {
		backedUp(1)(w, p)
	}
}

// tryWhole has today's program write the kind once, and tries each of the releases on a copy.
func tryWhole(t *testing.T, k kind, releases []program) {
	w := newWorkshop(t)
	k.write(w, today)
	w.wantRestorable()
	for _, release := range releases {
		if release == release10 && w.isFolder {
			continue // it refuses a folder without looking inside, which has its own test
		}
		t.Run(string(release), func(t *testing.T) {
			whole := k.trial(w.branch(t), release)
			whole.tryReaders()
			whole.tryWriters()
		})
	}
}

func TestEachReleaseIsSafeWithInterruptedNewRuns(t *testing.T) {
	needsReleases(t)
	forEach(t, releases(), func(t *testing.T, release program) {
		ownArchive := kind{name: "backups", write: backedUp(2)}
		for _, k := range append(addedToKinds(release), ownArchive) {
			inParallel(t, k.name, func(t *testing.T) { tryInterrupted(t, k, release) })
		}
	})
}

// tryInterrupted cuts the last run of the kind off at each point, and tries the release there.
func tryInterrupted(t *testing.T, k kind, release program) {
	w := newWorkshop(t)
	k.write(w, today)
	isNewer := !k.trial(w.branch(t), release).tryBackup()

	run := w.lastRunLayout()
	for _, point := range run.crashPoints() {
		t.Run(point.name, func(t *testing.T) {
			cut := k.trial(w.branch(t), release)
			cut.cut = true
			// One whole frame header is enough to show the release that the run is newer.
			cut.mustKeep = isNewer && point.length >= run.start+format.FrameHeaderSize
			cut.crash(run, point.length)
			if point.length == run.middle() {
				cut.wantRestorable()
				cut.tryReaders()
				cut.tryWriters()
				return
			}
			// All readers but repair judge an archive's end alike, so verify can stand for them.
			// Likewise backup stands for the writers that append, and prune for those that rewrite.
			cut.tryVerify(fromFile)
			cut.tryRepair()
			cut.withCopy().tryBackup()
			cut.withCopy().tryPrune()
		})
	}
}

// addedToKinds are sound files of the release to which today's program has added a run.
func addedToKinds(release program) []kind {
	return []kind{
		addedTo("pack", release, packed()),
		addedTo("backup", release, backedUp(1)),
		addedTo("backup with parity", release, backedUp(1, "--recovery", "5%")),
		addedTo("backup with an age key", release, after(useAgeKey, backedUp(1))),
	}
}

// mixedKinds are archives that the release began and today's program went on with.
func mixedKinds(release program) []kind {
	prune := func(w *workshop, p program) { w.prune(p, "--keep-last", "2") }
	all := append(addedToKinds(release),
		begunBy(release, "backup", backedUp(1), "added to twice", backedUp(2)),
		begunBy(release, "backups", backedUp(3), "pruned", prune),
		addedTo("pack with an age key", release, after(useAgeKey, packed())),
		addedTo("interrupted", release, interrupted),
		addedTo("cut footer", release, cutFooter),
	)
	if release.isBefore(release11) {
		return all
	}
	addKey := func(w *workshop, p program) { w.addKey(p) }
	return append(all,
		addedTo("folder", release, after(useFolder, backedUp(1))),
		begunBy(release, "folder", after(useFolder, backedUp(3)), "pruned", prune),
		begunBy(release, "folder", after(useFolder, after(useAgeKey, backedUp(1))), "given a key", addKey),
	)
}

// addedTo has the release begin the archive, and today's program add one snapshot.
func addedTo(name string, release program, begin func(*workshop, program)) kind {
	return begunBy(release, name, begin, "added to", backedUp(1))
}

// begunBy has the release begin the archive, and today's program change it.
func begunBy(release program, name string, begin func(*workshop, program), changed string, change func(*workshop, program)) kind {
	return kind{
		name: name + " by " + string(release) + ", " + changed,
		write: func(w *workshop, p program) {
			begin(w, release)
			change(w, p)
		},
	}
}
