package walked

import (
	"slices"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/match"
	"hzip/format"
)

const gitDir = ".git"

// Omissions knows the paths that a snapshot lacks on purpose, or would have lacked if they had
// existed. It is not safe for concurrent use.
type Omissions struct {
	record      format.Walk
	paths       map[string]bool
	digests     map[format.PathDigest]bool
	sources     map[string][]int // by their paths
	excludes    map[*string]*match.Rules
	ignoreFiles map[string][]ignoreFile // by their directories
}

type ignoreFile struct {
	format.IgnoreFile
	rules *match.Rules
}

// OmissionsOf takes a snapshot's record, which may be nil.
func OmissionsOf(record *format.Walk) *Omissions {
	o := &Omissions{
		paths:       map[string]bool{},
		digests:     map[format.PathDigest]bool{},
		excludes:    map[*string]*match.Rules{},
		ignoreFiles: map[string][]ignoreFile{},
	}
	if record != nil {
		o.record = *record
	}
	for _, path := range o.record.Omitted {
		o.paths[path] = true
	}
	for _, digest := range o.record.RemovedPaths {
		o.digests[digest] = true
	}
	o.sources = indexByStored(o.record.Sources)
	for _, file := range o.record.IgnoreFiles {
		o.ignoreFiles[file.Dir] = append(o.ignoreFiles[file.Dir], ignoreFile{IgnoreFile: file, rules: match.Compile(file.Rules)})
	}
	return o
}

// Has reports whether path, or a directory above it, is left out on purpose. It does not
// know caches, which go by what a directory holds.
func (o *Omissions) Has(path string, isDir bool) bool {
	if o.record.RulesLost || o.paths[""] {
		return true
	}
	var sources []int
	eachAbove(path, func(dir string) bool {
		sources = append(sources, o.sources[dir]...)
		return false
	})
	return eachAbove(path, func(at string) bool {
		return at != "" && o.leavesOut(sources, at, isDir || at != path)
	})
}

// leavesOut judges path alone, as the walk did.
func (o *Omissions) leavesOut(sources []int, path string, isDir bool) bool {
	if o.paths[path] || o.wasRemoved(path) {
		return true
	}
	included := 0
	for _, i := range sources {
		source := &o.record.Sources[i]
		if !fsys.Within(path, source.Base) {
			continue
		}
		switch o.excludeOf(source).Match(below(source.Base, path), isDir) {
		case match.Excluded:
			return true
		case match.Included:
			included++
		case match.Undecided:
		}
	}
	overridesGit := included > 0 && included == len(sources)
	return !overridesGit && o.gitIgnores(path, isDir)
}

// wasRemoved reports whether a prune has taken out path, or all names with one of its endings.
func (o *Omissions) wasRemoved(path string) bool {
	if len(o.digests) == 0 {
		return false
	}
	_, name := fsys.Split(path)
	for i := range len(name) {
		if name[i] == '.' && o.digests[format.DigestPath("*"+name[i:])] {
			return true
		}
	}
	return o.digests[format.DigestPath(path)]
}

// excludeOf compiles a list of patterns once, however many sources share it.
func (o *Omissions) excludeOf(source *format.WalkSource) *match.Rules {
	if len(source.Exclude) == 0 {
		return nil
	}
	list := &source.Exclude[0]
	rules, known := o.excludes[list]
	if !known {
		rules = match.Compile(source.Exclude)
		o.excludes[list] = rules
	}
	return rules
}

// gitIgnores asks the ignore files, from the nearest directory upward. None applies to a
// .git directory, or inside it.
func (o *Omissions) gitIgnores(path string, isDir bool) bool {
	dir := path
	for dir != "" && len(o.ignoreFiles) > 0 {
		parent, name := fsys.Split(dir)
		if name == gitDir {
			return false
		}
		dir = parent
		isIgnored, goesOn := askIgnoreFiles(o.ignoreFiles[dir], below(dir, path), isDir)
		if isIgnored || !goesOn {
			return isIgnored
		}
	}
	return false
}

// askIgnoreFiles asks the files of one directory. goesOn means that they leave the answer to
// the directory above.
func askIgnoreFiles(files []ignoreFile, path string, isDir bool) (isIgnored, goesOn bool) {
	isIncluded := false
	for _, file := range slices.Backward(files) {
		if !isIncluded {
			verdict := file.rules.Match(file.Prefix+path, isDir)
			if verdict == match.Excluded {
				return true, false
			}
			isIncluded = verdict == match.Included
		}
		if file.Afresh {
			isIncluded = false // the files before it are another source's
		}
	}
	return false, !isIncluded && (len(files) == 0 || !files[0].Afresh)
}
