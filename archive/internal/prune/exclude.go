package prune

// This file takes paths out of snapshots.

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"hzip/archive/internal/content"
	"hzip/archive/internal/fsys"
	"hzip/archive/internal/identity"
	"hzip/archive/internal/index"
	"hzip/archive/internal/indexer"
	"hzip/archive/internal/relink"
	"hzip/archive/internal/series"
	"hzip/archive/internal/walked"
	"hzip/format"
)

// exclusion is what to take out, and of which snapshots. A nil exclusion takes nothing.
type exclusion struct {
	patterns []string
	filter   series.Filter
	// endings are the patterns of the form "*.pem" that have matched.
	endings []string
}

// Excluded is what an exclusion has matched.
type Excluded struct {
	Paths []string // sorted, and each once
	// StillLinked are the paths that stay, and have the data of an excluded hard link.
	StillLinked []string
	// Unmatched are the patterns that match nothing in the snapshots that stay.
	Unmatched []string
}

func (x *exclusion) concerns(s *index.Snapshot) bool { return x != nil && x.filter.Picks(s) }

// sieve takes the excluded entries out of one snapshot, and keeps its hard links whole.
type sieve struct {
	snapshot *index.Snapshot
	patterns *walked.Patterns
	links    *relink.Tracker
	// onExcluded, if set, hears of each entry that is taken out.
	onExcluded func(*format.Entry)
}

func (x *exclusion) newSieve(ctx context.Context, s *index.Snapshot) (*sieve, error) {
	patterns, err := walked.PatternsFor(ctx, x.patterns, s)
	if err != nil {
		return nil, s.Blame(err)
	}
	targets, err := relink.TargetsOf(ctx, s)
	return &sieve{snapshot: s, patterns: patterns, links: relink.NewTracker(targets)}, err
}

// each visits the entries that stay.
func (v *sieve) each(ctx context.Context, visit func(*format.Entry) error) error {
	return v.snapshot.EachIndexed(ctx, nil, func(e *format.Entry) error {
		stays := !v.patterns.Excludes(e.Path, e.Type == format.TypeDir)
		v.links.Track(e, stays)
		if stays {
			return visit(e)
		}
		if v.onExcluded != nil {
			v.onExcluded(e)
		}
		return nil
	})
}

// contentOf returns what the entries that stay use. It reads shared pages again, since a
// hard link in one page may take over the data of an entry in another.
func (x *exclusion) contentOf(ctx context.Context, snapshots []*index.Snapshot) (content.Spans, error) {
	var used content.Collector
	use := func(e *format.Entry) error {
		for _, extent := range e.Extents {
			used.Add(extent.Span)
		}
		return nil
	}
	for _, s := range snapshots {
		if _, _, err := x.visit(ctx, s, use); err != nil {
			return nil, err
		}
	}
	return used.Spans(), nil
}

// visit gives use the entries that stay. It returns the sieve, which is nil for a snapshot that
// is left as it is, and the topmost paths that were taken out.
func (x *exclusion) visit(ctx context.Context, s *index.Snapshot, use func(*format.Entry) error) (_ *sieve, tops []string, err error) {
	if !x.concerns(s) {
		return nil, nil, s.EachIndexed(ctx, nil, use)
	}
	v, err := x.newSieve(ctx, s)
	if err != nil {
		return nil, nil, err
	}
	v.onExcluded = func(e *format.Entry) {
		if len(tops) == 0 || !fsys.Within(e.Path, tops[len(tops)-1]) {
			tops = append(tops, strings.Clone(e.Path))
		}
	}
	err = v.each(ctx, use)
	return v, tops, err
}

// indexAgain gives add the entries of a snapshot that stay, and the builder the rest of its
// catalog. It returns the start of the snapshot's new manifest.
func (x *exclusion) indexAgain(ctx context.Context, builder *indexer.Builder, ledger *identity.Ledger, s *index.Snapshot,
	add func(*format.Entry) error,
) (*format.Manifest, error) {
	m, err := ledger.Manifest(ctx, s)
	if err != nil {
		return nil, err
	}
	catalog, err := s.Catalog(ctx)
	if err != nil {
		return nil, err
	}
	v, taken, err := x.visit(ctx, s, add)
	if err != nil {
		return nil, err
	}
	catalog = cmp.Or(catalog, &format.Catalog{Walk: walked.Lost()}) // a snapshot without entries may have lost it
	if v == nil {
		builder.SetGaps(catalog.Gaps)
		builder.SetWalk(catalog.Walk)
		return m, nil
	}
	builder.SetGaps(v.gaps(catalog.Gaps))
	builder.SetWalk(x.record(walked.Without(catalog.Walk, v.takesDir), taken))
	m.Provenance.Redacted = m.Provenance.Redacted || len(taken) > 0
	return m, nil
}

// record notes what was taken out, so that a restore with deletion spares the files on disk:
// they may now be the only copies. A name may itself be the secret, so only digests are stored.
func (x *exclusion) record(walk *format.Walk, taken []string) *format.Walk {
	for _, pattern := range x.endings {
		if digest := format.DigestPath(pattern); !slices.Contains(walk.RemovedPaths, digest) {
			walk.RemovedPaths = append(walk.RemovedPaths, digest)
		}
	}
	for _, path := range taken {
		if !slices.ContainsFunc(x.endings, func(pattern string) bool { return strings.HasSuffix(path, pattern[1:]) }) {
			walk.RemovedPaths = append(walk.RemovedPaths, format.DigestPath(path))
		}
	}
	return walk
}

// takesDir reports whether a directory at path would be taken out.
func (v *sieve) takesDir(path string) bool { return v.patterns.Excludes(path, true) }

// gaps leaves out the gaps that would give away an excluded name, and marks their directories instead.
func (v *sieve) gaps(gaps []format.Gap) []format.Gap {
	var kept []format.Gap
	for _, gap := range gaps {
		for gap.Path != "" && v.takesDir(gap.Path) {
			gap.Path, _ = fsys.Split(gap.Path)
		}
		kept = append(kept, gap)
	}
	slices.SortStableFunc(kept, func(a, b format.Gap) int { return format.ComparePaths(a.Path, b.Path) })
	return slices.Compact(kept)
}

// findExcluded reads the kept snapshots, and returns nil if nothing in them matches.
func (p *pruner) findExcluded(ctx context.Context) (*exclusion, error) {
	if len(p.Exclude) == 0 {
		return nil, nil
	}
	x := &exclusion{patterns: p.Exclude, filter: p.Filter}
	found := matches{paths: map[string]bool{}, linked: map[string]bool{}, patterns: map[string]bool{}}
	// Idle snapshots share a catalog. What a pattern means depends on the sources too.
	type tree struct {
		catalog format.Twin
		sources series.Key
	}
	seen := map[tree]bool{}
	for _, s := range p.Kept {
		id := tree{catalog: s.Manifest.Catalog, sources: series.NewKey(s.Labels(), "")}
		if !x.concerns(s) || seen[id] {
			continue
		}
		seen[id] = true
		if err := found.addAll(ctx, x, s); err != nil {
			return nil, err
		}
	}

	p.Excluded = Excluded{
		Paths:       slices.SortedFunc(maps.Keys(found.paths), format.ComparePaths),
		StillLinked: slices.SortedFunc(maps.Keys(found.linked), format.ComparePaths),
		Unmatched:   found.unmatched(p.Exclude),
	}
	if len(found.paths) == 0 {
		return nil, nil
	}
	x.endings = found.endings(p.Exclude)
	return x, nil
}

// matches is what the patterns have matched so far.
type matches struct{ paths, linked, patterns map[string]bool }

func (m matches) addAll(ctx context.Context, x *exclusion, s *index.Snapshot) error {
	v, err := x.newSieve(ctx, s)
	if err != nil {
		return err
	}
	v.links.OnShared = func(path string) { m.linked[path] = true }
	v.onExcluded = func(e *format.Entry) { m.paths[strings.Clone(e.Path)] = true }
	err = v.each(ctx, func(*format.Entry) error { return nil })
	for i, hasMatched := range v.patterns.Matched() {
		m.patterns[x.patterns[i]] = m.patterns[x.patterns[i]] || hasMatched
	}
	return err
}

// isPattern reports whether a line is neither a comment nor blank.
func isPattern(line string) bool { return strings.TrimSpace(line) != "" && line[0] != '#' }

func (m matches) unmatched(patterns []string) []string {
	return slices.DeleteFunc(slices.Clone(patterns), func(line string) bool { return m.patterns[line] || !isPattern(line) })
}

// endings returns the patterns that have matched by the ending of a name alone, such as "*.pem".
// One digest stands for all that such a pattern matches.
func (m matches) endings(patterns []string) []string {
	return slices.DeleteFunc(slices.Clone(patterns), func(line string) bool {
		ending, isByEnding := strings.CutPrefix(line, "*.")
		return !m.patterns[line] || !isByEnding || strings.ContainsAny(ending, `/*?[\ `)
	})
}
