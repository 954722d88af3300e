// Package index reads an archive through its index, and through a scan of its
// frames where the index is lost.
//
// [Open] reads the preamble (head.go), searches backward for the last committed snapshot
// (backward.go, commit.go), and classifies what follows it (tail.go). A [Snapshot] gives its
// entries in order through a [Cursor], and by path through a [Tree]. If a catalog, page or
// block table is lost, the whole archive is scanned once (scan.go), and each snapshot takes
// its part of what was found (remains.go).
package index

import (
	"context"
	"sync"

	"filippo.io/age"

	"hzip/archive/internal/cache"
	"hzip/archive/internal/frames"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/seal"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// ProbeSize is how far from either end of a file a frame must lie for the file
// to count as an archive without its preamble. It is more than any block takes.
const ProbeSize = format.MaxPayload + 1<<20

const (
	maxCachedTables  = 256
	maxCachedBlocks  = 1 << 14
	maxCachedContent = 16 << 20
	// A source's cache grows up to this if it has to read blocks again.
	maxGrownContent = 256 << 20
)

// Archive is an open archive. It is safe for concurrent use.
type Archive struct {
	*frames.Reader
	Features format.Features
	Recovery uint16 // of the last committed snapshot
	// Last is the last committed snapshot, or nil if there is none.
	Last *Snapshot
	Tail Tail
	// Folder is nil for a file.
	Folder *Folder

	// HeadLost means that the preamble is not sound. Features is then a guess.
	HeadLost bool

	tables *cache.Cache[format.TableRow, []format.BlockRow]
	blocks *blockCache // of ReadContent
	scan   cache.Value[*scanResult]

	badMutex  sync.Mutex
	badBlocks []format.Span
}

// Open finds the key and the last snapshot of an archive. If a writer is at work, what
// follows that snapshot is not examined.
func Open(ctx context.Context, r storage.Reader, identities []age.Identity, writerAtWork bool) (*Archive, error) {
	if parted, ok := r.(storage.Parted); ok {
		a := newArchive(r)
		return a, withRemarks(a.openFolder(ctx, parted, identities), parted)
	}
	a, err := Recognize(ctx, r)
	if err != nil {
		return nil, err
	}
	if err := a.unlock(ctx, identities); err != nil {
		return nil, err
	}
	last, err := a.lastCommit(ctx)
	if err != nil {
		return nil, err
	}
	a.Last = last.snapshot
	a.Recovery = last.recovery
	if a.Tail, err = a.classifyTail(ctx, last, writerAtWork); err != nil {
		return nil, err
	}
	return a, nil
}

// Recognize does the part of Open that needs no key. Of the result, only Reader and
// Features may be used.
func Recognize(ctx context.Context, r storage.Reader) (*Archive, error) {
	a := newArchive(r)
	return a, a.readHead(ctx)
}

func newArchive(r storage.Reader) *Archive {
	return &Archive{
		Reader: frames.NewReader(r),
		tables: cache.New[format.TableRow](cache.Options[[]format.BlockRow]{MaxItems: maxCachedTables}),
		blocks: newBlockCache(maxCachedContent),
	}
}

// unlock unwraps the first sound copy of the key, if the archive is encrypted.
func (a *Archive) unlock(ctx context.Context, identities []age.Identity) error {
	if encrypted, err := seal.Expect(a.Features, identities); !encrypted || err != nil {
		return err
	}
	wrapped, err := a.firstKeyFrame(ctx)
	if err == nil {
		a.Key, err = seal.Unwrap(wrapped, identities)
	}
	return err
}

func (a *Archive) firstKeyFrame(ctx context.Context) ([]byte, error) {
	for found, err := range a.Scan(ctx, format.PreambleSize, a.Size()).Frames() {
		if err != nil {
			return nil, err
		}
		if found.Type == format.FrameKey && found.Err == nil {
			return found.Payload, nil
		}
	}
	return nil, errKeyLost
}

var errKeyLost = problem.Damaged("every copy of its key is lost")

// WrappedKey returns the payload of an archive's key frame, or nil if it is not encrypted.
func WrappedKey(ctx context.Context, r storage.Reader) ([]byte, error) {
	if parted, ok := r.(storage.Parted); ok {
		return wrappedKeyIn(parted.Record().Head)
	}
	a, err := Recognize(ctx, r)
	if err != nil || a.Features&format.Encrypted == 0 {
		return nil, err
	}
	return a.firstKeyFrame(ctx)
}
