package walked

import (
	"cmp"
	"context"
	"slices"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/index"
	"hzip/archive/internal/match"
	"hzip/archive/internal/walk"
	"hzip/format"
)

// Patterns matches the paths of one snapshot against exclude patterns as a user has typed
// them. A pattern means what it would to a backup of the snapshot's sources, and also counts
// from the archive's root. Patterns is not safe for concurrent use.
type Patterns struct {
	fromRoot []*match.Rules // one for each pattern
	sources  []format.WalkSource
	byStored map[string][]int // indexes of sources
	read     walk.StoredPatterns
	compiled map[int][]*match.Rules // by source, and then by pattern
	matched  []bool
}

// PatternsFor reads patterns for a snapshot.
func PatternsFor(ctx context.Context, patterns []string, s *index.Snapshot) (*Patterns, error) {
	sources, err := Sources(ctx, s)
	if err != nil {
		return nil, err
	}
	tree, err := s.Tree(ctx, 0)
	if err != nil {
		return nil, err
	}
	var failure error
	p := NewPatterns(patterns, sources, func(path string) bool {
		found, err := tree.Seek(ctx, path)
		failure = cmp.Or(failure, err)
		return found.Entry != nil && fsys.Within(found.Path, path) && (found.Path != path || found.Type == format.TypeDir)
	})
	// Every question is put to the snapshot now, while a failure can be reported.
	for source := range sources {
		for i := range patterns {
			p.read.Readings(source, i)
		}
	}
	return p, failure
}

// NewPatterns reads patterns for sources. isDir tells whether the snapshot has a directory at a path.
func NewPatterns(patterns []string, sources []format.WalkSource, isDir func(path string) bool) *Patterns {
	p := &Patterns{
		sources:  sources,
		byStored: indexByStored(sources),
		read:     walk.ReadPatterns(patterns, sources, isDir),
		compiled: map[int][]*match.Rules{},
		matched:  make([]bool, len(patterns)),
	}
	for _, pattern := range patterns {
		p.fromRoot = append(p.fromRoot, match.Compile([]string{match.Tidy(pattern)}))
	}
	return p
}

func indexByStored(sources []format.WalkSource) map[string][]int {
	byStored := map[string][]int{}
	for i, s := range sources {
		byStored[s.Stored] = append(byStored[s.Stored], i)
	}
	return byStored
}

// Excludes reports whether the patterns take out path, or a directory above it.
func (p *Patterns) Excludes(path string, isDir bool) bool {
	var sources []int
	eachAbove(path, func(dir string) bool {
		sources = append(sources, p.byStored[dir]...)
		return false
	})
	isExcluded := false
	eachAbove(path, func(at string) bool {
		verdict := p.judge(sources, at, isDir || at != path)
		isExcluded = isExcluded || verdict == match.Excluded
		return isExcluded && !slices.Contains(p.matched, false)
	})
	return isExcluded
}

// Matched tells for each pattern whether it has matched a path that Excludes was asked about.
func (p *Patterns) Matched() []bool { return p.matched }

// judge returns the verdict of the last pattern that matches path itself.
func (p *Patterns) judge(sources []int, path string, isDir bool) match.Verdict {
	last := match.Undecided
	for i, fromRoot := range slices.Backward(p.fromRoot) {
		if last != match.Undecided && p.matched[i] {
			continue
		}
		verdict := fromRoot.Match(path, isDir)
		for _, source := range sources {
			if base := p.sources[source].Base; verdict == match.Undecided && fsys.Within(path, base) {
				verdict = p.rulesOf(source)[i].Match(below(base, path), isDir)
			}
		}
		p.matched[i] = p.matched[i] || verdict != match.Undecided
		last = cmp.Or(last, verdict)
	}
	return last
}

func (p *Patterns) rulesOf(source int) []*match.Rules {
	rules, known := p.compiled[source]
	if !known {
		for i := range p.fromRoot {
			rules = append(rules, match.Compile(p.read.Readings(source, i)))
		}
		p.compiled[source] = rules
	}
	return rules
}
