package archive

import (
	"context"
	"io"

	"filippo.io/age"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/opened"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/snapfs"
	"hzip/archive/internal/storage"
)

// OpenOptions say how to open an archive. The zero value gives the defaults.
type OpenOptions struct {
	// Identities are needed for an encrypted archive, and refused for any other:
	// whoever expects encryption should not be handed something else unawares.
	Identities []age.Identity
	// Snapshot is the number of the snapshot to read, from 1. The default is the latest.
	Snapshot int64
	// Remote is needed if [OpenFile] is given a URL.
	Remote Remote
}

// Archive is one snapshot of an archive that is read by its index. It is an
// [io/fs.FS], and is safe for concurrent use.
type Archive struct {
	snapshot *opened.Snapshot
	fs       snapfs.FS
	closer   io.Closer // nil unless OpenFile has made it
}

func newArchive(s *opened.Snapshot) *Archive {
	return &Archive{snapshot: s, fs: snapfs.FS{Tree: snapfs.New(s.Chosen), Info: infoAs}}
}

func (a *Archive) opened() opened.Source { return a.snapshot }

// Open opens the archive in the first size bytes of r. It reads little, in a few
// large pieces. A damaged archive opens if anything of it is left: the calls that
// read it report the damage.
func Open(ctx context.Context, r io.ReaderAt, size int64, options OpenOptions) (*Archive, error) {
	return openView(ctx, storage.Borrow(r, size), options)
}

// OpenFile is [Open] for a file or a folder of parts, by its name. The archive must be closed.
func OpenFile(ctx context.Context, name string, options OpenOptions) (*Archive, error) {
	place, err := placeOf(name, options.Remote)
	if err != nil {
		return nil, err
	}
	view, err := place.Open(ctx)
	if err != nil {
		return nil, err
	}
	a, err := openView(ctx, view, options)
	if err != nil {
		return nil, problem.Also(problem.At(place.Name(), fsys.Cause(err)), view.Close())
	}
	a.closer = view
	return a, nil
}

func openView(ctx context.Context, view storage.View, options OpenOptions) (*Archive, error) {
	latest, err := opened.Open(ctx, view, options.Identities)
	if err != nil {
		return nil, withForeignError(err)
	}
	latest.Archive().UseCache()
	return newArchive(latest).At(ctx, options.Snapshot)
}

// At returns another snapshot of the same archive, or for 0 the latest. It is valid
// until a is closed.
func (a *Archive) At(ctx context.Context, number int64) (*Archive, error) {
	return a.Select(ctx, Choice{Number: number})
}

// KeyFingerprint names the archive's key without giving it away. It is empty if the
// archive is not encrypted.
func (a *Archive) KeyFingerprint() (string, error) {
	key := a.snapshot.Archive().Key
	if key == nil {
		return "", nil
	}
	return key.Fingerprint()
}

// Close closes the file that [OpenFile] opened, if it did.
func (a *Archive) Close() error {
	if a.closer == nil {
		return nil
	}
	return a.closer.Close()
}
