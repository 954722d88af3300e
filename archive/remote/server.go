package remote

import (
	"context"
	"fmt"
	"time"
)

// server is one protocol's way to one server. Each call is one attempt: a link tries again
// if it fails with a transient Error. A file that is missing is fs.ErrNotExist.
type server interface {
	// identity tells this server from others that the same URL could mean.
	identity() string
	// read fills p, or as much of it as the file has, and describes the file. P is not empty.
	// Unless pin is nil, any other file than that one is ErrChanged. With an error, the first n
	// bytes are good all the same.
	read(ctx context.Context, path string, p []byte, offset int64, pin *fileInfo) (n int, info fileInfo, err error)
	close()
}

// writable is a server that can hold a folder.
type writable interface {
	server
	// list adds the entries of a directory to a listing. It goes on where an earlier attempt stopped.
	list(ctx context.Context, dir string, to *listing) error
	// put makes a file appear, whole and durable. If it exists and may not be replaced, that is fs.ErrExist.
	put(ctx context.Context, path string, data []byte, how putOptions) error
	// reliesOnListings reports whether put has had to look for other writers, since the server
	// would not refuse a name that exists.
	reliesOnListings() bool
	// remove does not mind if the file is missing.
	remove(ctx context.Context, path string) error
	// clock returns the time on the server, which has a directory dir that we may write to.
	clock(ctx context.Context, dir string) (time.Time, error)

	// makeFolder creates a folder's directories where they are missing.
	makeFolder(ctx context.Context, dir string) (folderInfo, error)
	// unmakeFolder removes the directories that makeFolder has made, if they are empty.
	unmakeFolder(ctx context.Context, dir string, made folderInfo)

	// newUpload contacts no server yet. Old describes the file that it will replace, or is nil.
	newUpload(path string, old *fileInfo) upload
}

type putOptions struct {
	replace bool
	mode    uint32 // for a server that has modes
	// isFleeting means that the file need not outlast a crash of the server.
	isFleeting bool
}

type folderInfo struct {
	madeTop, madeParts bool
	fileMode           uint32 // that its files get; 0 on a server without modes
}

// upload is a large file on its way. Each call is one attempt, as for a server.
type upload interface {
	// pieceSize returns the length of the piece with a number, from 1, or 0 if that is too many.
	// Only the last piece may be shorter.
	pieceSize(number int) int
	// begin comes first. If isWhole, the file has one piece, which finish gets instead of send.
	begin(ctx context.Context, isWhole bool) error
	// isInOrder reports whether each piece must wait for the one before.
	isInOrder() bool
	// send may otherwise be called by several goroutines at once.
	send(ctx context.Context, number int, offset int64, data []byte) error
	finish(ctx context.Context, whole []byte, how finishOptions) error
	// abort frees what the server holds of it. After a good finish it does no harm.
	abort(ctx context.Context) error
	// isOpenToOthers reports whether others will be able to read the file, however private it is.
	isOpenToOthers() bool
}

type finishOptions struct {
	replace   bool
	pin       *fileInfo // if set, no other file than this is replaced
	isPrivate bool
}

// fileInfo describes one version of a file.
type fileInfo struct {
	size     int64  // negative if unknown
	etag     string // empty if the server has none
	modified time.Time
	mode     uint32
}

// isSame goes by the ETag where there is one, since the mirrors of a web server may differ in time.
func (f fileInfo) isSame(other fileInfo) bool {
	if f.etag != "" || other.etag != "" {
		return f.etag == other.etag && f.size == other.size
	}
	return f.size == other.size && f.modified.Equal(other.modified)
}

// version is stricter than isSame. A listing has finer times than a header does.
func (f fileInfo) version() string { return fmt.Sprintf("%d %d %s", f.size, f.modified.Unix(), f.etag) }

// listing is the names in a directory.
type listing struct {
	names map[string]*fileInfo // nil for what is not a regular file
	last  string               // the key after which to go on
}
