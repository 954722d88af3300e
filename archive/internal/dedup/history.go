// Package dedup says what a backup need not read or store again: which files are
// unchanged, which chunks are stored, and which parts of the index can stay.
//
// It only reads the archive and answers. Package ingest asks, and does the writing.
package dedup

import (
	"context"

	"hzip/archive/internal/content"
	"hzip/archive/internal/fsys"
	"hzip/archive/internal/index"
	"hzip/archive/internal/indexer"
	"hzip/archive/internal/seal"
	"hzip/archive/internal/storage"
	"hzip/archive/internal/walk"
	"hzip/format"
)

// Options say what a backup builds on.
type Options struct {
	Key *seal.Key
	// Archive is nil if there is nothing to build on.
	Archive *index.Archive
	// Parents are the snapshots to compare files with, in that order.
	Parents []*index.Snapshot
	// Reread means that no file counts as unchanged, and that no chunk is used again
	// before its block is checked.
	Reread bool
	// IgnoreInode goes by a file's size, mtime and mode alone.
	IgnoreInode bool
	// SkipLearning leaves an archive that lists no chunks unread, so nothing is found in it.
	SkipLearning bool
}

// History belongs to one goroutine.
type History struct {
	Scheme *Scheme

	ctx          context.Context
	reread       bool
	ignoreInode  bool
	skipLearning bool
	parents      []*parent

	last *index.Snapshot // the last whose catalog is sound, if any
	base indexer.Base
	bad  content.Spans

	folder *index.Folder // nil for a file
	faults []storage.Fault
	faulty map[format.PartName]bool
	rotten map[format.Ref]bool // the frames that the spot check has found bad

	chunks    *chunkTable    // nil until LoadChunks
	unlearned bool           // the archive lists no chunks, and has not been read for them
	checked   map[int64]bool // blocks, by position
}

// New reads the index of what is stored.
func New(ctx context.Context, o Options) (*History, error) {
	scheme, err := NewScheme(o.Key)
	if err != nil {
		return nil, err
	}
	h := &History{
		Scheme:       scheme,
		ctx:          ctx,
		reread:       o.Reread,
		ignoreInode:  o.IgnoreInode,
		skipLearning: o.SkipLearning,
		checked:      map[int64]bool{},
	}
	// A folder keeps the content of a backup that did not finish.
	if o.Archive == nil || o.Archive.Last == nil && o.Archive.Folder == nil {
		return h, nil
	}
	if o.Reread {
		o.Archive.BypassCache()
	}
	if err := h.readBase(ctx, o.Archive, o.Parents); err != nil {
		return nil, err
	}
	h.reread = h.distrusts(o.Archive)
	for _, s := range o.Parents {
		// Release 1.0 could miss a write through a shared mapping, and then never read
		// the file again. Its snapshots have no Begun, so their stamps are not trusted.
		vouches := s.Run != nil && s.Run.Begun != format.Time{}
		if vouches && !h.reread {
			h.parents = append(h.parents, newParent(ctx, s))
		}
	}
	return h, nil
}

// Base returns the parts of the stored index that the new snapshot takes over.
func (h *History) Base() indexer.Base { return h.base }

// Bad returns the content that is known to be damaged so far.
func (h *History) Bad() []format.Span { return h.bad }

// Stamp returns what a later backup will know a file by.
func (h *History) Stamp(info fsys.Info) format.Stamp {
	if h.ignoreInode {
		return format.Stamp{} // it would change with every mount, and so would the index
	}
	return format.Stamp{Inode: info.ID.Inode, Ctime: nanoseconds(info.Ctime)}
}

// Unchanged reports whether a file's data is as a parent stored it, and if so gives its
// entry that data. Metadata is never taken from a parent, which may not have been able
// to see it all. Items must come in the order of a walk.
func (h *History) Unchanged(item *walk.Item) (bool, error) {
	for _, p := range h.parents {
		was, err := p.seek(item.Path)
		if err != nil {
			return false, err
		}
		if was == nil || was.Type != format.TypeFile || was.Status != format.Complete {
			continue
		}
		if !h.looksSame(item, was, p) || h.bad.TouchesAny(was.Extents) {
			return false, nil
		}
		item.Codec = was.Codec
		item.Sum = was.Sum
		item.Extents = was.Extents
		return true, nil
	}
	return false, nil
}

func (h *History) looksSame(item *walk.Item, was *format.Entry, p *parent) bool {
	if was.Size != item.Size || was.Mtime != item.Mtime || was.Mode != item.Mode || p.isRacyMtime(item.Mtime) {
		return false
	}
	if h.ignoreInode {
		return true
	}
	return was.Stamp != format.Stamp{} && was.Stamp == h.Stamp(item.Info) && !p.isRacy(item.Info.Ctime)
}
