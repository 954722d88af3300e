package restore

// An archive may hold several series, and its latest snapshot is of whichever ran last. This
// file stops a restore that would put that snapshot over a directory of another series.
//
// It goes by the places on disk. A host's name proves little, since it is often made up.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/index"
	"hzip/archive/internal/match"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/series"
	"hzip/archive/internal/walk"
	"hzip/archive/internal/walked"
	"hzip/format"
)

// ErrOtherSeries is the error of CheckSeries.
var ErrOtherSeries = errors.New("it is backed up as another series")

// Limits on what the error lists.
const (
	maxChoices       = 10
	maxChoiceSources = 3
)

// Reach says which names a restore may replace or delete.
type Reach struct {
	Dest   string
	Strip  int
	Delete bool
	Select *match.Selection // not the selection that reads the entries
}

// CheckSeries fails if the restore would write over a source of another series than the
// snapshot's, unless the snapshot is this host's own backup of that very place.
func CheckSeries(ctx context.Context, chosen *index.Snapshot, reach Reach) error {
	others, err := otherSeries(ctx, chosen)
	if len(others) == 0 || err != nil {
		return err
	}
	g, err := newGuard(ctx, chosen, reach)
	if err != nil {
		return err
	}
	var clashing []*index.Snapshot
	var place string
	for _, other := range others {
		source, err := g.overwrittenSource(ctx, other.Labels())
		if err != nil {
			return err
		}
		if source != "" {
			clashing = append(clashing, other)
			place = cmp.Or(place, source)
		}
	}
	if clashing == nil {
		return nil
	}
	return fmt.Errorf("%s: %w, so snapshot %d is not written over it unless it is asked for; the choices are %s",
		place, ErrOtherSeries, chosen.Number, listChoices(append([]*index.Snapshot{chosen}, clashing...)))
}

// otherSeries returns the latest snapshot of each other series that records its sources.
func otherSeries(ctx context.Context, chosen *index.Snapshot) ([]*index.Snapshot, error) {
	// A series that has a name may have had other sources, so its name does not count here.
	keyOf := func(s *index.Snapshot) series.Key { return series.NewKey(s.Labels(), "") }
	seen := map[series.Key]bool{keyOf(chosen): true}
	var others []*index.Snapshot
	for s, err := range chosen.Archive.NewestFirst(ctx) {
		if problem.IsDamage(err) {
			break // the reading reports it
		}
		if err != nil {
			return nil, err
		}
		if key := keyOf(s); !seen[key] && len(s.Labels().Sources) > 0 {
			seen[key] = true
			others = append(others, s)
		}
	}
	return others, nil
}

func listChoices(snapshots []*index.Snapshot) string {
	var choices []string
	for _, s := range snapshots[:min(len(snapshots), maxChoices)] {
		about := "no host or source recorded"
		if labels := s.Labels(); len(labels.Sources) > 0 {
			about = fmt.Sprintf("host %s: %s", labels.Host, listSome(series.SourcePaths(labels), maxChoiceSources))
		}
		choices = append(choices, fmt.Sprintf("snapshot %d (%s)", s.Number, about))
	}
	return strings.Join(choices, ", ") + andMore(len(snapshots)-maxChoices)
}

func listSome(items []string, limit int) string {
	return strings.Join(items[:min(len(items), limit)], ", ") + andMore(len(items)-limit)
}

func andMore(count int) string {
	if count <= 0 {
		return ""
	}
	return fmt.Sprintf(" and %d more", count)
}

// guard knows where a restore of a snapshot would write. Its paths on disk are absolute.
type guard struct {
	Reach
	labels    format.Labels
	tree      *index.Tree
	sources   map[string][]format.WalkSource // by their paths in the archive
	dest      string                         // without symlinks
	tops      []written
	spellings map[string][]string
	// spared are the sources that the restore is known to leave alone. Where sources come from a
	// list, each change to the list starts a series, so many series share most of their sources.
	spared map[otherSource]bool
}

// otherSource is a source of another series.
type otherSource struct {
	path string
	// isOwnHost means that the snapshot to restore is of this machine, or of that series' host.
	isOwnHost bool
}

// written is an entry that would be restored, with all below it.
type written struct{ inArchive, onDisk string }

func newGuard(ctx context.Context, chosen *index.Snapshot, reach Reach) (*guard, error) {
	dest, err := walk.Absolute(reach.Dest)
	if err != nil {
		return nil, err
	}
	g := &guard{
		Reach:     reach,
		labels:    chosen.Labels(),
		sources:   map[string][]format.WalkSource{},
		dest:      withoutLinks(dest),
		spellings: map[string][]string{},
		spared:    map[otherSource]bool{},
	}
	if g.tree, err = chosen.Tree(ctx, 0); err != nil {
		return nil, err
	}
	sources, err := walked.Sources(ctx, chosen)
	if err != nil {
		return nil, err
	}
	for _, s := range sources {
		g.sources[s.Stored] = append(g.sources[s.Stored], s)
	}
	tops, err := walked.Tops(ctx, g.tree, reach.Strip)
	if chosen.Features&format.Rooted != 0 && reach.Strip == 0 && reach.Delete {
		g.tops = append(g.tops, written{onDisk: g.dest})
	}
	for _, top := range tops {
		if g.selects(top.Path) {
			names := strings.Split(top.Path, "/")[reach.Strip:]
			g.tops = append(g.tops, written{inArchive: top.Path, onDisk: filepath.Join(g.dest, filepath.Join(names...))})
		}
	}
	return g, err
}

func (g *guard) selects(path string) bool {
	return g.Select.LeadsTo(path) && !g.Select.Excludes(path, true)
}

// overwrittenSource returns a source of another series that the restore would write over, or else "".
func (g *guard) overwrittenSource(ctx context.Context, other format.Labels) (string, error) {
	thisHost, _ := os.Hostname() // without a name, fewer restores are let through
	isOwnHost := g.labels.Host != "" && (g.labels.Host == thisHost || g.labels.Host == other.Host)
	for _, recorded := range other.Sources {
		source := otherSource{path: recorded.Path, isOwnHost: isOwnHost}
		if g.spared[source] {
			continue
		}
		if overwrites, err := g.overwrites(ctx, source); overwrites || err != nil {
			return source.path, err
		}
		g.spared[source] = true
	}
	return "", nil
}

func (g *guard) overwrites(ctx context.Context, source otherSource) (bool, error) {
	for _, place := range g.spellingsOf(source.path) {
		for _, top := range g.tops {
			overlaps, err := g.overlaps(ctx, top, place)
			if err != nil {
				return false, err
			}
			if overlaps && (!source.isOwnHost || !g.isInPlace(top)) {
				return true, nil
			}
		}
	}
	return false, nil
}

// overlaps reports whether restoring top may change what is at source, or below it.
func (g *guard) overlaps(ctx context.Context, top written, source string) (bool, error) {
	if way, liesInTop := wayFrom(top.onDisk, source); liesInTop {
		if way == "" {
			return true, nil
		}
		path := fsys.Join(top.inArchive, way)
		if !g.selects(path) {
			return false, nil
		}
		if g.Delete && exists(source) {
			return true, nil
		}
		found, err := g.tree.Seek(ctx, path)
		return found.Entry != nil && fsys.Within(found.Path, path), err
	}
	if _, liesInSource := wayFrom(source, top.onDisk); !liesInSource {
		return false, nil
	}
	// A new name inside a source, as in a home directory, replaces nothing. But the content of
	// one source does not belong directly in another, even if that is empty now.
	isWholeSource := len(g.sources[top.inArchive]) > 0
	_, destHoldsSource := wayFrom(g.dest, source)
	return destHoldsSource && (source != g.dest || !isWholeSource) || exists(top.onDisk), nil
}

// isInPlace reports whether top would be restored to where it was backed up from.
func (g *guard) isInPlace(top written) bool {
	for _, s := range g.sourcesOf(top.inArchive) {
		if s.Dir == "" {
			continue
		}
		origin := filepath.Join(s.Dir, strings.TrimPrefix(top.inArchive, s.Base))
		if slices.Contains(g.spellingsOf(origin), top.onDisk) {
			return true
		}
	}
	// Of a long list of sources, 1.1 recorded only the directory above them.
	if g.labels.ListDigest != (format.Digest{}) && len(g.labels.Sources) == 1 {
		return slices.ContainsFunc(g.spellingsOf(g.labels.Sources[0].Path), func(dir string) bool {
			_, inside := wayFrom(dir, top.onDisk)
			return inside
		})
	}
	return false
}

// sourcesOf returns the sources that are stored at a path of the archive, or above it.
func (g *guard) sourcesOf(path string) []format.WalkSource {
	sources := slices.Clone(g.sources[path])
	for path != "" {
		path, _ = fsys.Split(path)
		sources = append(sources, g.sources[path]...)
	}
	return sources
}

// spellingsOf returns the paths by which a restore may come to a source: as it was recorded,
// and with the symlinks followed up to each of its names.
func (g *guard) spellingsOf(source string) []string {
	spellings, known := g.spellings[source]
	if known || !filepath.IsAbs(source) {
		return spellings
	}
	for dir := source; ; dir = filepath.Dir(dir) {
		way, _ := wayFrom(dir, source)
		spellings = append(spellings, filepath.Join(withoutLinks(dir), way))
		if dir == filepath.Dir(dir) {
			break
		}
	}
	g.spellings[source] = slices.Compact(spellings)
	return g.spellings[source]
}

// withoutLinks follows the symlinks in as much of a path as exists.
func withoutLinks(path string) string {
	if followed, err := filepath.EvalSymlinks(path); err == nil {
		return followed
	}
	parent := filepath.Dir(path)
	if parent == path {
		return path
	}
	return filepath.Join(withoutLinks(parent), filepath.Base(path))
}

// wayFrom returns the slash-separated way from dir to path, if dir is or holds path.
func wayFrom(dir, path string) (way string, inside bool) {
	if len(path) < len(dir) || !match.SameName(path[:len(dir)], dir) {
		return "", false
	}
	way = filepath.ToSlash(path[len(dir):])
	endsName := way == "" || way[0] == '/' || os.IsPathSeparator(dir[len(dir)-1])
	return strings.TrimPrefix(way, "/"), endsName
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
