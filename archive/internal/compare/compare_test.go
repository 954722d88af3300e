package compare_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"hzip/archive"
	"hzip/archive/internal/compare"
	"hzip/archive/internal/extract"
	fake "hzip/archive/internal/extract/extracttest"
	"hzip/archive/internal/match"
	"hzip/archive/internal/owner"
	"hzip/archive/internal/treetest"
	"hzip/format"
)

// describe leaves out the fields that depend on when and how a test's tree was made.
func describe(change compare.Change, fields []string) string {
	if change != compare.Changed {
		return archive.Change(change).String()
	}
	isIncidental := func(field string) bool { return field == "mtime" || field == "mode" || field == "xattrs" }
	return strings.Join(slices.DeleteFunc(fields, isIncidental), " ")
}

func pack(t *testing.T, source string) *archive.Archive {
	t.Helper()
	var packed bytes.Buffer
	_, err := archive.Pack(t.Context(), &packed, []string{source}, archive.PackOptions{})
	treetest.Must(t, err)
	a, err := archive.Open(t.Context(), bytes.NewReader(packed.Bytes()), int64(packed.Len()), archive.OpenOptions{})
	treetest.Must(t, err)
	return a
}

func TestDir(t *testing.T) {
	root := treetest.Tree{
		"same": "abc", "content": "abd", "size": "abcd", "type/": "", "hole": "\x00x\x00", "filled": "\x00xy",
		"damaged": "other", "apart": "abc", "linked": "abc", "copy": "hidden", "d/new": "", "beside": "",
	}.Create(t, t.TempDir())
	items := []fake.Item{
		fake.File("same", "abc"), fake.File("content", "abc"), fake.File("size", "abc"), fake.File("type", ""),
		fake.Sparse("hole", 1, "x", 3), fake.Sparse("filled", 1, "x", 3), fake.Corrupt("damaged", "abc"),
		fake.File("linked", "abc"), fake.Link("apart", "linked"), fake.File("excluded", "hidden"), fake.Link("copy", "excluded"),
		fake.Dir("d"), fake.File("gone", ""),
	}
	want := map[string]string{
		"content": "content", "size": "content size", "type": "type", "filled": "content",
		"apart": "link", "d/new": "added", "gone": "removed",
	}
	for _, rooted := range []bool{false, true} {
		log := fake.NewProblems()
		pick := match.NewSelection(nil, nil, []string{"excluded"})
		options := compare.Options{Policy: owner.NewPolicy(true, false), Select: pick, Log: &log.Log}
		sink, err := compare.OpenDir(t.Context(), root, options, fake.Threads)
		treetest.Must(t, err)
		t.Cleanup(sink.Release)
		treetest.Must(t, fake.Run(t.Context(), sink, extract.Options{Log: &log.Log, Select: pick}, items...))

		got := map[string]string{}
		treetest.Must(t, sink.Differences(t.Context(), rooted, nil, func(d compare.Difference) error {
			if text := describe(d.Change, d.Fields); text != "" {
				got[d.Path] = text
			}
			return nil
		}))
		if rooted {
			want["beside"] = "added"
		}
		treetest.Equal(t, got, want)
		log.Want(t, "damaged: it fails its checksum")
	}
}

func TestSnapshots(t *testing.T) {
	before := treetest.Tree{"a": "1", "b": "1", "c": "1", "d/x": "", "e": "", "skip": "1"}.Create(t, t.TempDir())
	after := treetest.Tree{"a": "1", "b": "2", "c": "=> a", "d.new": "", "e/": "", "z": ""}.Create(t, t.TempDir())
	var got []string
	options := archive.DiffOptions{Exclude: []string{"skip"}}
	_, err := archive.DiffArchives(t.Context(), pack(t, before+"/."), pack(t, after+"/."), options, func(d archive.Difference) error {
		if text := describe(compare.Change(d.Change), d.Fields); text != "" {
			got = append(got, d.Path+": "+text)
		}
		return nil
	})
	treetest.Must(t, err)
	want := []string{"b: content", "c: link", "d: removed", "d/x: removed", "d.new: added", "e: type", "z: added"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestGapHidesWhatIsBelowItAndWarnsOnce(t *testing.T) {
	log := fake.NewProblems()
	gaps := compare.NewGaps(4, []format.Gap{{Path: "a/b"}}, &log.Log)
	for path, want := range map[string]bool{"a": false, "a/b": true, "a/b/c/d": true, "a/bc": false} {
		if gaps.Hide(path) != want {
			t.Errorf("%s: want %v", path, want)
		}
	}
	log.Want(t, "a/b: not compared in full: snapshot 4 is partial")
}
