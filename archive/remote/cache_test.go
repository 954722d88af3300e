package remote

import (
	"bytes"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"hzip/archive"
	"hzip/archive/internal/storage"
)

// withCache returns the site with an empty cache, and that cache as a site to list.
func withCache(t *testing.T, s site) (cached, cache site) {
	dir := t.TempDir()
	return s.with(env{"XDG_CACHE_HOME": dir}), site{dir: dir}
}

func cachedFrames(t *testing.T, cache site) (paths []string) {
	t.Helper()
	for _, name := range cache.files(t, "") {
		if !strings.HasSuffix(name, "CACHEDIR.TAG") {
			paths = append(paths, filepath.Join(cache.dir, name))
		}
	}
	if len(paths) == 0 {
		t.Fatal("nothing is cached")
	}
	return paths
}

func TestCacheHoldsOnlyWhatTheServerDoes(t *testing.T) {
	onEachServer(t, func(t *testing.T, s site) {
		s, cache := withCache(t, s)
		u := s.newUser(t)
		u.key = newKey(t)
		files := tree{"confidential name": "confidential content"}
		for _, name := range []string{"a/", "a.hz"} {
			must(t, u.pack(name, create(t, files), false))
			must(t, u.unpack(name, files))
		}

		var stored []byte
		for _, name := range s.files(t, "") {
			stored = append(stored, readFile(t, s.dir, name)...)
		}
		for _, path := range cachedFrames(t, cache) {
			frame := readFile(t, path)[hashSize:]
			if !bytes.Contains(stored, frame) || bytes.Contains(frame, []byte("confidential")) {
				t.Errorf("%s is not as the server has it", path)
			}
			info, err := os.Stat(path)
			must(t, err)
			if info.Mode().Perm() != 0o600 {
				t.Errorf("%s has the mode %v", path, info.Mode())
			}
		}
	})
}

func TestSpoiltCacheChangesNoResult(t *testing.T) {
	t.Parallel()
	s, cache := withCache(t, startDirectS3(t))
	files := someFiles(1)
	root := create(t, files)
	snapshots := 1
	must(t, s.newUser(t).backup("a/", root))
	rewrite := func(change func([]byte) []byte) func(string) error {
		return func(path string) error { return os.WriteFile(path, change(readFile(t, path)), 0o600) }
	}
	for name, spoil := range map[string]func(path string) error{
		"flipped": rewrite(func(b []byte) []byte { return append(b[:len(b)-1], ^b[len(b)-1]) }),
		"zeroed":  rewrite(func(b []byte) []byte { return append(b[:hashSize], make([]byte, len(b)-hashSize)...) }),
		"cut":     rewrite(func(b []byte) []byte { return b[:len(b)/2] }),
		"deleted": os.Remove,
	} {
		t.Run(name, func(t *testing.T) {
			u := s.newUser(t)
			for _, call := range []func() error{func() error { return u.unpack("a/", files) }, func() error { return u.backup("a/", root) }} {
				must(t, u.unpack("a/", files))
				for _, path := range cachedFrames(t, cache) {
					must(t, spoil(path))
				}
				must(t, call())
			}
			snapshots++
			u.wantArchive("a/", snapshots, files)
		})
	}

	t.Run("not a directory", func(t *testing.T) {
		must(t, os.RemoveAll(filepath.Join(cache.dir, "hzip")))
		writeFile(t, cache.dir, "hzip", "")
		s.newUser(t).wantArchive("a/", snapshots, files)
	})
}

// The frames of both archives have the same offsets and lengths, and the files the same time.
func TestStaleCacheChangesNoResult(t *testing.T) {
	s, _ := withCache(t, startWeb(t))
	for _, files := range []tree{{"a": "first"}, {"b": "other"}} {
		writeFile(t, s.dir, "a.hz", packed(t, files))
		must(t, os.Chtimes(filepath.Join(s.dir, "a.hz"), longAgo, longAgo))
		must(t, s.newUser(t).unpack("a.hz", files))
	}
}

// The file rots without a change of its size or time, so the cache still counts as good.
func TestVerifyBypassesTheCache(t *testing.T) {
	s, cache := withCache(t, startWeb(t))
	files := someFiles(1)
	sound := packed(t, files)
	serve := func(data []byte) {
		writeFile(t, s.dir, "a.hz", data)
		must(t, os.Chtimes(filepath.Join(s.dir, "a.hz"), longAgo, longAgo))
	}
	warmUp := func() {
		serve(sound)
		must(t, s.newUser(t).unpack("a.hz", files))
	}
	warmUp()
	for _, path := range cachedFrames(t, cache) {
		warmUp()
		frame := readFile(t, path)[hashSize:]
		rotten := bytes.Clone(sound)
		rotten[bytes.Index(sound, frame)+len(frame)-1] ^= 1
		serve(rotten)
		wantError(t, s.newUser(t).verify("a.hz"), archive.ErrDamaged)
	}
}

func TestCacheForgetsWhatIsGone(t *testing.T) {
	t.Parallel()
	s, cache := withCache(t, startDirectS3(t))
	unused := filepath.Join(cache.dir, "hzip", strings.Repeat("0", 2*hashSize))
	tree{"file/24": "frame"}.Create(t, unused)
	must(t, os.Chtimes(unused, longAgo, longAgo))
	u := s.newUser(t)
	root := t.TempDir()
	for seed := range uint64(2) {
		must(t, u.backup("a/", someFiles(seed).Create(t, root)))
		must(t, u.unpack("a/", someFiles(seed)))
	}
	must(t, u.keepLast())
	must(t, u.unpack("a/", someFiles(1)))

	for _, path := range cachedFrames(t, cache) {
		_, err := os.Stat(filepath.Join(s.dir, "a", storage.PartsDir, filepath.Base(filepath.Dir(path))))
		must(t, err)
	}
	_, err := os.Stat(unused)
	wantError(t, err, fs.ErrNotExist)
}

func TestCacheLeavesOtherFilesAlone(t *testing.T) {
	t.Parallel()
	s, cache := withCache(t, startDirectS3(t))
	dir := filepath.Join(cache.dir, "hzip")
	place := strings.Repeat("0", 2*hashSize)
	own := tree{"project/file/24": "text", place + "/notes": "text", place + "/file/notes": "text"}
	own.Create(t, dir)
	link := strings.Repeat("1", 2*hashSize)
	must(t, os.Symlink("project", filepath.Join(dir, link)))
	for _, name := range []string{"project", place} {
		must(t, os.Chtimes(filepath.Join(dir, name), longAgo, longAgo))
	}
	u := s.newUser(t)
	files := tree{"a": "text"}
	must(t, u.backup("a/", create(t, files)))
	must(t, u.unpack("a/", files))

	inUse := u.store("a/").frames.placeDir
	writeFile(t, inUse, "notes", "text")
	must(t, u.keepLast())
	u.store("a/").frames.Forget()
	want := append(slices.Collect(maps.Keys(own)), link, filepath.Base(inUse)+"/notes")
	wantList(t, slices.Sorted(slices.Values(cache.files(t, "hzip"))), slices.Sorted(slices.Values(want))...)
}

func TestRequestsAreFew(t *testing.T) {
	t.Parallel()
	bare := startS3(t)
	s, _ := withCache(t, bare)
	files := tree{}
	for i := range 600 {
		files[fmt.Sprintf("dir%d/file%d", i%20, i)] = noise(uint64(i), 20_000)
	}
	root := create(t, files)
	key := newKey(t)
	wantAtMost := func(most int, s site, call func(*user) error) {
		t.Helper()
		u := s.newUser(t)
		u.key = key
		must(t, call(u))
		requests := s.proxy.TakeRequests()
		if len(requests) > most || u.Traffic().Requests != int64(len(requests)) {
			t.Errorf("%d requests were counted, want at most %d:\n%s", u.Traffic().Requests, most, strings.Join(requests, "\n"))
		}
	}

	backUp := func(u *user) error { return u.backup("a/", root) }
	wantAtMost(21, s, backUp)
	for range 12 {
		wantAtMost(12, s, backUp)
	}
	wantAtMost(10, bare, func(u *user) error {
		return u.use("a/", func(a *archive.Archive) error {
			var content strings.Builder
			_, err := archive.Cat(u.ctx, &content, a, []string{"dir7/file307"}, u.reading())
			if content.String() != files["dir7/file307"] {
				t.Error("the file has other content")
			}
			return err
		})
	})
}
