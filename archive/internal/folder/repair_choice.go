package folder

// This file decides which history a repair takes, and what the repair may replace or delete.

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"hzip/archive/internal/problem"
	"hzip/format"
)

// ErrHasOtherSnapshots means that a repair would replace snapshots that its source lacks.
var ErrHasOtherSnapshots = errors.New("it may hold snapshots that the folder being repaired lacks, so it is not replaced")

// ErrHasLostData means that a repair would delete parts which may hold what its source has lost.
var ErrHasLostData = errors.New("it may hold data that the folder being repaired has lost, so it is not replaced; name a new folder")

// choose returns the view of the history with a name, which may be v itself.
func (v *view) choose(ctx context.Context, name string) (*view, error) {
	if name == "" || name == currentHistory {
		return v, nil
	}
	own := historyName(v.record.Root)
	if name == own && !v.mayLackRoot {
		return v, nil
	}
	names := []string{own}
	for _, other := range v.inventory.others {
		if other.name == name && other.record != nil {
			return newView(v.folder, other.record), nil
		}
		names = append(names, other.name)
	}
	if !slices.Contains(names, name) {
		return nil, v.folder.at(fmt.Errorf("it has no history %q: its histories are %s", name, strings.Join(names, ", ")))
	}

	s, err := v.folder.startSalvaging(ctx, v.earlier)
	if err != nil {
		return nil, err
	}
	if name != own {
		s.other = namesIn(v.record)
	}
	root := lastRooted(filter(s.labels, func(label *format.PartLabel) bool { return historyName(label.Root) == name }))
	if root == nil {
		return v, nil
	}
	chosen, doubt, err := s.rebuild(ctx, root.Folder, root)
	if err != nil {
		return nil, err
	}
	if len(chosen.record.Head) == 0 && root.Folder == v.record.Folder {
		chosen.record.Head = v.record.Head
	}
	return s.finish(ctx, chosen, problem.Damaged("the commit record of history "+name+" is missing"), doubt)
}

func (r *repairer) prepareInPlace(ctx context.Context) (err error) {
	// Beside another archive, taking the lock has left this undone.
	if err := r.to.completePending(ctx); err != nil {
		return err
	}
	if r.DiscardOthers && r.History == "" && slices.ContainsFunc(r.to.inventory.others, func(other history) bool { return other.isCertain }) {
		names := []string{currentHistory}
		for _, other := range r.to.inventory.others {
			names = append(names, other.name)
		}
		return r.to.folder.at(fmt.Errorf("%w; name the one to keep with --history: %s", ErrMixed, strings.Join(names, ", ")))
	}
	if r.from, err = r.to.choose(ctx, r.History); err != nil {
		return err
	}
	if r.to.wasCompleted {
		r.Mended = append(r.Mended, problem.Damaged("the record of its last commit is missing"))
		r.to.wasCompleted = false
	}
	r.changed = r.from != r.to.view || r.DiscardOthers && r.to.inventory.keepsFiles()
	if !r.DiscardOthers {
		r.Remarks = r.to.Remarks()
	}
	return nil
}

// discardOthers deletes the files that the folder had when it was locked, except the files that
// a record needs. Records go first, so that an interruption leaves none without its parts.
func (r *repairer) discardOthers(ctx context.Context, record *format.Record) error {
	var files []string
	for _, generation := range r.to.earlier {
		files = append(files, format.RecordName(generation))
	}
	listed := namesIn(record)
	for _, name := range slices.SortedFunc(slices.Values(r.to.inventory.present), compareNames) {
		if !listed[name] {
			files = append(files, partPath(name))
		}
	}
	for _, file := range files {
		if err := r.to.held.Remove(ctx, file); err != nil {
			return err
		}
		r.Discarded++
	}
	return nil
}

func (r *repairer) openCopy(ctx context.Context, from Folder) error {
	own := from.LocalFiles()
	isSame := from.Name() == r.Into.Name() || len(own) > 0 && slices.Contains(r.Into.LocalFiles(), own[0])
	switch {
	case r.DiscardOthers:
		return errors.New("other histories can be discarded only in place; a copy has just one anyway")
	case isSame && r.Replace:
		return errors.New("the two archives are the same")
	}

	v, err := from.load(ctx, forWriting)
	if err != nil {
		return err
	}
	if pending := v.inventory.pending; pending != nil && v.lost == nil {
		next := newView(from, pending)
		next.earlier = append(slices.Clone(v.earlier), v.record.Generation)
		if err := next.takeInventory(ctx); err != nil {
			return err
		}
		v = next
	}
	if v.isEmpty() {
		return from.at(errEmpty{})
	}
	if r.History == "" {
		r.Remarks = v.Remarks()
	}
	if r.from, err = v.choose(ctx, r.History); err != nil {
		return err
	}
	r.to, err = r.Into.lockOneArchive(ctx, true)
	return err
}

// prepareCopy makes sure that no snapshot goes with what the other folder holds.
func (r *repairer) prepareCopy(ctx context.Context) error {
	source := r.from.record
	old := r.to.record
	listed := namesIn(source)
	isCopied := func(name format.PartName) bool { return listed[name] }
	// A repair that was interrupted has left some of the parts, and no record.
	isBegun := r.to.lost != nil && r.to.unsound == 0 && len(r.to.earlier) == 0 &&
		len(filter(r.to.inventory.present, isCopied)) == len(r.to.inventory.present)
	switch {
	case r.to.isEmpty() || isBegun:
		return nil
	case !r.Replace:
		return r.Into.at(fs.ErrExist)
	case old.Folder != source.Folder:
		return r.Into.at(ErrHasOtherSnapshots)
	case lineageOf(source).Lost > 0 && unheld(old) < unheld(source):
		return r.Into.at(ErrHasLostData)
	case bytes.Equal(old.Root, source.Root) || supersedes(source, old):
		return r.checkNothingIsMissed(ctx)
	case supersedes(old, source) || r.SetAside == nil:
		return r.Into.at(ErrHasOtherSnapshots)
	}
	return r.SetAside(historyName(old.Root))
}

// checkNothingIsMissed is for replacing an earlier copy. The copy's parts that the source no longer
// lists will be deleted. If a prune has moved their data to a part that is now damaged, they have
// the last copy of that data. So they go only if the result is known to be whole.
func (r *repairer) checkNothingIsMissed(ctx context.Context) error {
	source := r.from.record
	listed := namesIn(source)
	willGo := func(part format.Part) bool { return !listed[part.Name] && part.Held() > 0 }
	if !slices.ContainsFunc(r.to.record.Parts, willGo) {
		return nil
	}
	if r.from.lost != nil || lineageOf(source).Lost > 0 {
		return r.Into.at(ErrHasLostData)
	}
	for i := range source.Parts {
		found, err := r.from.examine(ctx, &source.Parts[i])
		if err == nil && !found.hasData() {
			found, err = r.to.examine(ctx, &source.Parts[i])
		}
		if err != nil {
			return err
		}
		if !found.hasData() {
			return r.Into.at(ErrHasLostData)
		}
	}
	return nil
}
