package walk

// A pattern that misses leaves a secret in the archive, so the user hears of it.

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/match"
	"hzip/archive/internal/problem"
)

// noteMisses notes each pattern that does less than it seems to.
func (t *Tree) noteMisses(e *excluder, sources []planned) {
	notes := cappedNotes{log: t.log, rest: "more exclude patterns match nothing"}
	for i, p := range e.patterns {
		if p == nil {
			continue
		}
		why := e.whyItFallsShort(p, sources, t.Follow)
		if why == nil && !p.reaches {
			why = whyItMisses(p, sources)
		}
		if why != nil {
			notes.add("", problem.At(e.lines[i], why))
		}
	}
	notes.finish()
}

// reaches reports whether p, taken as a path, leads to s or to something in it.
func (e *excluder) reaches(p *pathPattern, s planned) bool {
	names := e.reading(p, s.scope)
	return names != nil && overlaps(names, s.fromScope())
}

// names reports whether p is the path of a directory that is named as a source.
func (e *excluder) names(p *pathPattern, s planned) bool {
	isDirectory := len(p.dirs) > len(p.Names)
	return isDirectory && s.scope.isSource && p.dirs[len(p.Names)] == e.resolve(s.root)
}

// overlaps reports whether components can match path, or something above or below it.
func overlaps(components []string, path string) bool {
	for _, component := range components {
		if path == "" || match.IsAnyDepth(component) {
			return true
		}
		name, rest, _ := strings.Cut(path, "/")
		if !match.Component(component, name) {
			return false
		}
		path = rest
	}
	return true
}

// whyItFallsShort returns the note for a pattern that, taken as a path, names something
// in a source which is stored all the same. Excluding that could lose data: the pattern
// may be plain gitignore syntax, which never follows a symlink.
func (e *excluder) whyItFallsShort(p *pathPattern, sources []planned, follows bool) error {
	last := min(len(p.dirs), len(p.Names)) - 1
	for _, s := range sources {
		if !s.scope.isSource {
			continue
		}
		root := e.resolve(s.root)
		below, inside := pathBelow(root, p.dirs[last])
		if !inside {
			continue
		}
		used, names := e.followOnDisk(p, s.scope)
		isWrittenAsPath := used > 0 || p.Absolute || p.Dotted
		if names == nil || !isWrittenAsPath {
			continue
		}
		meant := slices.Concat(quoteNames(below), p.Names[last:])
		isTakenAsPlain := e.reading(p, s.scope) == nil
		switch {
		case isTakenAsPlain && p.Absolute && matchesOnDisk(root, meant):
			return fmt.Errorf("this pattern is taken as relative to %s, which has a directory of its own name; for the path, write /%s",
				s.given, strings.Join(meant, "/"))
		case !isTakenAsPlain && !follows && crossesSymlink(root, names) && matchesOnDisk(root, meant):
			return fmt.Errorf("this pattern leads through a symlink, and so excludes nothing; what it names is /%s in %s",
				strings.Join(meant, "/"), s.given)
		}
	}
	return nil
}

// crossesSymlink reports whether the way from dir to the last of components has a symlink.
func crossesSymlink(dir string, components []string) bool {
	for _, component := range components[:len(components)-1] {
		next, ok := subdirectory(dir, component)
		if !ok {
			return false
		}
		if !hasDirectory(dir, []string{component}) {
			return true
		}
		dir = next
	}
	return false
}

// whyItMisses returns the note for a pattern that leads to no source, if it needs one.
func whyItMisses(p *pathPattern, sources []planned) error {
	_, startsWithName := match.Literal(p.Names[0])
	looksLikePath := startsWithName && (p.Absolute || p.Dotted || p.Names[0] == "..")
	// The shell leaves "~" alone in quotes, in a list, and after "--exclude=".
	startsAtHome := p.Names[0] == "~" || p.Names[0] == "$HOME"
	if !looksLikePath && !p.namesSource && !startsAtHome {
		return nil
	}
	matches := func(s planned) bool {
		if p.Dotted && !p.fromSource {
			return false
		}
		startsInListedDir := p.fromSource && s.mode.IsDir()
		if s.scope.isSource || startsInListedDir {
			return matchesOnDisk(s.root, p.Names)
		}
		return overlaps(p.Names, s.fromScope())
	}
	switch {
	case slices.ContainsFunc(sources, matches):
		return nil
	case p.namesSource:
		return errors.New("this pattern has no effect: a directory that is named as a source is never excluded")
	case startsAtHome:
		return fmt.Errorf("this pattern matches nothing, since %s is not expanded here; write the path in full", p.Names[0])
	case p.Dotted:
		return errors.New("this pattern matches nothing in the sources")
	}
	return errors.New("this pattern lies outside the sources, and matches nothing in them")
}

// matchesOnDisk reports whether components may match something below dir.
func matchesOnDisk(dir string, components []string) bool {
	if len(components) == 0 || match.IsAnyDepth(components[0]) {
		return true
	}
	if name, ok := match.Literal(components[0]); ok {
		path := dir + "/" + name
		_, err := os.Lstat(path)
		return err == nil && name != ".." && matchesOnDisk(path, components[1:])
	}
	opened, err := fsys.OpenRoot(dir)
	if err != nil {
		return false // the walk reports what cannot be read
	}
	children, _ := opened.Children()
	opened.Close()
	return slices.ContainsFunc(children, func(child fsys.Child) bool {
		return match.Component(components[0], child.Name) && matchesOnDisk(dir+"/"+child.Name, components[1:])
	})
}
