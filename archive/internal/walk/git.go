package walk

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/match"
	"hzip/archive/internal/problem"
	"hzip/format"
)

const (
	gitDir        = ".git"
	gitignore     = ".gitignore"
	maxIgnoreFile = 16 << 20
)

// gitRules is one file of patterns, and those that it overrides.
type gitRules struct {
	rules  *match.Rules
	prefix string // leads from the file's directory to the source
	dir    string // the archive path of that directory, or of the source
	outer  *gitRules
}

// insideGitDir marks the inside of a .git directory. No rules apply there, not even
// those of a .gitignore that lies in it.
var insideGitDir = &gitRules{}

func (g *gitRules) match(path string, isDir bool) match.Verdict {
	for g != nil {
		verdict := g.rules.Match(g.prefix+from(path, childOffset(g.dir)), isDir)
		if verdict != match.Undecided {
			return verdict
		}
		g = g.outer
	}
	return match.Undecided
}

// rulesIn adds the rules of the directory at path. A repository starts afresh.
func (t *Tree) rulesIn(dir *fsys.Dir, path string, children []fsys.Child, outer *gitRules) *gitRules {
	if _, name := fsys.Split(path); name == gitDir || outer == insideGitDir {
		return insideGitDir
	}
	place := gitRules{dir: path, outer: outer}
	rules, files := t.addRules(dir, path, place, has(children, gitDir), has(children, gitignore))
	t.record.IgnoreFiles = append(t.record.IgnoreFiles, files...)
	return rules
}

// rulesAbove gathers the rules from the top of the repository that holds a
// source, if one does, down to the source's parent.
func (t *Tree) rulesAbove(s *source, stored string) *gitRules {
	root := t.resolve(s.root)
	parents := parentsInRepository(root)
	var rules *gitRules
	for i, parent := range slices.Backward(parents) {
		dir, err := fsys.OpenRoot(parent)
		if err != nil {
			t.log.Add(problem.Warning, parent, fmt.Errorf("its git rules are not applied: %w", err))
			continue
		}
		below, _ := filepath.Rel(parent, root) // both are absolute
		place := gitRules{prefix: filepath.ToSlash(below) + "/", dir: stored, outer: rules}
		var files []format.IgnoreFile
		rules, files = t.addRules(dir, parent, place, i == len(parents)-1, true)
		s.gitAbove = append(s.gitAbove, files...)
		dir.Close()
	}
	return rules
}

// parentsInRepository returns the directories above dir, from the nearest to the top of
// the repository. There are none if dir is itself that top, or is in no repository.
func parentsInRepository(dir string) []string {
	var parents []string
	for {
		if _, err := os.Lstat(filepath.Join(dir, gitDir)); err == nil {
			return parents
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			return nil
		}
		parents = append(parents, parent)
		dir = parent
	}
}

// addRules reads the files of rules in dir, and returns the rules that hold below it, and
// the files as a snapshot records them. place says where dir is, and has the rules from above.
// Messages call dir shown.
func (t *Tree) addRules(dir *fsys.Dir, shown string, place gitRules, isRepository, hasIgnoreFile bool) (*gitRules, []format.IgnoreFile) {
	var files []format.IgnoreFile
	hadOuter := place.outer != nil
	add := func(path string) {
		lines, err := readRules(dir, path)
		_, isBadText := errors.AsType[*match.LineError](err)
		isMissing := errors.Is(err, fs.ErrNotExist) || errors.Is(err, fsys.ErrNotDir)
		switch {
		case isBadText:
			t.badRules = cmp.Or(t.badRules, problem.At(fsys.Join(shown, path), err))
		case err != nil && !isMissing:
			t.log.Add(problem.Warning, fsys.Join(shown, path), fmt.Errorf("its rules are not applied: %w", err))
		}
		if rules := match.Compile(lines); rules != nil {
			files = append(files, format.IgnoreFile{Dir: place.dir, Prefix: place.prefix, Afresh: place.outer == nil, Rules: lines})
			place.rules = rules
			place.outer = new(place)
		}
	}
	if isRepository {
		place.outer = nil
		add(gitDir + "/info/exclude")
	}
	if hasIgnoreFile {
		add(gitignore)
	}
	if hadOuter && place.outer == nil {
		files = append(files, format.IgnoreFile{Dir: place.dir, Afresh: true}) // a repository without rules
	}
	return place.outer, files
}

// readRules returns the lines of a file that are neither blank nor comments.
func readRules(dir *fsys.Dir, path string) ([]string, error) {
	cursor := fsys.NewCursor(dir)
	defer cursor.Close()
	parent, name, err := cursor.Parent(path)
	if err != nil {
		return nil, err
	}
	data, size, err := readStart(parent, name, maxIgnoreFile)
	if err != nil {
		return nil, err
	}
	if size > maxIgnoreFile {
		return nil, fmt.Errorf("it is over the limit of %d bytes", maxIgnoreFile)
	}
	lines, err := match.Lines(data)
	return slices.DeleteFunc(lines, isNoRule), err
}

func isNoRule(line string) bool { return line == "" || line[0] == '#' }

// readStart returns up to limit bytes of a file, and its size. As in git,
// anything but a regular file counts as missing.
func readStart(dir *fsys.Dir, name string, limit int) ([]byte, int64, error) {
	info, err := dir.Stat(name)
	if err != nil {
		return nil, 0, err
	}
	if info.Type != format.TypeFile {
		return nil, 0, fs.ErrNotExist
	}
	file, err := dir.Open(name)
	if err != nil {
		return nil, 0, err
	}
	defer file.Release()
	data := make([]byte, min(info.Size, int64(limit)))
	n, err := file.ReadAt(data, 0)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return data[:n], info.Size, err
}
