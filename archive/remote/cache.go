package remote

// The cache holds metadata frames as they are stored, so those of an encrypted archive stay
// sealed. A frame is used only if it passes its checksum, and the server still has the very file
// that it came from. So every failure here is ignored: the frame is then fetched.
//
//	hzip/PLACE/FILE/OFFSET    a hash of the file's version, then the frame

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"sync"
	"time"

	"hzip/format"
)

type diskCache struct {
	dir     string // empty if there is no cache
	prepare sync.Once
}

func newDiskCache(options Options) *diskCache {
	base := options.Getenv("XDG_CACHE_HOME")
	// The XDG Base Directory Specification says to ignore a relative path.
	if !filepath.IsAbs(base) {
		base, _ = os.UserCacheDir()
	}
	if options.NoCache || !filepath.IsAbs(base) {
		return new(diskCache)
	}
	return &diskCache{dir: filepath.Join(base, "hzip")}
}

// versions says which version of a file a server has.
type versions interface {
	versionOf(ctx context.Context, file string) (string, error)
	// knownVersion makes no request.
	knownVersion(file string) (string, bool)
}

// frameCache is the storage.FrameCache of one place.
type frameCache struct {
	*diskCache
	versions
	placeDir string // empty if there is no cache
	markUsed sync.Once
}

func (c *diskCache) of(at location, v versions) *frameCache {
	frames := &frameCache{diskCache: c, versions: v}
	if c.dir != "" {
		frames.placeDir = filepath.Join(c.dir, hex.EncodeToString(hashed(at.server.identity()+"\n"+at.name)))
	}
	return frames
}

const (
	hashSize = 16
	// wholeFile stands for the name of a part, in the cache of an archive that is one file.
	wholeFile = "file"
)

func hashed(text string) []byte {
	sum := sha256.Sum256([]byte(text))
	return sum[:hashSize]
}

// pathOf is safe, since the only files that have frames are parts, whose names are digits.
func (c *frameCache) pathOf(file string, frame format.Ref) string {
	return filepath.Join(c.placeDir, path.Base(cmp.Or(file, wholeFile)), strconv.FormatInt(frame.Offset, 10))
}

func (c *frameCache) MayHave(file string, frame format.Ref) bool {
	if c.placeDir == "" {
		return false
	}
	info, err := os.Stat(c.pathOf(file, frame))
	return err == nil && info.Mode().IsRegular() && info.Size() == int64(hashSize+format.FrameHeaderSize+frame.Length)
}

func (c *frameCache) Recall(ctx context.Context, file string, frame format.Ref) []byte {
	if !c.MayHave(file, frame) {
		return nil
	}
	entry, err := os.Open(c.pathOf(file, frame))
	if err != nil {
		return nil
	}
	defer func() { _ = entry.Close() }() // it was only read
	data := make([]byte, hashSize+format.FrameHeaderSize+frame.Length)
	if _, err := io.ReadFull(entry, data); err != nil {
		return nil
	}
	version, err := c.versionOf(ctx, file)
	if err != nil || string(data[:hashSize]) != string(hashed(version)) {
		return nil
	}
	c.markUsed.Do(func() { _ = os.Chtimes(c.placeDir, time.Now(), time.Now()) })
	return data[hashSize:]
}

// Remember writes in place. A reader that finds half of a frame takes it for damaged.
func (c *frameCache) Remember(file string, frame format.Ref, stored []byte) {
	version, isKnown := c.knownVersion(file)
	if c.placeDir == "" || !isKnown {
		return
	}
	name := c.pathOf(file, frame)
	data := append(hashed(version), stored...)
	if err := os.WriteFile(name, data, 0o600); errors.Is(err, os.ErrNotExist) && os.MkdirAll(filepath.Dir(name), 0o700) == nil {
		_ = os.WriteFile(name, data, 0o600)
	}
	c.prepare.Do(c.tidy)
}
