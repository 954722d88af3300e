package reference

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"hzip/archive"
)

// A history is a folder that hzip writes, and the files that each of its snapshots must hold.
type history struct {
	setup
	source, name string
	files        tree
	trees        map[uint64]tree
	highest      uint64
}

func newHistory(t *testing.T, s setup) *history {
	return &history{setup: s, source: t.TempDir(), name: newFolder(t), files: tree{}, trees: map[uint64]tree{}}
}

func newFolder(t *testing.T) string { return filepath.Join(t.TempDir(), "folder") + "/" }

// add backs up the source after writing some files and removing others.
func (h *history) add(t *testing.T, written tree, removed ...string) {
	t.Helper()
	written.save(t, h.source)
	maps.Copy(h.files, written)
	for _, path := range removed {
		check(t, os.Remove(filepath.Join(h.source, path)))
		delete(h.files, path)
	}
	h.backup(t, h.name, []string{h.source + "/."}, archive.BackupOptions{})
	h.highest++
	h.trees[h.highest] = maps.Clone(h.files)
}

// remove prunes a range of snapshots.
func (h *history) remove(t *testing.T, first, last int64, maxUnused float64) {
	t.Helper()
	options := archive.PruneOptions{Remove: []archive.Range{{First: first, Last: last}}, MaxUnused: maxUnused, Identities: h.keys}
	_, err := archive.Prune(t.Context(), h.name, options)
	check(t, err)
	for number := first; number <= last; number++ {
		delete(h.trees, uint64(number))
	}
}

func readFolder(t *testing.T, name string) tree {
	t.Helper()
	files := tree{}
	check(t, fs.WalkDir(os.DirFS(name), ".", func(path string, e fs.DirEntry, err error) error {
		if err == nil && !e.IsDir() {
			files[path] = readFile(t, filepath.Join(name, path))
		}
		return err
	}))
	return files
}

// expectFolder fails unless the folder is sound, and holds these trees under these numbers.
func expectFolder(t *testing.T, name string, trees map[uint64]tree) folder {
	t.Helper()
	f, err := decodeFolder(readFolder(t, name), testKeys(t)...)
	check(t, err)
	var numbers []uint64
	for _, s := range f.snapshots {
		numbers = append(numbers, s.number)
		if !maps.EqualFunc(filesOf(s), trees[s.number], bytes.Equal) {
			t.Errorf("snapshot %d holds other files", s.number)
		}
	}
	expectEqual(t, "numbers", numbers, slices.Sorted(maps.Keys(trees)))
	return f
}

func TestDecodesPrunedAndCopiedFolders(t *testing.T) {
	forEachSetup(t, func(t *testing.T, s setup) {
		h := newHistory(t, s)
		h.add(t, sampleTree(11, 20_000, 0, 9000, 5000, 700, 3000, 8000, 12_000))
		h.add(t, sampleTree(12, 900), "d2/f2", "d1/f4", "d0/f6")
		f := expectFolder(t, h.name, h.trees)
		expectEqual(t, "the latest leads its series", f.snapshots[1].leads, true)

		h.remove(t, 1, 1, archive.NoUnused)
		f = expectFolder(t, h.name, h.trees)
		expectEqual(t, "there is a moved catalog", f.root.moved != twin{}, true)
		expectEqual(t, "a block has zeroed bytes", hasZeroedBytes(f), true)

		// Files that were pruned come back, so their chunks must not be known any more.
		h.add(t, sampleTree(11, 20_000, 0, 9000))
		expectFolder(t, h.name, h.trees)

		copied := newFolder(t)
		_, err := archive.Copy(t.Context(), h.name, copied, archive.CopyOptions{Identities: h.keys})
		check(t, err)
		expectFolder(t, copied, h.trees)

		file := filepath.Join(t.TempDir(), "a.hz")
		_, err = archive.Copy(t.Context(), h.name, file, archive.CopyOptions{Identities: h.keys})
		check(t, err)
		if !maps.EqualFunc(filesOf(decodeSound(t, readFile(t, file))[0]), h.trees[2], bytes.Equal) {
			t.Error("the copy in a file holds other files")
		}
	})
}

func hasZeroedBytes(f folder) bool {
	for _, rows := range f.blockTables {
		if slices.ContainsFunc(rows, func(row blockRow) bool { return row.zeroed > 0 }) {
			return true
		}
	}
	return false
}

func TestDecodesFoldersWithSnapshotLists(t *testing.T) {
	if testing.Short() {
		t.Skip("it makes many backups")
	}
	forEachSetup(t, func(t *testing.T, s setup) {
		h := newHistory(t, s)
		for seed := range uint64(42) {
			h.add(t, sampleTree(seed, 3000, 40))
		}
		f := expectFolder(t, h.name, h.trees)
		expectEqual(t, "there are snapshot lists", len(f.root.lists) > 0, true)

		h.remove(t, 3, 20, 10000)
		expectFolder(t, h.name, h.trees)
		h.add(t, sampleTree(5, 3000, 40))
		expectFolder(t, h.name, h.trees)
		h.remove(t, 40, 43, archive.NoUnused)
		expectFolder(t, h.name, h.trees)
		h.add(t, sampleTree(41, 3000, 40))
		expectFolder(t, h.name, h.trees)
	})
}

// The first file fills several parts, which the prune deletes without reading them.
func TestDecodesFoldersWithFreedParts(t *testing.T) {
	if testing.Short() {
		t.Skip("it moves much data")
	}
	h := newHistory(t, setup{})
	h.add(t, tree{"large": sample(seeded(16), 0, 18*mib), "small": []byte("stays")})
	before := expectFolder(t, h.name, h.trees).record.parts
	h.add(t, sampleTree(17, 3000), "large")
	h.remove(t, 1, 1, 0)
	expectFolder(t, h.name, h.trees)
	files := readFolder(t, h.name)
	expectEqual(t, "a part is gone", slices.ContainsFunc(before, func(p listedPart) bool { return files[p.name()] == nil }), true)
}

func TestDecodesPackedFolders(t *testing.T) {
	forEachSetup(t, func(t *testing.T, s setup) {
		source, name := t.TempDir(), newFolder(t)
		files := sampleTree(13, 70_000, 0, 300)
		files.save(t, source)
		_, err := archive.PackFile(t.Context(), name, []string{source + "/."}, archive.PackOptions{WriteOptions: s.options})
		check(t, err)
		expectFolder(t, name, map[uint64]tree{1: files})
	})
}

func verifyFolder(t *testing.T, name string) error {
	a, err := archive.OpenFile(t.Context(), name, archive.OpenOptions{})
	if err != nil {
		return err
	}
	_, err = archive.Verify(t.Context(), a, archive.ReadOptions{Threads: 1})
	return errors.Join(err, a.Close())
}

// rewriteRecord gives a record's file with another payload.
func rewriteRecord(file []byte, change func(payload []byte) []byte) []byte {
	payload := change(slices.Clone(file[preambleSize+headerSize:]))
	file, _ = appendFrame(file[:preambleSize], frame{kind: typeManifest, flags: frameFormat2, payload: payload})
	return file
}

func TestRulesOfFolders(t *testing.T) {
	h := newHistory(t, setup{})
	h.add(t, sampleTree(14, 3000))
	h.add(t, sampleTree(15, 3000))
	sound := readFolder(t, h.name)
	r := expectFolder(t, h.name, h.trees).record
	latest, next := recordName(r.generation), recordName(r.generation+1)
	part, otherPart := r.parts[len(r.parts)-1].name(), r.parts[len(r.parts)-2].name()

	withPayload := func(change func([]byte) []byte) func(tree) {
		return func(files tree) { files[latest] = rewriteRecord(files[latest], change) }
	}
	withExtensions := func(extensions []byte) func(tree) {
		return withPayload(func(payload []byte) []byte { return append(payload[:r.extensionsAt], extensions...) })
	}
	flip := func(name string, offset int) func(tree) {
		return func(files tree) {
			files[name] = slices.Clone(files[name])
			files[name][offset] ^= 1
		}
	}
	for _, rule := range []struct {
		name   string
		change func(tree)
		class  error
	}{
		{"another file", func(files tree) { files["hzip-commit-99"] = []byte("x") }, nil},
		{"an earlier record", func(files tree) { files[recordName(1)] = []byte("x") }, nil},
		{"a part that is not listed", func(files tree) { files[partRow{generation: 1}.name()] = []byte("x") }, nil},
		{"an even extension", withExtensions(extension(2)), nil},
		{"an odd extension", withExtensions(extension(3)), errNewer},
		{"no lineage, as in release 1.1", withExtensions(encode(0)), nil},
		{"an ancestry without the record itself", withExtensions(encode(1, 1, string(encode(0, 0, 0)))), errDamaged},
		{"a byte left over", withExtensions(encode(0, 0)), errDamaged},
		{"another id", withPayload(func(payload []byte) []byte { payload[0]++; return payload }), errDamaged},
		{"nothing committed", withPayload(func([]byte) []byte { return encode(r.id, r.generation, 0, "", "", 0, 0) }), errNotArchive},
		{"no files", func(files tree) { clear(files) }, errNotArchive},
		{"no record", func(files tree) { delete(files, latest) }, errDamaged},
		{"a record under another name", func(files tree) { files[next] = files[latest] }, errDamaged},
		{"a damaged record", flip(latest, 70), errDamaged},
		{"a missing part", func(files tree) { delete(files, part) }, errDamaged},
		{"a part cut short", func(files tree) { files[part] = files[part][:len(files[part])-1] }, errDamaged},
		{"exchanged parts", func(files tree) { files[part], files[otherPart] = files[otherPart], files[part] }, errDamaged},
		{"a damaged stretch", flip(part, 100), errDamaged},
		{"a damaged label", flip(part, len(sound[part])-1), errDamaged},
	} {
		t.Run(rule.name, func(t *testing.T) {
			files, name := maps.Clone(sound), t.TempDir()+"/"
			rule.change(files)
			files.save(t, name)
			if _, err := decodeFolder(files); !errors.Is(err, rule.class) {
				t.Errorf("the reference: got %v, want %v", err, rule.class)
			}
			if err := verifyFolder(t, name); !errors.Is(err, hzipClasses[rule.class]) {
				t.Errorf("hzip: got %v, want %v", err, rule.class)
			}
		})
	}
	for i, name := range []string{latest, part} {
		t.Run(fmt.Sprint("a file alone ", i), func(t *testing.T) { expectClass(t, sound[name], errNotArchive) })
	}
}

func TestRulesOfZeroedCounts(t *testing.T) {
	table := func(counts ...any) ([]blockRow, error) {
		return readBlockTable(encode(listOf(2, 0, 10, ref{}), encode(counts...)))
	}
	rows, err := table(0, 9)
	check(t, err)
	expectEqual(t, "counts", []uint64{rows[0].zeroed, rows[1].zeroed}, []uint64{0, 9})
	for _, counts := range [][]any{{0, 0}, {0, 10}, {1}, {1, 1, 1}} {
		if _, err := table(counts...); !errors.Is(err, errDamaged) {
			t.Errorf("counts %v: got %v", counts, err)
		}
	}
}
