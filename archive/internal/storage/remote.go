package storage

import (
	"context"
	"strings"

	"hzip/format"
)

// Dialer makes places of URLs. Package remote has the one implementation, so a program
// that does not import that links no network client.
type Dialer interface {
	// Place contacts no server yet.
	Place(url string) (Place, error)
}

// IsURL reports whether a name starts with a scheme. One letter is a drive, not a scheme.
func IsURL(name string) bool {
	const letters = "abcdefghijklmnopqrstuvwxyz"
	scheme, _, found := strings.Cut(name, "://")
	scheme = strings.ToLower(scheme)
	return found && len(scheme) > 1 && strings.Contains(letters, scheme[:1]) && strings.Trim(scheme, letters+"0123456789+.-") == ""
}

// IsFolderURL reports whether a URL names a folder of parts. A whole bucket is one.
func IsFolderURL(url string) bool {
	scheme, rest, _ := strings.Cut(strings.ToLower(url), "://")
	isBucket := scheme == "s3" && !strings.Contains(rest, "/")
	return isBucket || !strings.HasPrefix(scheme, "http") && strings.HasSuffix(rest, "/")
}

// Redact returns a name without the parts of a URL that may be secret: the password, the
// user and the query, any of which may be a token. SFTP keeps its user. There and in S3, a
// question mark is part of the path.
func Redact(name string) string {
	if !IsURL(name) {
		return name
	}
	scheme, rest, _ := strings.Cut(name, "://")
	isS3 := strings.EqualFold(scheme, "s3")
	isSFTP := strings.EqualFold(scheme, "sftp")
	hasQuery := !isS3 && !isSFTP
	if end := userEnd(rest, !isS3); end >= 0 {
		if hasQuery && strings.ContainsAny(rest[:end], "?#") {
			// That is either a password with a ?, or a query with an @.
			return scheme + "://..."
		}
		user, _, _ := strings.Cut(rest[:end], ":")
		rest = rest[end+1:]
		if isSFTP {
			rest = user + "@" + rest
		}
	}
	if end := strings.IndexAny(rest, "?#"); hasQuery && end >= 0 {
		rest = rest[:end]
	}
	return scheme + "://" + rest
}

// userEnd finds the @ that ends the user and the password in what follows a scheme, or gives -1.
func userEnd(rest string, mayHavePort bool) int {
	authority, _, _ := strings.Cut(rest, "/")
	if end := strings.LastIndex(authority, "@"); end >= 0 {
		return end
	}
	// What follows a colon is no port if it is a password with a slash in it.
	_, port, hasColon := strings.Cut(authority, ":")
	isPort := mayHavePort && port != "" && strings.Trim(port, "0123456789") == ""
	if hasColon && !isPort && !strings.HasPrefix(authority, "[") {
		return strings.LastIndex(rest, "@")
	}
	return -1
}

// Distant is a Reader or a Store that may be on a server, where each read is a request.
type Distant interface {
	// FrameCache returns nil if it is not on a server.
	FrameCache() FrameCache
}

// FrameCacheOf returns nil unless r is on a server.
func FrameCacheOf(r Reader) FrameCache {
	if distant, ok := r.(Distant); ok {
		return distant.FrameCache()
	}
	return nil
}

// FrameCache keeps metadata frames on this machine, as they are stored. The file is that of
// a Store, or "" for an archive that is one file. A cache may forget anything at any time.
type FrameCache interface {
	// MayHave is a quick guess at whether Recall will give a frame.
	MayHave(file string, frame format.Ref) bool
	// Recall returns nil unless the file on the server is the one that the frame came from.
	// The caller checks the bytes.
	Recall(ctx context.Context, file string, frame format.Ref) []byte
	Remember(file string, frame format.Ref, stored []byte)
	// Forget drops all frames of the archive. Whoever finds damage on the server calls it, so
	// that no cached copy hides the damage from a later run.
	Forget()
}

// PartPath returns the name of a part in its Store.
func PartPath(name format.PartName) string { return PartsDir + "/" + name.String() }

// Viewer is an io.ReaderAt that has a better View than Borrow could make of it.
type Viewer interface {
	View() View
}
