package restore

// This file answers the pipeline's questions about an entry, and begins it.

import (
	"errors"

	"hzip/archive/internal/extract"
	"hzip/archive/internal/pathtable"
	"hzip/archive/internal/problem"
	"hzip/format"
)

var (
	_ extract.Linker   = (*Restorer)(nil)
	_ extract.Replacer = (*Restorer)(nil)
)

// MustWait implements extract.Replacer. A worker may still be writing the entry that e
// replaces, and hard links to that one may still have to be made.
func (r *Restorer) MustWait(e *format.Entry) bool {
	at := r.strip(e.Path)
	if at.path == "" {
		return false
	}
	at.earlier = r.paths.Get(at.path)
	return r.replacesLeaf(at)
}

// LeftOut implements extract.Replacer.
func (r *Restorer) LeftOut(e *format.Entry) {
	r.forgetLinksTo(e.Path)
	r.noteLeftOut(e)
}

// forgetLinksTo is for a path that has a new entry. Later hard links to the path mean that
// entry, even if it is not restored.
func (r *Restorer) forgetLinksTo(path string) {
	delete(r.copies, path)
	delete(r.links.byTarget, path)
}

// NeedsCopy implements extract.Linker. A link that cannot be restored anyway needs none,
// and Begin reports why.
func (r *Restorer) NeedsCopy(link *format.Entry) bool {
	at, err := r.locate(link)
	if err != nil || isNamedTwice(link, at) {
		return false
	}
	if _, found := r.findTarget(link, at); found {
		return false
	}
	return r.leafObstacle(at) == nil
}

// isNamedTwice reports whether e is a hard link to itself, which is how tar stores a file
// for the second time.
func isNamedTwice(e *format.Entry, at place) bool {
	return e.Type == format.TypeHardlink && e.Link == e.Path && at.repeat
}

// BeginCopy implements extract.Linker. Further links to the same target lead to the copy.
func (r *Restorer) BeginCopy(e *format.Entry, targetPath string) (extract.Target, error) {
	r.copies[targetPath] = e.Path
	return r.begin(e, targetPath)
}

// Begin implements extract.Sink.
func (r *Restorer) Begin(e *format.Entry) (extract.Target, error) {
	if e.Type == format.TypeHardlink {
		return r.begin(e, e.Link)
	}
	return r.begin(e, "")
}

// begin begins any entry. For a hard link or its copy, targetPath is the link's target.
func (r *Restorer) begin(e *format.Entry, targetPath string) (extract.Target, error) {
	r.forgetLinksTo(e.Path)
	at, err := r.locate(e)
	if errors.Is(err, errNoName) {
		r.noteTop(e)
	}
	if err != nil {
		return nil, r.hasNoPlace(e, err)
	}
	if r.replacesLeaf(at) {
		// The name is about to be another file's, so whatever relies on it is settled now.
		if err := r.rejoinAll(); err != nil {
			return nil, err
		}
		if isNamedTwice(e, at) {
			return extract.Nothing{}, nil
		}
		clear(r.copies)
	}
	if e.Type == format.TypeDir {
		r.noteTop(e)
		return r.beginDir(e, at)
	}
	return r.beginLeaf(e, at, targetPath)
}

// hasNoPlace reports an error of locate. It returns it if there is no point in going on.
func (r *Restorer) hasNoPlace(e *format.Entry, why error) error {
	switch {
	case errors.Is(why, errNoName):
		if e.Type != format.TypeDir {
			r.groups.Add(problem.Notice, "left out", e.Path, why)
		}
		return nil
	case errors.Is(why, problem.ErrUnsafe):
		r.Log.Add(problem.Damage, e.Path, why)
		return nil
	case errors.Is(why, errStripClash) || errors.Is(why, pathtable.ErrDirTaken):
		return r.failed(e.Path, why)
	}
	return why
}

// beginLeaf begins an entry that is not a directory, and records what becomes of its name.
func (r *Restorer) beginLeaf(e *format.Entry, at place, targetPath string) (target extract.Target, err error) {
	obstacle := r.leafObstacle(at)
	if obstacle == nil {
		obstacle = r.linkObstacle(e, at)
	}
	if obstacle == nil {
		at, obstacle = r.findOld(e, at)
	}
	if obstacle == nil {
		target, err = r.leafTarget(e, at)
	} else {
		err = r.failed(at.path, obstacle)
	}
	if err != nil {
		return nil, err
	}
	r.paths.Set(at.path, pathtable.Record{
		Kind:     pathtable.Leaf,
		Skipped:  target == nil && !at.repeat,
		Kept:     errors.Is(obstacle, errExists),
		Failed:   target == nil && at.repeat,
		Repeated: at.repeat,
		Ref:      at.origin,
	})
	if targetPath == "" || !r.mayKeep {
		return target, nil
	}

	names := r.noteLink(targetPath, at)
	if target != nil && e.Type != format.TypeHardlink {
		target = linkCopy{Target: target, restorer: r, names: names}
	}
	return target, nil
}

func (r *Restorer) leafTarget(e *format.Entry, at place) (extract.Target, error) {
	if err := r.count(e); err != nil {
		return nil, err
	}
	switch {
	case e.Type == format.TypeHardlink:
		return r.beginLink(e, at)
	case e.Type == format.TypeFile && r.mayStay(e, at):
		return r.updateFile(e, at)
	case e.Type == format.TypeFile:
		return r.writeFile(e, at), nil
	case r.mayStay(e, at):
		return r.updateNode(e, at)
	default:
		return r.makeNode(e, at)
	}
}

// writeFile returns the target that gives e's name a new file, and announces that.
func (r *Restorer) writeFile(e *format.Entry, at place) extract.Target {
	if r.OnAction == nil {
		return r.newFile(e, at)
	}
	return announcedFile{Target: r.newFile(e, at), restorer: r, at: at}
}

func (r *Restorer) newFile(e *format.Entry, at place) extract.Target {
	if r.DryRun {
		return &pretendedFile{Restorer: r, entry: e, at: at}
	}
	return r.beginFile(e, at)
}

// noteFailure records that an entry which was begun has not been restored.
func (r *Restorer) noteFailure(at place) {
	r.paths.Set(at.path, pathtable.Record{Kind: pathtable.Leaf, Skipped: !at.repeat, Failed: true, Ref: at.origin})
}
