package walk

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/owner"
	"hzip/archive/internal/pipeline"
	"hzip/archive/internal/problem"
	"hzip/format"
)

const (
	batchItems = 128
	batchDepth = 4
)

type batch struct{ items []Item }

// firstName is the name under which a file with several was stored.
type firstName struct {
	path   string
	others uint64 // names not yet met
}

// linkKey is equal for the names of one file. What is reached through a symlink is a copy,
// whose hard links are its own.
type linkKey struct {
	id  fsys.ID
	via *followedLink
}

// walker goes through directories on the calling thread, and has the pool list them and
// describe what is in them.
type walker struct {
	*Tree
	ctx     context.Context
	pool    *pipeline.Pool
	finders []Finder
	stage   *pipeline.Stage[*batch]
	batch   *batch
	path    []byte // shared by all levels, so that depth costs linear memory
	links   map[linkKey]firstName
	names   owner.Names
	emit    func(*Item) error
	emitted bool // something other than a source directory

	notedArchive string // the path in the latest note about the archive
}

// Walk calls emit, on the calling thread, for each entry in the order of
// format.ComparePaths. There is one finder for each worker of the pool.
func (t *Tree) Walk(ctx context.Context, pool *pipeline.Pool, finders []Finder, emit func(*Item) error) error {
	defer t.finder.Close()
	w := &walker{Tree: t, ctx: ctx, pool: pool, finders: finders, links: map[linkKey]firstName{}, emit: emit}
	w.stage = pipeline.NewStage(pool, batchDepth, w.describeAll, w.commit)
	for len(w.tops) > 0 {
		if err := w.visitTop(); err != nil {
			return err
		}
	}
	if err := w.flush(); err != nil {
		return err
	}
	if err := w.stage.Drain(); err != nil {
		return err
	}
	if t.excluded && !w.emitted {
		t.log.Add(problem.Warning, "", errors.New("the patterns leave nothing to pack"))
	}
	return nil
}

func (w *walker) visitTop() error {
	next := w.tops[0]
	w.tops = w.tops[1:]
	w.path = append(w.path[:0], next.Name...)
	w.recordSource(next.source)
	return w.visit(next.source, next.IsDir, nil, next.source.git, 1)
}

// catchUp handles sources that lie inside the one being walked. A top that sorts before
// path was not reached, perhaps because its parent is excluded, and is visited now. A top
// at path is dropped, so that it is stored once. It returns the source to go on with.
func (w *walker) catchUp(s *source, path string) (*source, error) {
	for len(w.tops) > 0 && format.ComparePaths(w.tops[0].Name, path) < 0 {
		if err := w.visitTop(); err != nil {
			return nil, err
		}
		w.path = append(w.path[:0], path...)
	}
	for len(w.tops) > 0 && w.tops[0].Name == path {
		named := w.tops[0].source
		w.tops = w.tops[1:]
		// A mount point that is itself named as a source is entered.
		isSourceDir := named.rootAt > len(path) && !named.isParent
		if isSourceDir && named.device != s.device {
			s = new(*s)
			s.device = named.device
		}
	}
	return s, nil
}

// visit queues the entry at w.path, and everything below it. A directory may have been listed.
func (w *walker) visit(s *source, isDir bool, listed *listing, git *gitRules, depth int) error {
	path := string(w.path)
	s, err := w.catchUp(s, path)
	if err != nil {
		return err
	}
	var unfollowed error
	if w.Follow && !isDir && !s.isStream {
		found := w.follow(s, path)
		// Only now can a pattern that is for directories alone match it.
		if found.isDir && w.excludes(s, path, true, git) {
			w.recordOmitted(path)
			return nil
		}
		if found.source != s {
			w.record.Links = append(w.record.Links, path)
		}
		s = found.source
		isDir = found.isDir && found.err == nil
		unfollowed = found.err
	}
	item := w.newItem(s, path)
	item.unfollowed = unfollowed
	var children []fsys.Child
	switch {
	case s.isStream:
		item.describeStream(w.Stream)
	case s.isParent:
		item.Type = format.TypeDir
		item.Unlisted = !w.ListedBefore[path]
	case isDir && depth <= format.MaxDepth && len(w.path) <= format.MaxPath:
		children, git = w.enter(item, listed, git)
	}
	if w.badRules != nil {
		return w.badRules
	}
	if len(w.batch.items) == batchItems {
		if err := w.flush(); err != nil {
			return err
		}
	}
	end := len(w.path)
	below := subdirs{walker: w, source: s, unasked: children}
	for _, child := range children {
		var listed *listing
		if child.IsDir {
			listed = below.next(w.path[:end])
		}
		w.path = append(w.path[:end], '/')
		w.path = append(w.path, child.Name...)
		if err := w.visit(s, child.IsDir, listed, git, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func (w *walker) newItem(s *source, path string) *Item {
	if w.batch == nil {
		w.batch = &batch{items: make([]Item, 0, batchItems)}
	}
	w.batch.items = append(w.batch.items, Item{Entry: format.Entry{Path: path}, source: s})
	return &w.batch.items[len(w.batch.items)-1]
}

// enter describes a directory, and returns the children to visit and the git rules for them.
func (w *walker) enter(item *Item, listed *listing, git *gitRules) ([]fsys.Child, *gitRules) {
	if w.OneFileSystem {
		if info, err := w.finder.stat(item.source, item.Path); err == nil && info.ID.Device != item.source.device {
			item.Type = format.TypeDir
			item.Unlisted = true
			return nil, nil
		}
	}
	var dir *fsys.Dir
	if listed != nil {
		listed.ahead.Finish()
		listed.item.source = item.source
	} else {
		listed = &listing{item: *item}
		dir = listed.read(&w.finder)
	}
	*item = listed.item
	if item.err != nil {
		return nil, nil
	}
	item.Type = format.TypeDir
	if slices.Contains(w.Archives, item.Info.ID) {
		return nil, nil // it is the folder that is being written
	}
	if listed.err != nil {
		item.warning = fmt.Errorf("its content is left out: %w", listed.err)
	}
	if dir != nil {
		listed.children, item.Unlisted = w.withoutCached(dir, listed.children)
		git = w.gitRulesOf(dir, item.Path, listed.children, git)
	}
	return w.withoutExcluded(item.source, item.Path, listed.children, git), git
}

func (w *walker) flush() error {
	if err := w.ctx.Err(); err != nil {
		return err
	}
	if w.batch == nil {
		return nil
	}
	full := w.batch
	w.batch = nil
	return w.stage.Submit(full)
}

func (w *walker) describeAll(worker int, b *batch) {
	for i := range b.items {
		item := &b.items[i]
		if item.described {
			continue
		}
		dir, name, err := w.finders[worker].parent(item.source, item.Path)
		item.err = err
		if err != nil {
			continue
		}
		wasDir := item.Type == format.TypeDir
		item.describeAt(dir, name)
		if item.Type == format.TypeDir && !wasDir {
			item.warning = errors.New("it became a directory while being read; its content is left out")
		}
	}
}

// noteArchive tells that the archive is left out. Its temporary file is noted under the
// archive's name, and only once if a file of that name is being replaced.
func (w *walker) noteArchive(path string) {
	if dir, name := fsys.Split(path); fsys.IsTempName(name) && w.ArchiveName != "" {
		path = fsys.Join(dir, filepath.Base(w.ArchiveName))
	}
	if path != w.notedArchive {
		w.recordArchive(path)
		w.log.Add(problem.Notice, path, errors.New("left out: it is the archive itself"))
	}
	w.notedArchive = path
}

// commit reports the problems of a described batch, and emits what can be stored.
func (w *walker) commit(b *batch) error {
	for i := range b.items {
		item := &b.items[i]
		switch {
		case item.err != nil:
			w.log.AddUnread(item.Path, fmt.Errorf("left out: %w", item.err))
			continue
		case item.Type == fsys.TypeOther:
			w.log.Add(problem.Notice, item.Path, errors.New("left out: a socket cannot be stored"))
			continue
		case item.Stream == nil && slices.Contains(w.Archives, item.Info.ID):
			w.noteArchive(item.Path)
			continue
		case item.warning != nil:
			w.log.AddUnread(item.Path, item.warning)
		}
		w.reportUnfollowed(item)
		item.Owner = w.names.Owner(item.Info.UID, item.Info.GID)
		if item.Info.Links > 1 && item.Type != format.TypeDir && item.source.leaf == "" {
			w.link(item)
		}
		isSourceDir := item.source.rootAt > len(item.Path) && item.source.via == nil
		if !isSourceDir {
			w.emitted = true
		}
		if err := w.emit(item); err != nil {
			return err
		}
	}
	return nil
}

// link turns each later name of a file into a hard link to the first.
func (w *walker) link(item *Item) {
	key := linkKey{id: item.Info.ID, via: item.source.via}
	first, seen := w.links[key]
	if !seen {
		item.Linked = true
		w.links[key] = firstName{path: item.Path, others: item.Info.Links - 1}
		return
	}
	item.Entry = format.Entry{
		Path: item.Path, Type: format.TypeHardlink, Link: first.path,
		Mode: item.Mode, Owner: item.Owner, Mtime: item.Mtime,
	}
	first.others--
	if first.others == 0 {
		delete(w.links, key)
	} else {
		w.links[key] = first
	}
}
