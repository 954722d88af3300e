package archive

// This file decides whether, and where, an archive proves that a name is not in it.

import (
	"context"
	"errors"
	"strings"

	"hzip/archive/internal/compare"
	"hzip/archive/internal/fsys"
	"hzip/archive/internal/index"
	"hzip/archive/internal/match"
	"hzip/archive/internal/opened"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/restore"
	"hzip/archive/internal/walked"
	"hzip/format"
)

// doubts are what a source has warned of. A tar may lack its end, or a member be skipped.
type doubts struct {
	whole bool
	gaps  []format.Gap
}

// watch returns the log for the source, which passes everything on to log.
func (d *doubts) watch(log *problem.Log) *problem.Log {
	return &problem.Log{Report: func(severity problem.Severity, path string, err error) {
		log.Add(severity, path, err)
		switch {
		case severity == problem.Notice:
		case path == "":
			d.whole = true
		default:
			d.gaps = append(d.gaps, format.Gap{Path: match.Clean(path)})
		}
	}}
}

// deleteExtras follows a reading that has come to its end.
func (o *UnpackOptions) deleteExtras(ctx context.Context, source Source, dest string, sink *restore.Restorer, log *problem.Log, doubts doubts) error {
	from := source.opened()
	var late problem.Log // the call's end reports these
	from.End(&late)
	gaps, err := from.Gaps(ctx)
	if err != nil && !problem.IsDamage(err) {
		return err
	}
	record, recordErr := opened.WalkOf(ctx, from)
	if recordErr != nil && !problem.IsDamage(recordErr) {
		return recordErr
	}
	manifest := from.Manifest()
	_, isForeign := source.(*Foreign)
	isDamaged := err != nil || log.Count(problem.Damage)+late.Count(problem.Damage) > 0
	isUnfinished := doubts.whole || manifest == nil && !isForeign
	if isDamaged || isUnfinished {
		log.Add(problem.Warning, "", errors.New("nothing is deleted, since the archive may not list all that it should"))
		return nil
	}

	if record != nil && record.RulesLost {
		log.Add(problem.Warning, "", errors.New("nothing is deleted, since the snapshot could not record all that was excluded from it"))
		return nil
	}

	var features format.Features
	if manifest != nil {
		features = manifest.Features
	}
	if features&format.Partial != 0 && len(gaps) == 0 {
		gaps = []format.Gap{{}}
	}
	rooted := features&format.Rooted != 0
	sources := walked.InferSources(sink.Tops(), labelsOf(from), rooted)
	if walked.HasSources(record) {
		sources = record.Sources
	}
	omissions := walked.OmissionsOf(record)
	links := walked.LinksOf(record, nil)
	scope := restore.Scope{
		Omits:       func(path string, isDir bool) bool { return links.Has(path) || omissions.Has(path, isDir) },
		OmitsCaches: record != nil && record.ExcludeCaches,
		Rooted:      rooted,
		Select:      o.compile(),
		Excludes:    o.sparing(ctx, opened.Indexed(from), sources, dest, rooted),
		Gaps:        append(doubts.gaps, gaps...),
	}
	for _, name := range o.Keep {
		scope.Keep = append(scope.Keep, idsAt(name)...)
	}
	return sink.DeleteExtras(scope)
}

// idsAt identifies the file that name leads to, and the name itself, which may be a symlink.
func idsAt(name string) (ids []fsys.ID) {
	if id, ok := fsys.IDAt(name); ok {
		ids = append(ids, id)
	}
	if id, ok := walked.SymlinkAt(name); ok {
		ids = append(ids, id)
	}
	return ids
}

// sparing returns the test for what the exclude patterns keep from being deleted. People
// give the patterns that they packed with, so each reading of a pattern counts: from the
// archive's root, from a source, from dest, and as a path on disk.
func (o *UnpackOptions) sparing(ctx context.Context, snapshot *index.Snapshot, sources []format.WalkSource, dest string, rooted bool) func(inArchive, inDest string, isDir bool) bool {
	// Where a pattern could be a path or plain gitignore syntax, the directories of the day
	// decided. They may have been excluded themselves, so both answers count.
	asPath := walked.NewPatterns(o.Exclude, sources, func(string) bool { return false })
	asPlain := walked.NewPatterns(o.Exclude, sources, func(string) bool { return true })
	plain := match.NewSelection(nil, nil, o.Exclude)
	asInDiff := compare.ExcludesInDir(ctx, o.Exclude, snapshot, dest)
	return func(inArchive, inDest string, isDir bool) bool {
		_, inSource, isInSource := strings.Cut(inArchive, "/")
		if isInSource && !rooted && plain.Excludes(inSource, isDir) {
			return true
		}
		asInBackup := asPath.Excludes(inArchive, isDir) || asPlain.Excludes(inArchive, isDir)
		return asInBackup || plain.Excludes(inArchive, isDir) || asInDiff.Excludes(inDest, isDir)
	}
}
