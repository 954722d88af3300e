package walk

// Exclude patterns are relative to each source, as git's are to a repository. But
// people also write the path that they see: "s/a" or "/home/ann/s/a" for the source
// "s". This file rewrites such a pattern, for each source, into the relative one
// that it stands for. The pattern as it was written stays in force beside it.

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"hzip/archive/internal/match"
)

// scope is what decides the rules for a source. Many sources may share one.
type scope struct {
	dir      string // patterns are relative to this directory
	isSource bool   // dir is itself the source
	// hasFullPath means that the source is stored under its absolute path.
	hasFullPath bool
	// isUnplaced means that only the last name of dir is known, as for a packed archive.
	isUnplaced bool
	// listedDir is the outermost listed directory that holds the source, as a path
	// from dir. It is set only if some pattern needs it.
	listedDir string
}

// pathPattern is an exclude pattern that may be meant as a path on disk.
type pathPattern struct {
	match.Path
	// dirs[n] is the directory that the first n names lead to, without symlinks. It
	// ends where the names stop being directories.
	dirs []string
	// fromSource means that its "./" stands for each source, since from the working
	// directory it leads to none.
	fromSource bool
	// hasVolume means that it starts with a drive or a share, and so can only be a path.
	hasVolume bool
	// reaches means that it leads into some source, and namesSource that it is a source's path.
	reaches, namesSource bool
}

// directories answers what reading a pattern as a path has to know. For a walk that is the
// disk, and for a snapshot it is what the snapshot remembers.
type directories interface {
	// resolve returns the absolute path of a directory, without symlinks.
	resolve(dir string) string
	// subdirectory returns the directory that one component of a pattern names.
	subdirectory(dir, component string) (string, bool)
	// hasDirectory reports whether components name a directory below a source, through no symlink.
	hasDirectory(source string, components []string) bool
}

// liveDisk is the directories of a tree that is about to be walked.
type liveDisk struct{ *Tree }

func (liveDisk) subdirectory(dir, component string) (string, bool) {
	return subdirectory(dir, component)
}

func (liveDisk) hasDirectory(source string, components []string) bool {
	return hasDirectory(source, components)
}

// excluder compiles the exclude patterns for each source.
type excluder struct {
	directories
	lines      []string       // as they were typed
	patterns   []*pathPattern // one for each line; nil if it is no path
	listedDirs map[string]bool
	readings   map[readingKey][]string
}

type readingKey struct {
	pattern *pathPattern
	scope   scope
}

func newExcluder(lines []string, sources []planned, dirs directories) *excluder {
	e := &excluder{directories: dirs, lines: lines, readings: map[readingKey][]string{}}
	for _, line := range lines {
		p := e.parsePathPattern(line)
		e.patterns = append(e.patterns, p)
		if p == nil {
			continue
		}
		p.reaches = slices.ContainsFunc(sources, func(s planned) bool { return e.reaches(p, s) })
		p.namesSource = slices.ContainsFunc(sources, func(s planned) bool { return e.names(p, s) })
		p.fromSource = p.Dotted && !p.reaches && !p.namesSource
		if p.fromSource && e.listedDirs == nil {
			e.listedDirs = listedDirsOf(sources)
		}
	}
	return e
}

// scopeOf returns all that decides the rules for a source.
func (e *excluder) scopeOf(s planned) scope {
	in := s.scope
	if s.listed {
		in.listedDir = holderOf(s.stored, e.listedDirs)
	}
	return in
}

// compileExcludes gives each source its rules, and notes the patterns that miss.
func (t *Tree) compileExcludes(sources []planned) {
	if len(t.Exclude) == 0 {
		return
	}
	e := newExcluder(t.Exclude, sources, liveDisk{t})
	t.noteMisses(e, sources)

	compiled := map[scope]*source{}
	for _, s := range sources {
		in := e.scopeOf(s)
		if first := compiled[in]; first != nil {
			s.exclude = first.exclude
			s.excludeLines = first.excludeLines
			continue
		}
		compiled[in] = s.source
		var lines []string
		for i := range e.lines {
			readings := e.readingsOf(i, in)
			lines = append(lines, readings...)
			if t.Reproducible && e.givesPlaceAway(i, in) {
				readings = readings[1:]
			}
			s.excludeLines = append(s.excludeLines, slices.Compact(slices.Clone(readings))...)
		}
		s.exclude = match.Compile(lines)
	}
}

// AsPathBelow takes an exclude pattern for a path on disk, and returns the pattern
// relative to dir that it stands for. It reports false if the path does not lead there.
func AsPathBelow(dir, line string) (string, bool) {
	e := &excluder{directories: liveDisk{&Tree{resolved: map[string]string{}}}}
	p := e.parsePathPattern(line)
	if p == nil {
		return "", false
	}
	names := e.findReading(p, scope{dir: dir, isSource: true})
	return p.Line(names), names != nil
}

func (e *excluder) parsePathPattern(line string) *pathPattern {
	volume, line := cutVolume(line)
	parsed, ok := match.ParsePath(line)
	if !ok {
		return nil
	}
	p := &pathPattern{Path: parsed, hasVolume: volume != ""}
	dir := e.resolve(".")
	if p.Absolute {
		dir = cmp.Or(volume, filepath.VolumeName(dir)) + string(filepath.Separator)
	}
	p.dirs = []string{dir}
	for _, component := range p.Names {
		dir, ok = e.subdirectory(dir, component)
		if !ok {
			break
		}
		dir = e.resolve(dir)
		p.dirs = append(p.dirs, dir)
	}
	return p
}

// cutVolume takes "C:" or "//host/share" out of a pattern that is a whole path on Windows.
func cutVolume(line string) (volume, rest string) {
	path := strings.TrimPrefix(line, "!")
	volume = filepath.VolumeName(path)
	if !strings.HasPrefix(path[len(volume):], "/") {
		return "", line
	}
	return volume, strings.TrimSuffix(line, path) + path[len(volume):]
}

// subdirectory returns the directory that one component of a pattern names. It
// tries the very text first, since "$PWD" brings in characters such as "[" unquoted.
func subdirectory(dir, component string) (string, bool) {
	candidates := []string{filepath.Join(dir, component)}
	if name, ok := match.Literal(component); ok && name != component {
		candidates = append(candidates, filepath.Join(dir, name))
	}
	for _, candidate := range candidates {
		if info, err := os.Stat(candidate); err == nil && info.IsDir() {
			return candidate, true
		}
	}
	return "", false
}

// readingsOf returns the patterns, relative to a scope, that line i stands for.
func (e *excluder) readingsOf(i int, in scope) []string {
	p := e.patterns[i]
	if p == nil {
		return e.lines[i : i+1]
	}
	var lines []string
	switch {
	case p.fromSource:
		lines = append(lines, p.Line(slices.Concat(quoteNames(in.listedDir), p.Names)))
	case !p.Dotted && !p.hasVolume:
		lines = append(lines, p.Line(p.Names))
	}
	in.listedDir = ""
	if names := e.reading(p, in); names != nil {
		lines = append(lines, p.Line(names))
	}
	return lines
}

// reading returns what is left of p, taken as a path, below the scope's directory.
// It is nil if the path does not lead there.
func (e *excluder) reading(p *pathPattern, in scope) []string {
	key := readingKey{pattern: p, scope: in}
	names, known := e.readings[key]
	if !known {
		names = e.findReading(p, in)
		e.readings[key] = names
	}
	return names
}

func (e *excluder) findReading(p *pathPattern, in scope) []string {
	used, names := e.followOnDisk(p, in)
	if names == nil && in.isSource && in.hasFullPath {
		used, names = followFullPath(p, in.dir)
	}
	if names == nil && in.isSource {
		used, names = e.followStoredName(p, in.dir)
	}
	// If the source s has a directory s of its own, "s/a" is plain gitignore syntax.
	// But a source that holds its own whole path, such as home/ann, holds a copy of itself.
	isWholePath := p.hasVolume || p.Absolute && used > 1
	couldBePlain := in.isSource && used > 0 && !p.Dotted && !isWholePath && !slices.Contains(p.Names, "..")
	if couldBePlain && e.hasDirectory(in.dir, p.Names[:used]) {
		return nil
	}
	return names
}

// followOnDisk follows p from the working directory or the root. It returns how many
// of its names led to the scope's directory or towards it, and what is left below.
func (e *excluder) followOnDisk(p *pathPattern, in scope) (used int, names []string) {
	if in.isUnplaced {
		return 0, nil
	}
	target := e.resolve(in.dir)
	last := min(len(p.dirs), len(p.Names)) - 1
	for n := range last + 1 {
		below, inside := pathBelow(target, p.dirs[n])
		if !inside || slices.Contains(p.Names[n:], "..") {
			continue
		}
		if n == 0 && below != "" && in.isSource {
			// What a relative pattern means must not depend on where in the source one stands.
			return 0, nil
		}
		return n, slices.Concat(quoteNames(below), p.Names[n:])
	}
	if last == 0 {
		return 0, nil // "*/a" and "/*/a" are plain gitignore syntax
	}

	// Wildcards may stand for the rest of the way, as in "/home/*/.cache".
	parent, name := splitGiven(in.dir)
	for _, spelling := range []string{target, filepath.Join(e.resolve(parent), name)} {
		way, above := pathBelow(p.dirs[last], spelling)
		if !above || way == "" {
			continue
		}
		if names := cutWay(p.Names[last:], strings.Split(way, "/")); names != nil {
			return last, names
		}
	}
	return 0, nil
}

// cutWay returns the components that are left once they have matched all of way.
func cutWay(components, way []string) []string {
	for i, name := range way {
		if i == len(components)-1 {
			return nil
		}
		if match.IsAnyDepth(components[i]) {
			// "/tmp/**/*" is written for a source's own tmp, not to empty a source in /tmp.
			if strings.Trim(strings.Join(components[i:], ""), "*") == "" {
				return nil
			}
			return components[i:]
		}
		if !match.Component(components[i], name) {
			return nil
		}
	}
	return components[len(way):]
}

// followStoredName takes p for a path in the archive, where "some/dir" is "dir".
func (e *excluder) followStoredName(p *pathPattern, source string) (used int, names []string) {
	_, stored := splitGiven(source)
	if stored == "" || p.Absolute || len(p.Names) < 2 {
		return 0, nil
	}
	literal, isLiteral := match.Literal(p.Names[0])
	isQuoted := isLiteral && match.SameName(literal, stored)
	if !match.SameName(p.Names[0], stored) && !isQuoted {
		return 0, nil
	}
	if p.Dotted && e.hasDirectory(source, p.Names[:1]) {
		return 0, nil
	}
	return 1, p.Names[1:]
}

func hasDirectory(dir string, components []string) bool {
	for _, component := range components {
		next, ok := subdirectory(dir, component)
		if !ok {
			return false
		}
		// A symlink is not entered, so no pattern can be meant for what lies behind it.
		if info, err := os.Lstat(next); err != nil || !info.IsDir() {
			return false
		}
		dir = next
	}
	return true
}

// pathBelow returns the slash-separated path from dir to path, if dir is or holds it.
func pathBelow(dir, path string) (string, bool) {
	below, err := filepath.Rel(dir, path)
	if err != nil || !filepath.IsLocal(below) {
		return "", false
	}
	if below == "." {
		return "", true
	}
	return filepath.ToSlash(below), true
}

func quoteNames(path string) []string {
	if path == "" {
		return nil
	}
	return strings.Split(match.Quote(path), "/")
}

func listedDirsOf(sources []planned) map[string]bool {
	dirs := map[string]bool{}
	for _, s := range sources {
		if s.listed && s.mode.IsDir() {
			dirs[s.stored] = true
		}
	}
	return dirs
}

// holderOf returns the shortest of dirs that is path or holds it, or else "".
func holderOf(path string, dirs map[string]bool) string {
	for end := range len(path) + 1 {
		endsName := end == 0 || end == len(path) || path[end] == '/'
		if endsName && dirs[path[:end]] {
			return path[:end]
		}
	}
	return ""
}
