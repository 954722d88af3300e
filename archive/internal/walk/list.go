package walk

import (
	"slices"
	"strings"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/match"
)

// CacheTag is the file that marks a cache directory, by the Cache Directory Tagging Specification.
const CacheTag = "CACHEDIR.TAG"

const cacheSignature = "Signature: 8a477f597d28d172789f06886806bc55"

func sortedChildren(dir *fsys.Dir) ([]fsys.Child, error) {
	children, err := dir.Children()
	slices.SortFunc(children, func(a, b fsys.Child) int { return strings.Compare(a.Name, b.Name) })
	return children, err
}

// list returns the children of the directory at path that no rule leaves out,
// sorted, and the git rules that hold below it.
func (t *Tree) list(dir *fsys.Dir, s *source, path string, git *gitRules) ([]fsys.Child, *gitRules, error) {
	children, err := sortedChildren(dir)
	children, isLeftOut := t.withoutCached(dir, children)
	if isLeftOut {
		t.recordOmitted(path) // the root has no entry to be marked as unlisted
	}
	git = t.gitRulesOf(dir, path, children, git)
	return t.withoutExcluded(s, path, children, git), git, err
}

// withoutCached returns only the tag of a cache directory that is to be left out.
func (t *Tree) withoutCached(dir *fsys.Dir, children []fsys.Child) (_ []fsys.Child, isLeftOut bool) {
	if t.ExcludeCaches && has(children, CacheTag) && IsCache(dir) {
		return []fsys.Child{{Name: CacheTag}}, true
	}
	return children, false
}

// gitRulesOf returns the git rules that hold below the directory at path.
func (t *Tree) gitRulesOf(dir *fsys.Dir, path string, children []fsys.Child, git *gitRules) *gitRules {
	if !t.Gitignore {
		return git
	}
	return t.rulesIn(dir, path, children, git)
}

func (t *Tree) withoutExcluded(s *source, path string, children []fsys.Child, git *gitRules) []fsys.Child {
	if s.exclude == nil && git == nil {
		return children
	}
	return slices.DeleteFunc(children, func(child fsys.Child) bool {
		return t.excludes(s, fsys.Join(path, child.Name), child.IsDir, git)
	})
}

func (t *Tree) excludes(s *source, path string, isDir bool, git *gitRules) bool {
	verdict := s.exclude.Match(from(path, s.patternAt), isDir)
	if _, name := fsys.Split(path); verdict == match.Undecided && name != gitDir {
		verdict = git.match(path, isDir)
	}
	t.excluded = t.excluded || verdict == match.Excluded
	return verdict == match.Excluded
}

func has(sorted []fsys.Child, name string) bool {
	_, found := slices.BinarySearchFunc(sorted, name, func(c fsys.Child, name string) int { return strings.Compare(c.Name, name) })
	return found
}

// IsCache reports whether dir has a valid CACHEDIR.TAG. If the tag cannot be read, the directory
// is stored in full, so nothing is lost.
func IsCache(dir *fsys.Dir) bool {
	tag, _, err := readStart(dir, CacheTag, len(cacheSignature))
	return err == nil && string(tag) == cacheSignature
}
