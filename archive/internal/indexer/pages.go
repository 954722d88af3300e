package indexer

import (
	"crypto/sha256"

	"github.com/cespare/xxhash/v2"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/payload"
	"hzip/archive/internal/storage"
	"hzip/format"
)

const (
	plainPageEntries = 1024

	// A shared page ends at a name whose hash says so, and so mostly ends at the
	// same entry after others have come or gone.
	minSharedEntries  = 32
	meanSharedEntries = 256

	// Pages wait in memory to be written side by side, where one read finds many.
	maxSpoolBytes = 16 << 20
)

type spooled struct {
	draft payload.Draft
	row   int
}

type pages struct {
	shared     bool
	page       format.PageBuilder
	spool      []spooled
	spoolBytes int
	// hasEarlyCopies means that a folder's current part may hold a copy of a spooled page.
	hasEarlyCopies bool
	hashes         []PageHash               // of this snapshot's pages
	earlier        map[PageHash]format.Twin // the stored pages that can be used again
}

// Add indexes the next entry.
func (b *Builder) Add(e *format.Entry) error {
	b.page.Add(e)
	b.totals.Count(e)
	ends := b.page.Len() == plainPageEntries
	if b.shared {
		_, name := fsys.Split(e.Path)
		ends = b.page.Len() >= minSharedEntries && xxhash.Sum64String(name)%meanSharedEntries == 0
	}
	if ends || b.page.Full() {
		return b.EndPage()
	}
	return nil
}

// EndPage ends the current page, if it has entries.
func (b *Builder) EndPage() error {
	if b.page.Len() == 0 {
		return nil
	}
	row := b.page.Row().Clone()
	var parts [4]int
	b.scratch, parts = b.page.Append(b.scratch[:0], b.totals.Entries-int64(row.Count))
	b.page.Reset()
	if b.shared {
		hash := PageHash(sha256.Sum256(b.scratch[parts[0]:]))
		b.hashes = append(b.hashes, hash)
		row.Frames = b.earlier[hash]
	}
	b.catalog.Pages = append(b.catalog.Pages, row)
	if row.Frames.Offset != 0 {
		return nil
	}
	next := spooled{row: len(b.catalog.Pages) - 1}
	if err := next.draft.Pack(format.FrameIndex, b.out.Key, b.encoder, b.scratch, parts[:]...); err != nil {
		return err
	}
	if b.shared {
		// The other copy goes far from this one, with the spool.
		if err := b.writePage(&next); err != nil {
			return err
		}
		b.hasEarlyCopies = true
	}
	b.spool = append(b.spool, next)
	b.spoolBytes = b.spoolBytes + len(next.draft.Bytes)
	if b.spoolBytes > maxSpoolBytes {
		return b.writeSpool()
	}
	return nil
}

// writePage makes the latest copy the one that readers try first.
func (b *Builder) writePage(page *spooled) error {
	ref, err := b.out.Write(&page.draft)
	twin := &b.catalog.Pages[page.row].Frames
	*twin = format.Twin{Ref: ref, Copy: twin.Offset}
	return err
}

// isOnServer reports whether the archive is a folder on a server, where each part that a reader
// needs takes a request, and files rot unseen.
func (b *Builder) isOnServer() bool { return b.folder != nil && storage.IsURL(b.folder.Update.Name()) }

// separateCopies ends a part on a server if it may hold a copy of a spooled page. Then no damage
// to one file can take both copies.
func (b *Builder) separateCopies() error {
	if !b.isOnServer() || !b.hasEarlyCopies {
		return nil
	}
	b.hasEarlyCopies = false
	return b.folder.Update.EndPart(b.folder.ctx)
}

func (b *Builder) writeSpool() error {
	if err := b.separateCopies(); err != nil {
		return err
	}
	for i := range b.spool {
		if err := b.writePage(&b.spool[i]); err != nil {
			return err
		}
	}
	b.spool = nil
	b.spoolBytes = 0
	return nil
}

func (b *Builder) endPages() error {
	err := b.writeSpool()
	for i, hash := range b.hashes {
		b.earlier[hash] = b.catalog.Pages[i].Frames
	}
	b.hashes = nil
	b.wroteBlocks = false
	return err
}
