package folder_test

// The tests of this package run whole backups, prunes and copies. Parts, saves, steps and
// blocks are made tiny, so that a few kilobytes take the ways that gigabytes would.

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"filippo.io/age"

	"hzip/archive/internal/backup"
	"hzip/archive/internal/folder"
	"hzip/archive/internal/index"
	"hzip/archive/internal/ingest"
	"hzip/archive/internal/opened"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/prune"
	"hzip/archive/internal/report"
	"hzip/archive/internal/storage"
	"hzip/archive/internal/storage/storagetest"
	"hzip/archive/internal/target"
	"hzip/archive/internal/transfer"
	"hzip/archive/internal/treetest"
	"hzip/archive/internal/walk"
	"hzip/codec"
	"hzip/format"
)

func TestMain(m *testing.M) {
	// Each of thousands of commands takes megabytes of buffers, beside a tiny live heap.
	debug.SetGCPercent(1000)
	debug.SetMemoryLimit(256 << 20)
	m.Run()
}

var must = treetest.Must

const fileSize = 2000

// trees has the sources, by the tag of their snapshots. Each letter is a file, and two files
// share a block. So once only "new" is kept, some blocks of "old" are live, some half dead
// and some dead.
var trees = map[string]string{"old": "abcdefghij", "mid": "abceklmn", "new": "abceko", "other": "fgpq"}

func treeOf(tag string) treetest.Tree {
	tree := treetest.Tree{}
	for _, letter := range trees[tag] {
		tree[string(letter)] = treetest.Noise(uint64(letter), fileSize)
	}
	return tree
}

// files is all that a folder holds, by name.
type files = map[string]string

func placeIn(store storage.Store) folder.Folder {
	return folder.Folder{Store: store, PartSize: 5 * fileSize, LeastUnsaved: 4 * fileSize}
}

// user runs the commands, always with the same key and parity.
type user struct {
	identities []age.Identity
	recipients []age.Recipient
	recovery   uint16
	dirs       map[string]string // of the trees
}

func newUser(t *testing.T) *user {
	u := &user{dirs: map[string]string{}}
	for tag := range trees {
		u.dirs[tag] = treeOf(tag).Create(t, t.TempDir())
	}
	return u
}

func newCarefulUser(t *testing.T) *user {
	u := newUser(t)
	identity, err := age.GenerateX25519Identity()
	must(t, err)
	u.identities = []age.Identity{identity}
	u.recipients = []age.Recipient{identity.Recipient()}
	u.recovery = format.WholeShare / 5
	return u
}

func eachUser(t *testing.T, test func(*testing.T, *user)) {
	t.Run("plain", func(t *testing.T) { test(t, newUser(t)) })
	if !testing.Short() {
		t.Run("encrypted with parity", func(t *testing.T) { test(t, newCarefulUser(t)) })
	}
}

// command is a backup, a prune or a copy. It also fails if it has only reported damage.
type command func(context.Context, storage.Store) error

func (u *user) target() target.Options {
	return target.Options{Identities: u.identities, Recipients: u.recipients, Recovery: &u.recovery}
}

// strictTally keeps the first problem that is more than a notice.
func strictTally(first *error) *report.Tally {
	tally := new(report.Tally)
	tally.Log.Report = func(severity problem.Severity, path string, err error) {
		if severity != problem.Notice && *first == nil {
			*first = problem.At(path, err)
		}
	}
	return tally
}

func (u *user) backUp(tag string) command {
	return func(ctx context.Context, store storage.Store) error { return u.backUpTo(ctx, placeIn(store), tag) }
}

func (u *user) backUpTo(ctx context.Context, place storage.Place, tag string) error {
	var reported error
	tally := strictTally(&reported)
	tree, err := walk.Plan(walk.Options{Sources: []string{u.dirs[tag] + "/."}}, &tally.Log)
	if err != nil {
		return err
	}
	planned, err := backup.Plan(tree, backup.Options{
		Ingest: ingest.Options{Coding: codec.Settings{Level: 1, Fast: true}, Threads: 1, Tally: tally, BatchFiles: 2},
		Target: u.target(),
		Tags:   []string{tag},
	})
	if err != nil {
		return err
	}
	lock, err := place.Lock(ctx, true)
	if err != nil {
		return err
	}
	_, err = planned.Run(ctx, place, lock)
	return errors.Join(err, lock.Unlock(), reported)
}

func (u *user) pruneOptions(numbers ...int64) prune.Options {
	options := prune.Options{Location: time.UTC, MayKeepAll: true, LeastStep: 1, Identities: u.identities, Threads: 1}
	for _, number := range numbers {
		options.Remove = append(options.Remove, prune.Range{First: number, Last: number})
	}
	return options
}

// remove prunes some snapshots, or none, and frees all that is dead.
func (u *user) remove(numbers ...int64) command {
	return func(ctx context.Context, store storage.Store) error {
		_, err := prune.Run(ctx, placeIn(store), u.pruneOptions(numbers...))
		return err
	}
}

func (u *user) copyFrom(source storage.Store) command {
	return func(ctx context.Context, store storage.Store) error {
		from, err := u.open(ctx, source)
		if err != nil {
			return err
		}
		var reported error
		_, err = transfer.Run(ctx, placeIn(store), transfer.Options{
			From:    from.Archive(),
			Pick:    from.Picks,
			Target:  u.target(),
			Threads: 1,
			Tally:   strictTally(&reported),
		})
		return errors.Join(err, reported)
	}
}

// completeCommit does what every writer does first: it writes the record of a commit that lacks only that.
func completeCommit(ctx context.Context, store storage.Store) error {
	lock, err := placeIn(store).Lock(ctx, true)
	if err != nil {
		return err
	}
	return lock.Unlock()
}

// folderAfter returns the files that some commands leave, when they start with none.
func folderAfter(t *testing.T, commands ...command) files {
	t.Helper()
	store := new(storagetest.MemoryStore)
	for _, run := range commands {
		must(t, run(t.Context(), store))
	}
	return store.Files()
}

func (u *user) threeSnapshots(t *testing.T) files {
	t.Helper()
	return folderAfter(t, u.backUp("old"), u.backUp("mid"), u.backUp("new"))
}

func (u *user) open(ctx context.Context, store storage.Store) (*opened.Snapshot, error) {
	view, err := placeIn(store).Open(ctx)
	if err != nil {
		return nil, err
	}
	return opened.Open(ctx, view, u.identities)
}

// read verifies a folder, compares each snapshot with its source, and returns their tags.
func (u *user) read(ctx context.Context, store storage.Store) (tags []string, err error) {
	latest, err := u.open(ctx, store)
	if errors.Is(err, format.ErrNotArchive) || errors.Is(err, index.ErrNoSnapshot) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	all, err := latest.Archive().Snapshots(ctx)
	if err != nil {
		return nil, err
	}
	for _, s := range all {
		tag := s.Labels().Tags[0]
		if err := compare(ctx, s, treeOf(tag)); err != nil {
			return nil, err
		}
		tags = append(tags, tag)
	}
	var reported error
	_, err = opened.Verify(ctx, latest, 1, strictTally(&reported))
	return tags, errors.Join(err, reported)
}

func compare(ctx context.Context, s *index.Snapshot, want treetest.Tree) error {
	got := treetest.Tree{}
	err := s.EachIndexed(ctx, nil, func(e *format.Entry) error {
		data := make([]byte, e.Size)
		for _, x := range e.Extents {
			if err := s.ReadContent(ctx, data[x.Offset:][:x.Length], x.Start); err != nil {
				return err
			}
		}
		if e.Type == format.TypeFile {
			got[e.Path] = string(data)
		}
		return nil
	})
	if err == nil && !maps.Equal(got, want) {
		return fmt.Errorf("snapshot %d differs from its source", s.Number)
	}
	return err
}

// wantSnapshots wants a sound folder whose snapshots have one of some lists of tags.
func (u *user) wantSnapshots(t *testing.T, store storage.Store, allowed ...[]string) []string {
	t.Helper()
	tags, err := u.read(t.Context(), store)
	must(t, err)
	if !slices.ContainsFunc(allowed, func(want []string) bool { return slices.Equal(tags, want) }) {
		t.Fatalf("the snapshots are %q, want one of %q", tags, allowed)
	}
	return tags
}

func recordOf(t *testing.T, store storage.Store) *format.Record {
	t.Helper()
	view, err := placeIn(store).Open(t.Context())
	must(t, err)
	parted, ok := view.(storage.Parted)
	if !ok {
		t.Fatal("the view has no parts")
	}
	return parted.Record()
}

func pathOf(part format.Part) string { return storage.PartsDir + "/" + part.Name.String() }

// wantNoStrays wants one record, and the parts that it lists.
func wantNoStrays(t *testing.T, store *storagetest.MemoryStore) {
	t.Helper()
	record := recordOf(t, store)
	left := store.Files()
	delete(left, format.RecordName(record.Generation))
	for _, part := range record.Parts {
		delete(left, pathOf(part))
	}
	if len(left) > 0 {
		t.Fatalf("beside generation %d, %q are left", record.Generation, slices.Sorted(maps.Keys(left)))
	}
}

func wantError(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got the error %v, want %v", err, want)
	}
}

// wantPlainFailure wants no error, or one of some that is not taken for damage.
func wantPlainFailure(t *testing.T, err error, allowed ...error) {
	t.Helper()
	isAllowed := slices.ContainsFunc(allowed, func(want error) bool { return errors.Is(err, want) })
	if err != nil && (!isAllowed || problem.IsDamage(err)) {
		t.Fatalf("got the error %q, want none or one of %q", err, allowed)
	}
}
