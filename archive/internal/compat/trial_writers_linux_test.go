package compat

import (
	"encoding/json"
	"maps"

	"hzip/format"
)

// tryWriters gives each command that changes an archive its own copy.
func (t trial) tryWriters() {
	t.withCopy().tryBackup()
	t.withCopy().tryPrune()
	if t.release.isBefore(release11) {
		return
	}
	t.withCopy().tryAdd()
	t.withCopy().tryCopyInto()
	t.withCopy().tryExclude()
	if t.isEncrypted() {
		t.withCopy().tryKeyChange()
	}
	if t.isFolder {
		t.withCopy().tryRepairInPlace()
		t.withCopy().tryPackOver()
	}
}

// tryWriter runs a writer, and reports whether it has done its work on the archive.
func (t trial) tryWriter(args ...string) (result, bool) {
	t.Helper()
	before := t.stored()
	committed := stored{wholeFile: string(t.committedBytes())}
	r := t.run(t.release, args...)
	worked := t.worked(r, t.writers)
	after := t.stored()
	// Less than a frame header says nothing of its format, and holds no data.
	droppedScrap := t.tail < format.FrameHeaderSize && maps.Equal(after, committed)
	switch {
	case maps.Equal(after, before) || droppedScrap:
		return r, false
	case !worked:
		t.Fatalf("the archive was changed by a run that failed: %v", r)
	case t.mustKeep:
		t.Fatalf("the release has changed an archive that is too new for it: %v", r)
	}
	return r, true
}

// tryChange runs a writer that has something to do, and reports whether it has done so.
func (t trial) tryChange(args ...string) (result, bool) {
	t.Helper()
	r, changed := t.tryWriter(args...)
	if r.finished() && !changed {
		t.Errorf("nothing was changed by %v", r)
	}
	return r, changed
}

// tryAppend runs a writer that adds one snapshot, and reports whether it has done so.
func (t trial) tryAppend(want snapshot, numberIn func(result) int, args ...string) bool {
	t.Helper()
	committed := t.committedBytes()
	r, added := t.tryChange(args...)
	if !t.startsWith(committed) {
		t.Fatalf("committed bytes were changed by %v", r)
	}
	if !added {
		return false
	}
	t.record(numberIn(r), want)
	t.warns = t.cut // a cut footer stays in the file
	t.wantVerified()
	return true
}

// tryBackup reports whether the release has added a snapshot.
func (t trial) tryBackup() bool {
	return t.tryAppend(t.sourceNow(), t.numberIn, "backup", source, t.archive())
}

func (t trial) tryAdd() {
	path, want := t.newFile()
	t.tryAppend(want, t.numberIn, "add", path, t.archive())
}

func (t trial) tryCopyInto() {
	keyless := *t.workshop
	keyless.keyFlags = nil
	keyless.succeed(t.release, "backup", source, "other.hz")
	t.tryAppend(t.sourceNow(), t.numberOfCopy, "copy", "--json", "other.hz", t.archive())
}

// numberOfCopy returns the number in the target of the one snapshot that "copy --json" has added.
func (w *workshop) numberOfCopy(r result) int {
	w.Helper()
	var totals struct{ Copied []struct{ To int } }
	w.must(json.Unmarshal([]byte(r.stdout), &totals))
	if len(totals.Copied) != 1 {
		w.Fatalf("%s has copied %d snapshots, want 1", r.command, len(totals.Copied))
	}
	return totals.Copied[0].To
}

func (t trial) tryPrune() {
	latest := t.latest()
	r, changed := t.tryWriter("prune", "--keep-last", "1", t.archive())
	if !changed {
		return
	}
	t.forgetPruned(today)
	if t.latest() != latest {
		t.Fatalf("the latest snapshot was removed by %v", r)
	}
	t.wantVerified()
}

func (t trial) tryExclude() {
	const entry = "s/large"
	if _, changed := t.tryChange("prune", "--exclude", entry, t.archive()); changed {
		t.forgetEntry(entry)
		t.wantVerified()
	}
}

// tryKeyChange adds a key, and then removes the first key.
func (t trial) tryKeyChange() {
	key := t.newAgeKey()
	if _, added := t.tryChange("key", "add", t.archive(), "--recipient", key.Recipient().String()); added {
		t.useIdentity(key)
	}
	if _, removed := t.tryChange("key", "remove", "1", t.archive()); removed {
		t.wantVerified()
	}
}

func (t trial) tryRepairInPlace() {
	if r, changed := t.tryWriter("repair", t.archive()); changed {
		t.Errorf("a sound folder was changed by %v", r)
	}
}

func (t trial) tryPackOver() {
	if _, replaced := t.tryChange("pack", "--force", source, t.archive()); replaced {
		t.snapshots = map[int]snapshot{1: t.sourceNow()}
		t.wantVerified()
	}
}
