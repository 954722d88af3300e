package identity

// This file derives the ID of a snapshot that records none. It uses only what releases 1.0 and 1.1
// keep when they copy or prune, so their copies of a snapshot get the same ID as the original.

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"

	"hzip/archive/internal/index"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/series"
	"hzip/format"
)

func idOf(text []byte) format.SnapshotID {
	sum := sha256.Sum256(text)
	return format.SnapshotID(sum[:len(format.SnapshotID{})])
}

// likeness is a hash of a snapshot's times and labels. A snapshot and its copies always have the
// same likeness, but other snapshots may have it too: all packed archives of one directory do.
type likeness format.SnapshotID

func likenessOf(s *index.Snapshot) likeness {
	labels := s.Labels()
	begun := series.Begun(s)
	return likeness(idOf(fmt.Appendf(nil, "%d.%d %d.%d %d %q %q %q %x",
		s.Time.Sec, s.Time.Nsec, begun.Sec, begun.Nsec, s.Features&(format.Rooted|format.Partial),
		labels.Host, labels.Tags, series.SourcePaths(labels), labels.ListDigest)))
}

func hasBegun(s *index.Snapshot) bool { return series.Begun(s) != format.Time{} }

// hasOwnLikeness reports whether only its copies can have a snapshot's likeness. That holds for a
// backup that is dated by the nanosecond in which it began. An addition has the Begun of its
// base, and a user can give two snapshots one time.
func hasOwnLikeness(s *index.Snapshot) bool { return hasBegun(s) && s.Time == series.Begun(s) }

// derive gives IDs to a snapshot and to the earlier ones of its likeness. Snapshots that agree
// in everything are told apart by their order.
func (l *Ledger) derive(ctx context.Context, s *index.Snapshot) (format.SnapshotID, error) {
	taken := map[format.SnapshotID]bool{}
	for _, alike := range l.byLikeness[likenessOf(s)] {
		id, isKnown := l.derived[alike]
		if alike.Provenance != nil {
			id, isKnown = alike.Provenance.ID, true
		}
		if !isKnown {
			var err error
			id, err = l.fingerprint(ctx, alike)
			if problem.IsDamage(err) && alike != s {
				continue
			}
			if err != nil {
				return id, err
			}
			// Passing over removed IDs keeps a snapshot's ID when its earlier twin is removed.
			for taken[id] || l.isRemoved[id] {
				id = idOf(id[:])
			}
			l.derived[alike] = id
		}
		if alike == s {
			break
		}
		taken[id] = true
	}
	return l.derived[s], nil
}

// fingerprint reads a snapshot's entries only if its likeness does not suffice.
func (l *Ledger) fingerprint(ctx context.Context, s *index.Snapshot) (format.SnapshotID, error) {
	like := likenessOf(s)
	if hasOwnLikeness(s) {
		return format.SnapshotID(like), nil
	}
	top, err := digestTop(ctx, s)
	if err != nil {
		return format.SnapshotID{}, err
	}
	entries, err := l.digestEntries(ctx, s)
	return idOf(fmt.Appendf(nil, "%x %x %x", like, entries.sum, top)), err
}

// digestTop returns the zero digest unless the snapshot records its top directory.
func digestTop(ctx context.Context, s *index.Snapshot) (entryDigest, error) {
	catalog, err := s.Catalog(ctx)
	if catalog == nil || catalog.Walk == nil || catalog.Walk.Top == nil {
		return entryDigest{}, err
	}
	return digestOf(catalog.Walk.Top), nil
}

// entryDigest is a hash of what an entry says about its file, without where the data is stored.
type entryDigest [2]uint64

func digestOf(e *format.Entry) entryDigest {
	id := idOf(fmt.Appendf(nil, "%q %q %d %d %t %d %d %o %d.%d %d %d %q %q %q %d %d",
		e.Path, e.Link, e.Type, e.Status, e.Unlisted, e.Size, e.Sum, e.Mode, e.Mtime.Sec, e.Mtime.Nsec,
		e.Owner.UID, e.Owner.GID, e.Owner.User, e.Owner.Group, e.Xattrs, e.Major, e.Minor))
	return entryDigest{binary.LittleEndian.Uint64(id[:]), binary.LittleEndian.Uint64(id[8:])}
}

// listDigest is a polynomial in the digests of a list of entries. The digests of two lists give
// the digest of both together. So a digest does not depend on where pages end, which a copy
// changes, and a page that many snapshots share is read once.
type listDigest struct {
	sum   entryDigest
	power uint64 // the polynomial's base, raised to the count of entries
}

var emptyList = listDigest{power: 1}

func listOf(e *format.Entry) listDigest {
	const base = 0x9e3779b97f4a7c15
	return listDigest{sum: digestOf(e), power: base}
}

func (d listDigest) followedBy(next listDigest) listDigest {
	for i := range d.sum {
		d.sum[i] = d.sum[i]*next.power + next.sum[i]
	}
	d.power *= next.power
	return d
}

func (l *Ledger) digestEntries(ctx context.Context, s *index.Snapshot) (listDigest, error) {
	catalog, err := s.Catalog(ctx)
	if err != nil {
		return listDigest{}, err
	}
	if catalog == nil {
		return listDigest{}, s.Blame(problem.Damaged("its catalog is lost"))
	}
	if err := l.digestNewPages(ctx, s, catalog.Pages); err != nil {
		return listDigest{}, err
	}
	all := emptyList
	for _, row := range catalog.Pages {
		all = all.followedBy(l.pages[row])
	}
	return all, nil
}

func (l *Ledger) digestNewPages(ctx context.Context, s *index.Snapshot, rows []format.PageRow) error {
	isNew := func(row format.PageRow) bool {
		_, isKnown := l.pages[row]
		return !isKnown
	}
	newRows := slices.DeleteFunc(slices.Clone(rows), func(row format.PageRow) bool { return !isNew(row) })

	// The index gives each page exactly the count of entries that its row states.
	var digests []listDigest
	page, count := emptyList, 0
	err := s.EachIndexed(ctx, isNew, func(e *format.Entry) error {
		page = page.followedBy(listOf(e))
		count++
		if count == newRows[len(digests)].Count {
			digests = append(digests, page)
			page, count = emptyList, 0
		}
		return nil
	})
	for i, digest := range digests {
		l.pages[newRows[i].Clone()] = digest
	}
	return err
}
