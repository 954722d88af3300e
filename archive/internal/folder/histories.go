package folder

// This file describes the histories of a folder into which another folder was copied, and
// words what commands say about them.

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"hzip/archive/internal/problem"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// ErrMixed means that a folder holds several histories, and a command would have to guess.
var ErrMixed = errors.New("it holds more than one history")

// history is a line of commits that does not lead to the latest record. It ends with a record,
// or with a part's root if the record is missing or was overwritten.
type history struct {
	name       string
	folder     format.FolderID
	generation int64
	record     *format.Record
	listed     map[format.PartName]bool // by the record
	root       *format.PartLabel        // if there is no record
	// isCertain is false if it may be what an interrupted writer or an old prune has left.
	isCertain bool
}

// currentHistory stands for the history that readers use, whose own name changes with each backup.
const currentHistory = "current"

// historyName is short, and changes only when the history's snapshots do.
func historyName(root []byte) string { return fmt.Sprintf("%08x", uint32(xxhash.Sum64(root))) }

// SetAsidePrefix and a history's name make the name of the folder, inside one that a repair
// replaces, in which that history is saved.
const SetAsidePrefix = "replaced-"

var isSetAside = regexp.MustCompile("^" + SetAsidePrefix + "[0-9a-f]{8}$").MatchString

func historyOfRecord(record *format.Record, isCertain bool) history {
	return history{
		name:       historyName(record.Root),
		folder:     record.Folder,
		generation: record.Generation,
		record:     record,
		listed:     namesIn(record),
		isCertain:  isCertain,
	}
}

func historyOfRoot(root *format.PartLabel) history {
	return history{name: historyName(root.Root), folder: root.Folder, generation: generationOf(root), root: root}
}

// mayNeed says yes to every part that is old enough, unless a record tells better.
func (h history) mayNeed(name format.PartName) bool {
	if h.record != nil {
		return h.listed[name]
	}
	return name.Generation < h.generation
}

func (h history) lastFile() string {
	if h.record != nil {
		return format.RecordName(h.generation)
	}
	return partPath(h.root.Part.Name)
}

func (h history) describe(own *format.Record) string {
	what := "files that may be another history's, or an interrupted writer's"
	switch {
	case h.folder != own.Folder:
		what = "files of another archive, with a foreign folder id"
	case h.isCertain:
		what = "another history, from a copy of this folder that went its own way"
	}
	return fmt.Sprintf("it also holds %s (history %s, which ends with %s)", what, h.name, h.lastFile())
}

func waysOut(other history) string {
	return fmt.Sprintf("'hzip repair ARCHIVE OUT/ --history %s' copies that history out, and "+
		"'hzip repair ARCHIVE --history %s --discard-others' deletes all but the history in use", other.name, currentHistory)
}

// refuseToGuess fails if the folder holds two archives, and either may be the one that is
// meant. One archive's record may have overwritten the other's.
func (v *view) refuseToGuess() error {
	for _, other := range v.inventory.others {
		mayBeMeant := other.record != nil || other.generation == v.record.Generation
		if other.folder != v.record.Folder && other.isCertain && mayBeMeant {
			return fmt.Errorf("%w, so nothing is changed: %s; %s", ErrMixed, other.describe(v.record), waysOut(other))
		}
	}
	return nil
}

// Remarks implements storage.Parted.
func (v *view) Remarks() []storage.Remark {
	var remarks []storage.Remark
	add := func(severity problem.Severity, text string, values ...any) {
		remarks = append(remarks, storage.Remark{Severity: severity, Err: fmt.Errorf(text, values...)})
	}
	if v.wasCompleted {
		add(problem.Notice, "the parts of its last commit were there without their record, which is now written")
	}
	if len(v.setAside) > 0 {
		add(problem.Notice, "it keeps the snapshots that a repair has replaced in %s; move them elsewhere, or delete them", abridge(v.setAside))
	}
	found := v.inventory
	if found == nil {
		return remarks
	}
	if found.pending != nil && !v.writerAtWork {
		add(problem.Notice, "it has the parts of a later commit, but not its record; the next backup or 'hzip repair' writes that record")
	}
	for _, other := range found.others {
		severity := problem.Notice
		if other.isCertain {
			severity = problem.Warning
		}
		if other.isCertain || !v.writerAtWork {
			add(severity, "%s, and nothing of it is deleted; %s", other.describe(v.record), waysOut(other))
		}
	}
	if files := found.unexplained(); len(files) > 0 && !v.writerAtWork {
		add(problem.Notice, "it keeps files that are not part of this archive, or not proved useless (%s); "+
			"'hzip repair ARCHIVE --discard-others' deletes them", abridge(files))
	}
	return remarks
}

// unexplained returns the files that are kept, and belong neither to another history nor to the next commit.
func (i *inventory) unexplained() []string {
	var files []string
	for _, generation := range i.keptRecords {
		if !slices.ContainsFunc(i.others, func(other history) bool { return other.record != nil && other.generation == generation }) {
			files = append(files, format.RecordName(generation))
		}
	}
	var next map[format.PartName]bool
	if i.pending != nil {
		next = namesIn(i.pending)
	}
	for _, name := range i.keptParts {
		if !i.isNeededByOthers(name) && !next[name] {
			files = append(files, partPath(name))
		}
	}
	return files
}

// KeepsOtherFiles implements storage.Parted.
func (v *view) KeepsOtherFiles() bool { return v.inventory.keepsFiles() || len(v.setAside) > 0 }

// keepsFiles reports whether any part or record is neither listed nor dead. The inventory may be nil.
func (i *inventory) keepsFiles() bool { return i != nil && len(i.keptParts)+len(i.keptRecords) > 0 }

func abridge(files []string) string {
	const most = 3
	if len(files) <= most {
		return strings.Join(files, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(files[:most], ", "), len(files)-most)
}
