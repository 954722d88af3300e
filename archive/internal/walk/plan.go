package walk

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/match"
	"hzip/archive/internal/problem"
	"hzip/format"
)

// Options say what to walk.
type Options struct {
	Sources []string // stored under their last names
	Listed  []string // stored under their whole paths
	Stream  *Stream  // may be nil

	Follow    bool // store what symlinks point to
	FullPaths bool // store each source under its absolute path, with the directories above it

	Exclude       []string // patterns in gitignore syntax, or paths
	Gitignore     bool
	ExcludeCaches bool
	OneFileSystem bool
	Archives      []fsys.ID // the files being written, which are left out

	// Reproducible keeps out of the record of the walk what differs between copies of a tree.
	Reproducible bool
}

// source maps archive paths to places on disk.
type source struct {
	given     string
	root      string // a directory
	rootAt    int    // an archive path from here on is relative to root
	patternAt int    // and from here on is what patterns match
	device    uint64
	exclude   *match.Rules
	git       *gitRules

	// These are for the snapshot's record of the walk.
	excludeLines []string            // what exclude was compiled from
	gitAbove     []format.IgnoreFile // from above the source, until they are recorded
	isCovered    bool                // the walk of another source has taken its place, so far

	via      *followedLink // set if it is the target of a symlink
	leaf     string        // if set, the source is this one name in root, whatever its path in the archive
	volume   string        // what a full path has lost on Windows
	isParent bool          // it is a directory above a full path, and stored without its content
	isStream bool
}

// planned is a source that has been found, but has not yet met the patterns.
type planned struct {
	*source
	stored string // its path in the archive
	mode   fs.FileMode
	listed bool
	scope  scope
}

// fromScope returns the path by which patterns know the source itself.
func (p planned) fromScope() string { return from(p.stored, p.patternAt) }

func (p planned) isExcluded() bool { return p.exclude.Covers(p.fromScope(), p.mode.IsDir()) }

// top is an entry that is stored whether or not its parent is walked. Its name is a whole archive path.
type top struct {
	fsys.Child
	source *source
}

// Tree is a set of sources that exist and do not clash.
type Tree struct {
	Options
	// Rooted means that the tree is the whole content of one directory.
	Rooted bool
	// ListedBefore has the directories above full paths whose other content the snapshot
	// takes from an earlier one. They are not marked as unlisted.
	ListedBefore map[string]bool
	// ArchiveName is the name that the archive will have, if it may have a temporary one for now.
	ArchiveName string

	sources []planned
	record  format.Walk // what the walk has added to it so far

	log      *problem.Log
	finder   Finder
	tops     []top
	excluded bool              // a rule has left something out
	resolved map[string]string // roots without their symlinks
	// aboveTargets is the directories that hold the targets of followed symlinks.
	aboveTargets map[string]bool
	// badRules is the first file of git rules whose text could not be understood. It
	// stops the walk, since going on would store what the file is meant to keep out.
	badRules error
}

// Plan checks the sources.
func Plan(options Options, log *problem.Log) (*Tree, error) {
	options.Sources = spelledAsOnDisk(options.Sources...)
	options.Listed = spelledAsOnDisk(options.Listed...)
	t := &Tree{Options: options, log: log, resolved: map[string]string{}, aboveTargets: map[string]bool{}}
	defer t.finder.Close()
	sources, err := findAll(options)
	if err != nil {
		return nil, err
	}
	t.sources = sources
	t.compileExcludes(sources)
	for i := range sources {
		if err := t.add(&sources[i]); err != nil {
			return nil, atSource(sources[i].given, err)
		}
	}
	if t.Stream != nil {
		t.addStream()
	}
	t.noteMissingContent(sources)
	if t.badRules != nil {
		return nil, t.badRules
	}
	t.Rooted = t.Rooted && len(options.Sources)+len(options.Listed) == 1
	if err := t.sortTops(); err != nil {
		return nil, err
	}
	if t.FullPaths {
		t.addParents()
	}
	return t, nil
}

// splitGiven returns a source's parent directory, and the name under which it is stored.
// The name is empty for a source such as "." or "/", which stands for its content.
func splitGiven(given string) (dir, name string) {
	dir, name = filepath.Split(strings.TrimRight(filepath.ToSlash(given), "/"))
	if name == "." || name == ".." {
		name = ""
	}
	return cmp.Or(dir, "."), name
}

func atSource(given string, err error) error {
	return problem.At(cmp.Or(given, `""`), fsys.Cause(err))
}

func findAll(options Options) ([]planned, error) {
	sources := make([]planned, 0, len(options.Sources)+len(options.Listed))
	for i, given := range slices.Concat(options.Sources, options.Listed) {
		find := findSource
		if i >= len(options.Sources) {
			find = findListed
		}
		found, err := find(given)
		if err != nil {
			return nil, atSource(given, err)
		}
		found.scope.hasFullPath = options.FullPaths
		sources = append(sources, found)
	}
	return sources, nil
}

func findSource(given string) (planned, error) {
	dir, name := splitGiven(given)
	if info, err := os.Stat(given); err == nil && info.IsDir() {
		at := childOffset(name)
		s := &source{given: given, root: given, rootAt: at, patternAt: at}
		return planned{source: s, stored: name, mode: fs.ModeDir, scope: scope{dir: given, isSource: true}}, nil
	}
	info, err := os.Lstat(given)
	if err != nil {
		return planned{}, err
	}
	s := &source{given: given, root: dir}
	return planned{source: s, stored: name, mode: info.Mode(), scope: scope{dir: dir}}, nil
}

func findListed(given string) (planned, error) {
	info, err := os.Lstat(given)
	if err != nil {
		return planned{}, err
	}
	volume := filepath.VolumeName(given)
	clean := path.Clean(filepath.ToSlash(given[len(volume):]))
	// Cleaning below a root drops leading ".." components.
	stored := path.Clean("/" + clean)[1:]
	dropped := volume + strings.TrimSuffix(clean, stored)

	s := &source{given: given, root: given, rootAt: childOffset(stored)}
	if !info.IsDir() {
		dir, name := splitGiven(given)
		s = &source{given: given, root: dir, rootAt: len(stored) - len(name)}
	}
	return planned{source: s, stored: stored, mode: info.Mode(), listed: true, scope: scope{dir: cmp.Or(dropped, ".")}}, nil
}

// add makes a source part of the tree, unless the patterns leave it out.
func (t *Tree) add(s *planned) error {
	if t.FullPaths {
		if err := s.moveToFullPath(); err != nil {
			return err
		}
	}
	if s.isExcluded() {
		t.excluded = true
		return nil
	}
	s.isCovered = s.stored != ""
	if s.mode.IsDir() {
		return t.addDir(s.source, s.stored)
	}
	t.tops = append(t.tops, top{Child: fsys.Child{Name: s.stored}, source: s.source})
	return nil
}

// addDir adds a directory, or its children if it has no name in the archive.
func (t *Tree) addDir(s *source, stored string) error {
	if t.Gitignore {
		s.git = t.rulesAbove(s, stored)
	}
	dir, err := t.finder.dir(s, stored)
	if err != nil {
		return err
	}
	info, err := dir.Stat(fsys.Self)
	if err != nil {
		return err
	}
	s.device = info.ID.Device
	if stored != "" {
		t.tops = append(t.tops, top{Child: fsys.Child{Name: stored, IsDir: true}, source: s})
		return nil
	}
	t.recordSource(s)
	t.recordTop(dir, info)
	children, git, err := t.list(dir, s, "", s.git)
	s.git = git
	t.Rooted = true
	t.tops = slices.Grow(t.tops, len(children))
	for _, child := range children {
		t.tops = append(t.tops, top{Child: child, source: s})
	}
	return err
}

// sortTops refuses two tops that would take the same place in the archive.
func (t *Tree) sortTops() error {
	slices.SortStableFunc(t.tops, func(a, b top) int { return format.ComparePaths(a.Name, b.Name) })
	var outer top // the latest top that lies inside no other
	outerCount := 0
	for _, next := range t.tops {
		if outerCount == 0 || !fsys.Within(next.Name, outer.Name) {
			outer = next
			outerCount++
			continue
		}
		if next.source.isStream || outer.source.isStream {
			return fmt.Errorf("the stream %s and a source would both take the name %s; give the stream another", t.Stream.Name, outer.Name)
		}
		if !t.isNested(next, outer) {
			return t.clash(outer, next)
		}
	}
	if outerCount == 1 && !t.Rooted && t.Stream == nil {
		info, err := t.finder.stat(outer.source, outer.Name)
		if err == nil && slices.Contains(t.Archives, info.ID) {
			return problem.At(outer.source.given, errors.New("the only source is the archive itself"))
		}
	}
	return nil
}

func (t *Tree) clash(outer, inner top) error {
	advice := "name a directory above them, or pack them apart"
	if !t.FullPaths {
		advice += "; --full-paths stores each under its whole path"
	}
	return fmt.Errorf("%s and %s would both be stored as %s; %s", outer.source.given, inner.source.given, outer.Name, advice)
}

// isNested reports whether a top that lies inside another in the archive does so on disk too.
func (t *Tree) isNested(inner, outer top) bool {
	own := t.onDisk(inner.source, inner.Name)
	throughOuter := filepath.Join(t.onDisk(outer.source, outer.Name), inner.Name[len(outer.Name):])
	return own == throughOuter || t.Follow && physical(own) == physical(throughOuter)
}

func (t *Tree) onDisk(s *source, path string) string {
	return filepath.Join(t.resolve(s.root), from(path, s.rootAt))
}

// resolve returns the absolute path of a directory, without symlinks as far as
// that can be had.
func (t *Tree) resolve(dir string) string {
	if known, ok := t.resolved[dir]; ok {
		return known
	}
	full := dir
	if !filepath.IsAbs(dir) {
		// Join would take "link/.." for ".".
		here, _ := os.Getwd()
		full = here + string(filepath.Separator) + dir
	}
	t.resolved[dir] = filepath.Clean(physical(full))
	return t.resolved[dir]
}

// from returns path from an offset on, which may lie past its end.
func from(path string, at int) string { return path[min(at, len(path)):] }

// childOffset returns where, in a path below dir, the part after dir starts.
func childOffset(dir string) int {
	if dir == "" {
		return 0
	}
	return len(dir) + len("/")
}
