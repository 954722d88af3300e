package index

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"slices"
	"sort"
	"sync"

	"hzip/archive/internal/frames"
	"hzip/archive/internal/problem"
	"hzip/format"
)

const (
	cachedPages = 8
	maxLinkHops = 40
)

// Located is an entry and its number in the snapshot.
type Located struct {
	*format.Entry
	Ordinal int64
}

type sortedPage struct {
	number  int
	entries []Located // by path, and then by ordinal
}

// Tree finds entries by path. It reads only the pages that it needs, unless
// they are out of order. It is safe for concurrent use.
type Tree struct {
	ctx      context.Context
	snapshot *Snapshot
	rows     []format.PageRow
	ordinals []int64 // of each row's first entry

	mutex sync.Mutex
	pages []sortedPage // the latest last
	lost  error
}

// Tree returns the snapshot's entries by path. It holds at most limit of them in
// memory at once, unless that is 0.
func (s *Snapshot) Tree(ctx context.Context, limit int64) (*Tree, error) {
	catalog, err := s.Catalog(ctx)
	if err != nil {
		return nil, err
	}
	t := &Tree{ctx: ctx, snapshot: s}
	if catalog == nil || !inOrder(catalog.Pages) {
		all, err := t.sorted(s.Entries(ctx, nil), limit)
		if len(all) > 0 {
			t.rows, t.pages = []format.PageRow{{Max: all[len(all)-1].Path}}, []sortedPage{{0, all}}
		}
		return t, err
	}
	var ordinal int64
	for _, row := range catalog.Pages {
		t.ordinals, ordinal = append(t.ordinals, ordinal), ordinal+int64(row.Count)
	}
	t.rows = catalog.Pages
	return t, nil
}

func inOrder(rows []format.PageRow) bool {
	for i := 1; i < len(rows); i++ {
		if format.ComparePaths(rows[i-1].Max, rows[i].Min) >= 0 {
			return false
		}
	}
	return true
}

func (t *Tree) sorted(cursor *Cursor, limit int64) ([]Located, error) {
	var all []Located
	for {
		e, err := cursor.Next()
		switch {
		case err == nil && limit > 0 && int64(len(all)) == limit:
			return nil, problem.TooManyEntries(limit)
		case err == nil:
			all = append(all, Located{e, cursor.Ordinal()})
		case frames.IsDamage(err):
			t.lost = cmp.Or(t.lost, err)
		case errors.Is(err, io.EOF):
			slices.SortStableFunc(all, func(a, b Located) int { return format.ComparePaths(a.Path, b.Path) })
			return all, nil
		default:
			return nil, err
		}
	}
}

// Lost returns the first loss of entries that the tree has met, if any.
func (t *Tree) Lost() error {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return t.lost
}

func (t *Tree) page(number int) ([]Located, error) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	for i, page := range slices.Backward(t.pages) {
		if page.number == number {
			t.pages = append(slices.Delete(t.pages, i, i+1), page)
			return page.entries, nil
		}
	}
	entries, err := t.sorted(&Cursor{
		ctx: t.ctx, snapshot: t.snapshot, started: true, rows: t.rows[number : number+1], ordinal: t.ordinals[number],
	}, 0)
	if err == nil {
		t.pages = append(t.pages[max(0, len(t.pages)+1-cachedPages):], sortedPage{number, entries})
	}
	return entries, err
}

// versions returns the entries, oldest first, that have the first path at or
// after the given one.
func (t *Tree) versions(path string) ([]Located, error) {
	first := sort.Search(len(t.rows), func(i int) bool { return format.ComparePaths(t.rows[i].Max, path) >= 0 })
	for number := first; number < len(t.rows); number++ {
		entries, err := t.page(number)
		if err != nil {
			return nil, err
		}
		entries = entries[sort.Search(len(entries), func(i int) bool { return format.ComparePaths(entries[i].Path, path) >= 0 }):]
		if len(entries) > 0 {
			return entries[:sort.Search(len(entries), func(i int) bool { return entries[i].Path != entries[0].Path })], nil
		}
	}
	return nil, nil
}

// Seek returns the entry that counts for the first path at or after the given
// one. Its Entry is nil at the end.
func (t *Tree) Seek(path string) (Located, error) {
	versions, err := t.versions(path)
	if len(versions) == 0 {
		return Located{}, err
	}
	return versions[len(versions)-1], nil
}

// Resolve returns the last entry at path ahead of an ordinal, or the entry that
// it is a hard link to. The error is fs.ErrNotExist if there is none.
func (t *Tree) Resolve(path string, before int64) (*format.Entry, error) {
	for range maxLinkHops {
		versions, err := t.versions(path)
		if err != nil {
			return nil, err
		}
		n := sort.Search(len(versions), func(i int) bool { return versions[i].Ordinal >= before })
		if n == 0 || versions[0].Path != path {
			break
		}
		found := versions[n-1]
		if found.Type != format.TypeHardlink {
			return found.Entry, nil
		}
		path, before = found.Link, found.Ordinal
	}
	return nil, fs.ErrNotExist
}
