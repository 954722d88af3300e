package model

// This file checks that a writer has lost nothing. It never asks hzip which files are dead. It
// tries what a user could do to get a file back, on scratch copies from before and after the writer.

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"path"
	"slices"
	"strings"

	"hzip/archive"
)

// memory is what the model keeps of all that has been stored, in any place.
type memory struct {
	secrets []string
	// views and repaired save work, by the fingerprint of the files.
	views    map[string]*view
	repaired map[string]files
	// states is the folders as writers have left them.
	states []state
	// proofs has, for each record and part, the snapshots whose commit the file proves. A record
	// proves the snapshots that it lists, and a part the snapshots that its writer has built on.
	proofs map[string]set[*snapshot]
}

type state struct {
	files     files
	snapshots set[*snapshot]
}

func newMemory() memory {
	return memory{views: map[string]*view{}, repaired: map[string]files{}, proofs: map[string]set[*snapshot]{}}
}

// proofKey tells files apart. Two copies of a folder give different records the same name.
func proofKey(name, content string) string {
	if isRecord(name) {
		return content
	}
	return name
}

// remember notes the files that a writer has added to a folder.
func (w *world) remember(p *place, before place) {
	w.states = append(w.states, state{files: p.files, snapshots: p.view.snapshots()})
	for _, name := range p.files.names(isStored) {
		if _, wasThere := before.files[name]; wasThere {
			continue
		}
		key := proofKey(name, p.files[name])
		if isRecord(name) {
			w.proofs[key] = p.view.snapshots()
			p.oldRecords = p.oldRecords.with(files{name: p.files[name]})
		} else {
			w.proofs[key] = before.view.snapshots()
		}
	}
}

// owed returns the snapshots that writers must not harm, whether or not the place lists them.
//
// A folder that has a snapshot's parts, but no file which proves its commit, is just what a crash
// before the commit leaves. The next writer may delete such parts.
func (w *world) owed(p *place) set[*snapshot] {
	var proved set[*snapshot]
	for name, content := range p.files {
		proved.add(w.proofs[proofKey(name, content)]...)
	}
	owed := p.held
	owed.keepOnly(func(s *snapshot) bool { return !p.released.has(s) && (proved.has(s) || !p.isFolder()) })
	return owed
}

// way is one thing that a user can try: pick some of the files, and read the picked files
// with or without a repair first.
type way func(files) files

// waysTo returns the ways that may lead to a snapshot. One takes all files. Each of the others
// takes only the files that the folder had at one time, as far as they are still there.
func (w *world) waysTo(s *snapshot, l layout) []way {
	ways := []way{func(f files) files { return f }}
	for _, earlier := range slices.Backward(w.states) {
		if l == oneFile || !earlier.snapshots.has(s) {
			continue
		}
		ways = append(ways, func(f files) files {
			return f.only(func(name string) bool {
				content, wasThere := earlier.files[name]
				return wasThere && (isPart(name) || content == f[name])
			})
		})
	}
	return ways
}

// innerFolders returns a way for each folder inside a folder, where repair saves what it replaces.
func innerFolders(f files) (ways []way) {
	for name := range f {
		dir, base := path.Split(name)
		if dir == "" || !isRecord(base) {
			continue
		}
		ways = append(ways, func(f files) files {
			inner := files{}
			for name, content := range f {
				if rest, isInside := strings.CutPrefix(name, dir); isInside {
					inner[rest] = content
				}
			}
			return inner
		})
	}
	return ways
}

// recovers reports whether a path of a snapshot can be read from the files, or from them repaired.
func (w *world) recovers(f files, l layout, s *snapshot, path string) bool {
	return w.viewOf(f, l).restores(s, path) || w.viewOf(w.repairCopy(f, l), l).restores(s, path)
}

// repairCopy returns what repair makes of the files, even if it fails.
func (w *world) repairCopy(f files, l layout) files {
	key := f.fingerprint()
	if w.repaired[key] != nil {
		return w.repaired[key]
	}
	if l == oneFile {
		w.repaired[key], _ = repairFile(context.Background(), f)
	} else {
		dir, name := w.layOut(f, l)
		_, _ = archive.RepairFolder(context.Background(), name, archive.RepairFolderOptions{})
		w.repaired[key] = w.readFiles(dir)
	}
	return w.repaired[key]
}

// repairFile returns f itself unless repair has finished.
func repairFile(ctx context.Context, f files) (files, error) {
	var mended bytes.Buffer
	_, err := archive.Repair(ctx, &mended, strings.NewReader(f[fileName]), int64(len(f[fileName])), archive.RepairOptions{})
	if err != nil && !errors.Is(err, archive.ErrIncomplete) {
		return f, err
	}
	return files{fileName: mended.String()}, err
}

// checkNothingLost follows a writer, which was told to remove the doomed snapshots.
func (w *world) checkNothingLost(p *place, before place, doomed set[*snapshot]) {
	// A snapshot that is listed counts, unless a prune that lacks only its record has removed it.
	protected := before.view.snapshots()
	protected.keepOnly(func(s *snapshot) bool { return before.basis.snapshots().has(s) || !before.released.has(s) })
	protected.add(w.owed(&before)...)
	for _, s := range protected {
		if doomed.has(s) {
			continue
		}
		for _, path := range slices.Sorted(maps.Keys(s.state)) {
			isReleased := path == secretInArchive && p.secretReleased.has(s)
			if !isDir(s.state[path]) && !isReleased && w.isLost(p, before, s, path) {
				w.fail(nothingLost, "%s of snapshot %v could be recovered from %v before this step, and now cannot", path, s, p)
			}
		}
	}
}

func (w *world) isLost(p *place, before place, s *snapshot, path string) bool {
	if p.view.restores(s, path) {
		return false
	}
	if w.server != nil {
		return before.view.restores(s, path)
	}
	ways := append(w.waysTo(s, p.layout), innerFolders(before.files.with(p.files))...)
	wasRecoverable := slices.ContainsFunc(ways, func(try way) bool {
		old := try(before.files)
		isHarmed := !maps.Equal(old, try(p.files))
		return isHarmed && w.recovers(old, p.layout, s, path)
	})
	return wasRecoverable && !slices.ContainsFunc(ways, func(try way) bool { return w.recovers(try(p.files), p.layout, s, path) })
}

// hiddenSnapshot returns a snapshot that a place owes and does not list, though all of it can be
// recovered from the files there. It returns nil if there is none.
func (w *world) hiddenSnapshot(p *place) *snapshot {
	for _, s := range w.owed(p) {
		isWholeBy := func(try way) bool { return w.viewOf(try(p.files), p.layout).hasWhole(s) }
		if !p.view.snapshots().has(s) && slices.ContainsFunc(w.waysTo(s, p.layout), isWholeBy) {
			return s
		}
	}
	return nil
}
