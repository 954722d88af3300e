package walked_test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"hzip/archive"
	"hzip/archive/internal/index"
	"hzip/archive/internal/match"
	"hzip/archive/internal/opened"
	"hzip/archive/internal/storage"
	"hzip/archive/internal/walked"
	"hzip/format"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// enterTree makes a tree in a new working directory, and returns that directory.
func enterTree(t *testing.T) string {
	t.Helper()
	here, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	t.Chdir(here)
	for _, name := range []string{"srv/app/config/key.pem", "srv/app/lib/config/key.pem", "srv/app/x.tmp", "srv/t/t/a", "srv/t/a", "srv/t/config/key.pem", "srv/file"} {
		must(t, os.MkdirAll(filepath.Dir(name), 0o777))
		must(t, os.WriteFile(name, nil, 0o666))
	}
	return filepath.ToSlash(here)
}

func backUp(t *testing.T, sources []string, options archive.WalkOptions) *index.Snapshot {
	t.Helper()
	name := filepath.Join(t.TempDir(), "a.hz")
	_, err := archive.Backup(t.Context(), name, sources, archive.BackupOptions{WalkOptions: options})
	must(t, err)
	return latestOf(t, name)
}

func latestOf(t *testing.T, name string) *index.Snapshot {
	t.Helper()
	data, err := os.ReadFile(name)
	must(t, err)
	latest, err := opened.Open(t.Context(), storage.Borrow(bytes.NewReader(data), int64(len(data))), nil)
	must(t, err)
	return latest.Chosen
}

// filesOf returns the paths of the snapshot's files that are not excluded.
func filesOf(t *testing.T, s *index.Snapshot, excludes func(path string, isDir bool) bool) (paths []string) {
	t.Helper()
	must(t, s.EachIndexed(t.Context(), nil, func(e *format.Entry) error {
		if e.Type == format.TypeFile && !excludes(e.Path, false) {
			paths = append(paths, e.Clone().Path)
		}
		return nil
	}))
	return paths
}

func TestPatternsMeanWhatTheyMeanToABackup(t *testing.T) {
	for name, layout := range map[string]struct {
		sources       []string
		options       archive.WalkOptions
		canBeInferred bool
	}{
		"named":      {sources: []string{"srv/app", "srv/t", "srv/file"}, canBeInferred: true},
		"rooted":     {sources: []string{"srv/app/."}, canBeInferred: true},
		"full paths": {sources: []string{"srv/app", "srv/t", "srv/file"}, options: archive.WalkOptions{FullPaths: true}, canBeInferred: true},
		"listed":     {options: archive.WalkOptions{Listed: []string{"srv/app", "srv/app/x.tmp", "srv/t/a"}}, canBeInferred: true},
		"listed top": {options: archive.WalkOptions{Listed: []string{"srv"}}},
	} {
		t.Run(name, func(t *testing.T) {
			here := enterTree(t)
			patterns := []string{
				"*.tmp", "config/key.pem", "/config", "./config/key.pem", "app/config/", "./app/config", "srv/app/config/key.pem",
				"./srv//t/a", "t/a", "srv/*/config", "srv/t/../app/lib", "/file", "srv/file", "nothing/here", "/elsewhere/app/config",
				here + "/srv/app/config/key.pem", here + "/*/app/lib", here + "/srv/**/key.pem", here + "/srv/file", here[1:] + "/srv/t/a",
			}
			whole := backUp(t, layout.sources, layout.options)
			wanted := map[string][]string{}
			for _, pattern := range patterns {
				options := layout.options
				options.Exclude = []string{pattern}
				wanted[pattern] = filesOf(t, backUp(t, layout.sources, options), match.NewSelection(nil, nil, options.Exclude).Excludes)
			}
			must(t, os.RemoveAll("srv"))

			tree, err := whole.Tree(t.Context(), 0)
			must(t, err)
			tops, err := walked.Tops(t.Context(), tree, 0)
			must(t, err)
			inferred := walked.InferSources(tops, whole.Labels(), whole.Features&format.Rooted != 0)
			isDir := func(path string) bool {
				found, err := tree.Seek(t.Context(), path)
				return err == nil && found.Entry != nil && found.Path == path && found.Type == format.TypeDir
			}
			for pattern, want := range wanted {
				recorded, err := walked.PatternsFor(t.Context(), []string{pattern}, whole)
				must(t, err)
				if got := filesOf(t, whole, recorded.Excludes); !slices.Equal(got, want) {
					t.Errorf("%s leaves %q, want %q", pattern, got, want)
				}
				got := filesOf(t, whole, walked.NewPatterns([]string{pattern}, inferred, isDir).Excludes)
				if layout.canBeInferred && !slices.Equal(got, want) {
					t.Errorf("without a record, %s leaves %q, want %q", pattern, got, want)
				}
			}
		})
	}
}

func TestPatternsTellWhichHaveMatched(t *testing.T) {
	enterTree(t)
	s := backUp(t, []string{"srv/app"}, archive.WalkOptions{})
	patterns, err := walked.PatternsFor(t.Context(), []string{"/config", "*.pem", "*.iso", "!app/lib/config/key.pem", "config/key.pem"}, s)
	must(t, err)
	if got, want := filesOf(t, s, patterns.Excludes), []string{"app/lib/config/key.pem", "app/x.tmp"}; !slices.Equal(got, want) {
		t.Errorf("%q are left, want %q", got, want)
	}
	if got, want := patterns.Matched(), []bool{true, true, false, true, true}; !slices.Equal(got, want) {
		t.Errorf("matched: %v, want %v", got, want)
	}
}
