package remote

// This file deletes from the cache. The cache's directory may hold a user's files too, as it
// does if XDG_CACHE_HOME is the home directory and ~/hzip exists. So a file is deleted only if its
// whole path is one that the cache gives, no symlink is followed, and a directory goes only when empty.

import (
	"encoding/hex"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"hzip/archive/internal/storage"
	"hzip/format"
)

// unusedFor is how long the cache of a place stays without being used.
const unusedFor = 60 * 24 * time.Hour

// tidy drops the places that are no longer used. It also tags the directory, so that backups
// can leave it out, unless something else is kept there.
func (c *diskCache) tidy() {
	entries, _ := os.ReadDir(c.dir)
	places := slices.DeleteFunc(slices.Clone(entries), func(entry fs.DirEntry) bool { return !isPlaceDir(entry) })
	if len(places) == len(entries) {
		_ = os.WriteFile(filepath.Join(c.dir, "CACHEDIR.TAG"), []byte("Signature: 8a477f597d28d172789f06886806bc55\n"), 0o600)
	}
	for _, place := range places {
		if info, err := place.Info(); err == nil && time.Since(info.ModTime()) > unusedFor {
			removePlace(filepath.Join(c.dir, place.Name()))
		}
	}
}

func isPlaceDir(entry fs.DirEntry) bool {
	hash, err := hex.DecodeString(entry.Name())
	return entry.IsDir() && err == nil && len(hash) == hashSize
}

// Forget implements storage.FrameCache.
func (c *frameCache) Forget() {
	if c.placeDir != "" {
		removePlace(c.placeDir)
	}
}

// keepOnly drops the frames of the parts that are gone.
func (c *frameCache) keepOnly(exists func(file string) bool) {
	if c.placeDir == "" {
		return
	}
	for _, name := range entriesOf(c.placeDir, isFileDir) {
		if !exists(storage.PartsDir + "/" + name) {
			removeFrames(filepath.Join(c.placeDir, name))
		}
	}
}

// forgetPart does nothing for a file of the folder that is no part.
func (c *frameCache) forgetPart(file string) {
	if _, isPart := format.ParsePartName(path.Base(file)); isPart && c.placeDir != "" {
		removeFrames(filepath.Join(c.placeDir, path.Base(file)))
	}
}

func removePlace(dir string) {
	for _, name := range entriesOf(dir, isFileDir) {
		removeFrames(filepath.Join(dir, name))
	}
	removeEmptyDir(dir)
}

func removeFrames(dir string) {
	for _, name := range entriesOf(dir, isFrameFile) {
		_ = os.Remove(filepath.Join(dir, name))
	}
	removeEmptyDir(dir)
}

func isFileDir(entry fs.DirEntry) bool {
	_, isPart := format.ParsePartName(entry.Name())
	return entry.IsDir() && (isPart || entry.Name() == wholeFile)
}

func isFrameFile(entry fs.DirEntry) bool {
	_, err := strconv.ParseUint(entry.Name(), 10, 63)
	return entry.Type().IsRegular() && err == nil
}

// entriesOf returns the names in a directory that match.
func entriesOf(dir string, matches func(fs.DirEntry) bool) (names []string) {
	if !isRealDir(dir) {
		return nil
	}
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if matches(entry) {
			names = append(names, entry.Name())
		}
	}
	return names
}

func removeEmptyDir(dir string) {
	if isRealDir(dir) {
		_ = os.Remove(dir)
	}
}

func isRealDir(name string) bool {
	info, err := os.Lstat(name)
	return err == nil && info.IsDir()
}
