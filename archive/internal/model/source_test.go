package model

// This file has the directories that are backed up, and the edits to them.

import (
	"os"
	"path/filepath"
	"strings"
	"time"

	"hzip/archive/internal/treetest"
)

// source is a directory of one host.
type source struct {
	host string
	path string
}

const (
	// Every source named etc has a secret, which is all that is ever excluded.
	secretInSource  = "config/key.pem"
	secretInArchive = "etc/" + secretInSource
	// A source's stamp holds the name of a snapshot that has no tag.
	stampName = "stamp"
	otherHost = "other-host"
)

// pieces are what files are made of, so that files share chunks with each other.
var pieces = []string{
	"", "x", treetest.Prose(1, 900), treetest.Noise(3, 2000), treetest.Noise(1, 70e3), treetest.Noise(2, 150e3),
	treetest.Prose(2, 100e3), string(make([]byte, 140e3)),
}

func (s *source) name() string    { return filepath.Base(s.path) }
func (s *source) hasSecret() bool { return s.name() == "etc" }

func (w *world) createSources() {
	thisHost, err := os.Hostname()
	w.must(err)
	w.sources = []*source{
		{host: thisHost, path: filepath.Join(w.scratch, "here", "etc")},
		{host: thisHost, path: filepath.Join(w.scratch, "here", "docs")},
		{host: otherHost, path: filepath.Join(w.scratch, "there", "etc")},
	}
	for _, s := range w.sources {
		w.writeFile(filepath.Join(s.path, "a"), w.drawContent())
		w.writeFile(filepath.Join(s.path, stampName), "")
		if s.hasSecret() {
			w.writeSecret(s)
		}
	}
}

// pickSource favours one source, so that its series grows long.
func (w *world) pickSource() *source { return w.sources[pickOf(w, 0, 0, 0, 0, 1, 2)] }

func (w *world) drawContent() (content string) {
	for range w.random.IntN(4) {
		content += pick(w, pieces)
	}
	return content
}

// writeFile gives each version of a file its own mtime, however coarse the real clock is.
func (w *world) writeFile(path, content string) {
	w.must(os.MkdirAll(filepath.Dir(path), 0o755))
	w.must(os.WriteFile(path, []byte(content), 0o644))
	mtime := time.Unix(1e9+int64(w.nextSerial()), 0)
	w.must(os.Chtimes(path, mtime, mtime))
}

// writeSecret writes noise, which no codec changes, so that a search of a plain archive finds it.
func (w *world) writeSecret(s *source) {
	secret := treetest.Noise(uint64(1000+w.nextSerial()), 300)
	w.secrets = append(w.secrets, secret)
	w.writeFile(filepath.Join(s.path, secretInSource), secret)
}

func (w *world) readSecret(s *source) string {
	secret, err := os.ReadFile(filepath.Join(s.path, secretInSource))
	w.must(err)
	return string(secret)
}

func (w *world) drawPath(s *source) string {
	path := s.path
	for range 1 + w.random.IntN(3) {
		path = filepath.Join(path, pickOf(w, "a", "b", "c"))
	}
	return path
}

// clearPath makes way for a new entry at a random path.
func (w *world) clearPath(s *source) string {
	path := w.drawPath(s)
	for dir := filepath.Dir(path); dir != s.path; dir = filepath.Dir(dir) {
		if info, err := os.Lstat(dir); err == nil && !info.IsDir() {
			w.must(os.Remove(dir))
		}
	}
	w.must(os.MkdirAll(filepath.Dir(path), 0o755))
	w.must(os.RemoveAll(path))
	return path
}

func (w *world) edit() { w.editSource(w.pickSource()) }

func (w *world) editSource(s *source) {
	path := w.clearPath(s)
	switch how := pickOf(w, "write", "write", "write", "write", "remove", "rename", "link", "symlink", "secret"); {
	case how == "write":
		content := w.drawContent()
		w.say("write %d bytes to %s", len(content), path)
		w.writeFile(path, content)
	case how == "rename" && os.Rename(filepath.Join(s.path, "a"), path) == nil:
		w.say("rename a to %s", path)
	case how == "link" && os.Link(filepath.Join(s.path, "a"), path) == nil:
		w.say("link a to %s", path)
	case how == "symlink" && treetest.HasSymlinks():
		w.say("make the symlink %s", path)
		w.must(os.Symlink("nowhere", path))
	case how == "secret" && s.hasSecret():
		w.say("remove %s, and change the secret", path)
		w.writeSecret(s)
	default:
		w.say("remove %s", path)
	}
}

// readSource returns the state of a source, with the paths that it has in an archive.
func (w *world) readSource(s *source) treetest.State {
	state := treetest.Read(w, filepath.Dir(s.path))
	for path := range state {
		if topName(path) != s.name() {
			delete(state, path)
		}
	}
	return state
}

func topName(path string) string {
	top, _, _ := strings.Cut(path, "/")
	return top
}

// secretPattern is one way to name the secret in --exclude.
type secretPattern struct {
	text string
	// only is set if the pattern names the secret of that source alone.
	only *source
}

func (w *world) drawSecretPattern(s *source) secretPattern {
	if w.oneIn(6) {
		return secretPattern{text: filepath.Join(s.path, secretInSource), only: s}
	}
	return secretPattern{text: pickOf(w, "*.pem", "key.pem", secretInArchive, secretInSource, "/"+secretInSource)}
}
