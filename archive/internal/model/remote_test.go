package model

// This file makes a local directory count as a folder on a server, so that hzip caches its
// metadata, while mishaps can still reach its files.

import (
	"bytes"
	"context"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"hzip/archive/internal/folder"
	"hzip/archive/internal/storage"
	"hzip/format"
)

const fakeScheme = "remote://"

type fakeRemote struct{ world *world }

func (r fakeRemote) Place(url string) (storage.Place, error) {
	dir := filepath.Join(r.world.scratch, strings.TrimPrefix(url, fakeScheme))
	return folder.Folder{Store: cachedDirectory{Directory: storage.Directory(dir), cache: r.world.cache}}, nil
}

// frameCache lasts for a whole history, so it is always warm.
type frameCache struct {
	mutex  sync.Mutex
	frames map[cacheKey][]byte
}

// cacheKey has a file's size for its version. A real server adds the mtime, which rot leaves alone too.
type cacheKey struct {
	path  string
	size  int64
	frame format.Ref
}

func newFrameCache() *frameCache { return &frameCache{frames: map[cacheKey][]byte{}} }

type cachedDirectory struct {
	storage.Directory
	cache *frameCache
}

func (d cachedDirectory) FrameCache() storage.FrameCache { return d }

func (d cachedDirectory) keyOf(file string, frame format.Ref) (key cacheKey, exists bool) {
	path := filepath.Join(d.Name(), file)
	info, err := os.Stat(path)
	if err != nil {
		return cacheKey{}, false
	}
	return cacheKey{path: path, size: info.Size(), frame: frame}, true
}

func (d cachedDirectory) MayHave(file string, frame format.Ref) bool {
	return d.Recall(context.Background(), file, frame) != nil
}

func (d cachedDirectory) Recall(_ context.Context, file string, frame format.Ref) []byte {
	key, _ := d.keyOf(file, frame)
	d.cache.mutex.Lock()
	defer d.cache.mutex.Unlock()
	return bytes.Clone(d.cache.frames[key])
}

func (d cachedDirectory) Remember(file string, frame format.Ref, stored []byte) {
	if key, exists := d.keyOf(file, frame); exists {
		d.cache.mutex.Lock()
		defer d.cache.mutex.Unlock()
		d.cache.frames[key] = bytes.Clone(stored)
	}
}

func (d cachedDirectory) Forget() {
	d.cache.mutex.Lock()
	defer d.cache.mutex.Unlock()
	maps.DeleteFunc(d.cache.frames, func(key cacheKey, _ []byte) bool {
		return strings.HasPrefix(key.path, d.Name()+string(filepath.Separator))
	})
}
