package remote

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strings"
	"sync"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// store is the storage.Store of a folder on a server. It remembers what listings and reads
// have shown, since asking again would take a request for each file.
type store struct {
	location
	writable writable
	frames   *frameCache

	mutex sync.Mutex
	files map[string]knownFile
	// lockListed says whether the last listing had a lock. It is nil once that may be out of date.
	lockListed *bool
	leftovers  []string // temporary files that listings have shown
	askedAlone int      // files whose versions were asked for one by one
}

type knownFile struct {
	fileInfo
	wasRead bool
}

func newStore(at location) *store {
	w, _ := at.server.(writable) // HTTP has no folders
	s := &store{location: at, writable: w, files: map[string]knownFile{}}
	s.frames = at.client.cache.of(at, s)
	return s
}

func (s *store) Name() string                   { return s.name }
func (*store) LocalFiles() []fsys.ID            { return nil }
func (s *store) FrameCache() storage.FrameCache { return s.frames }

func (s *store) at(name string, err error) error {
	if name == "" {
		return problem.At(s.name, err)
	}
	return problem.At(strings.TrimSuffix(s.name, "/")+"/"+name, err)
}

func (s *store) List(ctx context.Context, dir string) ([]string, error) {
	if dir != "" {
		dir += "/"
	}
	found := listing{names: map[string]*fileInfo{}}
	err := s.do(ctx, func(ctx context.Context) error { return s.writable.list(ctx, s.path+dir, &found) })
	if err != nil {
		return nil, s.at(dir, err)
	}
	if dir != "" {
		s.frames.keepOnly(func(file string) bool { return found.names[strings.TrimPrefix(file, dir)] != nil })
	}

	s.mutex.Lock()
	defer s.mutex.Unlock()
	if dir == "" {
		_, hasLock := found.names[storage.LockName]
		s.lockListed = &hasLock
	}
	for name := range s.files {
		if parent, base := path.Split(name); parent == dir && found.names[base] == nil {
			delete(s.files, name)
		}
	}
	var names []string
	for name, info := range found.names {
		switch {
		case fsys.IsTempName(name) && info != nil:
			s.leftovers = append(s.leftovers, dir+name)
		case !storage.IsOwnName(name):
			names = append(names, name)
		}
		if info != nil {
			s.files[dir+name] = knownFile{fileInfo: *info}
		}
	}
	return names, nil
}

func (s *store) known(name string) (knownFile, bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	file, ok := s.files[name]
	return file, ok
}

func (s *store) forget(name string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	delete(s.files, name)
}

func (s *store) Size(ctx context.Context, name string) (int64, error) {
	info, err := s.describe(ctx, name)
	return info.size, err
}

func (s *store) describe(ctx context.Context, name string) (fileInfo, error) {
	if file, ok := s.known(name); ok {
		return file.fileInfo, ctx.Err()
	}
	_, info, err := s.readFile(ctx, name, make([]byte, 1), 0)
	return info, err
}

func (s *store) ReadAt(ctx context.Context, name string, p []byte, offset int64) (int, error) {
	if len(p) == 0 {
		_, err := s.describe(ctx, name)
		return 0, err
	}
	n, _, err := s.readFile(ctx, name, p, offset)
	return n, err
}

// readFile pins all reads of a part to the version that the first one met.
func (s *store) readFile(ctx context.Context, name string, p []byte, offset int64) (int, fileInfo, error) {
	var pin *fileInfo
	_, isPart := format.ParsePartName(path.Base(name))
	if file, _ := s.known(name); isPart && file.wasRead {
		pin = &file.fileInfo
	}
	n, info, err := s.read(ctx, s.path+name, p, offset, pin)
	if errors.Is(err, errNoRanges) {
		err = &Error{Message: err.Error()}
	}
	if err != nil {
		s.forget(name)
		return 0, info, s.at(name, err)
	}
	if isPart && n > 0 {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		s.files[name] = knownFile{fileInfo: info, wasRead: true}
	}
	return n, info, nil
}

// versionOf implements versions. After a few files it lists them all, which is then cheaper.
func (s *store) versionOf(ctx context.Context, name string) (string, error) {
	const mostAlone = 3
	if _, ok := s.known(name); !ok && s.countAsking() == mostAlone+1 {
		if _, err := s.List(ctx, storage.PartsDir); err != nil {
			return "", err
		}
	}
	info, err := s.describe(ctx, name)
	return info.version(), err
}

func (s *store) countAsking() int {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.askedAlone++
	return s.askedAlone
}

// knownVersion implements versions.
func (s *store) knownVersion(name string) (string, bool) {
	file, ok := s.known(name)
	return file.version(), ok
}

func (s *store) put(ctx context.Context, name string, data []byte, how putOptions) error {
	defer s.forget(name)
	return s.do(ctx, func(ctx context.Context) error { return s.writable.put(ctx, s.path+name, data, how) })
}

// create is put for a name that must be free. If a reply is lost, the next attempt finds the
// name taken by our own file, which its content shows.
func (s *store) create(ctx context.Context, name string, data []byte, how putOptions) error {
	err := s.put(ctx, name, data, how)
	if errors.Is(err, fs.ErrExist) {
		return s.checkOurs(ctx, name, data)
	}
	return err
}

// checkOurs gives fs.ErrExist if a file that was there a moment ago does not have that content.
func (s *store) checkOurs(ctx context.Context, name string, data []byte) error {
	found := make([]byte, len(data)+1)
	n, _, err := s.read(ctx, s.path+name, found, 0, nil)
	switch {
	case errors.Is(err, fs.ErrNotExist) || errors.Is(err, ErrChanged):
		return fs.ErrExist
	case err != nil:
		return fmt.Errorf("whether it was written is not known: %w", err)
	case string(found[:n]) != string(data):
		return fs.ErrExist
	}
	return nil
}

func (s *store) remove(ctx context.Context, name string) error {
	defer s.forget(name)
	s.frames.forgetPart(name) // it may name files that are being pruned away
	return s.at(name, s.do(ctx, func(ctx context.Context) error { return s.writable.remove(ctx, s.path+name) }))
}

var _ storage.Store = (*store)(nil)
