package remote

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"filippo.io/age"

	"hzip/archive"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/storage"
	"hzip/archive/internal/treetest"
	"hzip/format"
	"hzip/testdata/servertest"
)

type (
	tree  = treetest.Tree
	env   = servertest.Env
	fault = servertest.Fault
)

var (
	must  = treetest.Must
	noise = treetest.Noise
	prose = treetest.Prose
)

// testPatience hardly pauses, and takes nothing for a stall or for stale, however busy the
// machine is. A test of those shortens them.
var testPatience = patience{
	firstPause:   100 * time.Microsecond,
	longestPause: time.Millisecond,
	attempts:     usualPatience.attempts,
	firstContact: usualPatience.firstContact,
	outage:       time.Hour,
	stall:        time.Hour,
	grace:        time.Minute,
	claim:        time.Hour,
	heartbeat:    time.Hour,
	stale:        time.Hour,
}

// site is a server, as a test uses it.
type site struct {
	url string // without a final slash
	dir string // where the server keeps what lies below url
	env env

	proxy *servertest.Proxy // unless it is SFTP
	ssh   *servertest.SSH
}

func startS3(t *testing.T) site {
	server := servertest.StartS3(t)
	proxy := server.Proxy(t)
	return site{url: "s3://" + servertest.Bucket, dir: server.Dir, env: servertest.S3Env(proxy.URL), proxy: proxy}
}

// startDirectS3 has no proxy.
func startDirectS3(t *testing.T) site {
	server := servertest.StartS3(t)
	return site{url: "s3://" + servertest.Bucket, dir: server.Dir, env: servertest.S3Env(server.URL)}
}

func startSFTP(t *testing.T) site { return siteOf(servertest.StartSSH(t)) }

func siteOf(server *servertest.SSH) site {
	return site{url: server.URL, dir: server.Dir, env: server.Env, ssh: server}
}

func startWeb(t *testing.T) site {
	dir := t.TempDir()
	proxy := servertest.StartProxy(t, http.FileServer(http.Dir(dir)))
	return site{url: proxy.URL, dir: dir, proxy: proxy}
}

func onEachServer(t *testing.T, test func(*testing.T, site)) {
	t.Parallel()
	for name, start := range map[string]func(*testing.T) site{"S3": startDirectS3, "SFTP": startSFTP} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, start(t))
		})
	}
}

// with returns the site with further variables.
func (s site) with(more env) site {
	merged := env{}
	maps.Copy(merged, s.env)
	maps.Copy(merged, more)
	s.env = merged
	return s
}

// files lists what the server has below a name, with what it keeps of unfinished uploads.
func (s site) files(t *testing.T, name string) (found []string) {
	t.Helper()
	root := filepath.Join(s.dir, name)
	must(t, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		relative, err := filepath.Rel(root, path)
		isServersOwn := strings.HasPrefix(relative, ".sgwtmp") && !strings.Contains(relative, "multipart")
		if !isServersOwn {
			found = append(found, filepath.ToSlash(relative))
		}
		return err
	}))
	return found
}

// user is a client, with the calls that tests make of it. The names are below the site's URL.
type user struct {
	*Client
	t    *testing.T
	ctx  context.Context
	site site
	key  *age.X25519Identity // nil for plain archives

	heardMutex sync.Mutex
	notices    []error
	damage     []error
}

// newUser has a cache only if the site names one.
func (s site) newUser(t *testing.T) *user {
	u := &user{t: t, ctx: t.Context(), site: s}
	u.Client = New(Options{Getenv: s.env.Get, NoCache: s.env["XDG_CACHE_HOME"] == "", Notice: func(err error) {
		u.heardMutex.Lock()
		defer u.heardMutex.Unlock()
		u.notices = append(u.notices, err)
	}})
	u.patience = testPatience
	t.Cleanup(func() { must(t, u.Close()) })
	return u
}

func (u *user) url(name string) string { return u.site.url + "/" + name }

func (u *user) place(name string) storage.Place {
	u.t.Helper()
	place, err := u.Place(u.url(name))
	must(u.t, err)
	return place
}

func (u *user) store(name string) *store {
	u.t.Helper()
	at, err := u.locate(u.url(name))
	must(u.t, err)
	return newStore(at)
}

func (u *user) identities() []age.Identity {
	if u.key == nil {
		return nil
	}
	return []age.Identity{u.key}
}

func (u *user) observer() archive.Observer {
	return archive.Observer{Problem: func(p archive.Problem) {
		u.heardMutex.Lock()
		defer u.heardMutex.Unlock()
		if p.Severity == archive.Damage {
			u.damage = append(u.damage, p.Err)
		}
	}}
}

func (u *user) reading() archive.ReadOptions { return archive.ReadOptions{Observer: u.observer()} }

func (u *user) writing() archive.WriteOptions {
	options := archive.WriteOptions{Observer: u.observer()}
	if u.key != nil {
		options.Recipients = []age.Recipient{u.key.Recipient()}
	}
	return options
}

func (u *user) backup(name, root string) error {
	options := archive.BackupOptions{WriteOptions: u.writing(), Identities: u.identities(), Remote: u}
	_, err := archive.Backup(u.ctx, u.url(name), []string{root + "/."}, options)
	return err
}

func (u *user) pack(name, root string, replace bool) error {
	options := archive.PackOptions{WriteOptions: u.writing(), CreateOptions: archive.CreateOptions{Replace: replace, Remote: u}}
	_, err := archive.PackFile(u.ctx, u.url(name), []string{root + "/."}, options)
	return err
}

// keepLast prunes the folder a/.
func (u *user) keepLast() error {
	options := archive.PruneOptions{KeepLast: 1, MaxUnused: archive.NoUnused, Identities: u.identities(), Remote: u}
	_, err := archive.Prune(u.ctx, u.url("a/"), options)
	return err
}

func (u *user) use(name string, read func(*archive.Archive) error) error {
	opened, err := archive.OpenFile(u.ctx, u.url(name), archive.OpenOptions{Identities: u.identities(), Remote: u})
	if err != nil {
		return err
	}
	return errors.Join(read(opened), opened.Close())
}

func (u *user) verify(name string) error {
	return u.use(name, func(a *archive.Archive) error { return u.verifySource(a) })
}

func (u *user) verifySource(source archive.Source) error {
	_, err := archive.Verify(u.ctx, source, u.reading())
	return err
}

// unpackSource fails the test if it succeeds with other files than those.
func (u *user) unpackSource(source archive.Source, want tree) error {
	u.t.Helper()
	dest := u.t.TempDir()
	_, err := archive.Unpack(u.ctx, source, dest, archive.UnpackOptions{ReadOptions: u.reading()})
	if err == nil {
		treetest.Equal(u.t, treetest.Files(u.t, dest), want)
	}
	return err
}

func (u *user) unpack(name string, want tree) error {
	return u.use(name, func(a *archive.Archive) error { return u.unpackSource(a, want) })
}

// wantArchive checks all of an archive, the number of its snapshots, and the files of the latest.
func (u *user) wantArchive(name string, snapshots int, latest tree) {
	u.t.Helper()
	must(u.t, u.use(name, func(a *archive.Archive) error {
		listed, err := a.Snapshots(u.ctx, u.reading())
		if err == nil && len(listed) != snapshots {
			u.t.Errorf("%s has %d snapshots, want %d", name, len(listed), snapshots)
		}
		return errors.Join(err, u.verifySource(a), u.unpackSource(a, latest))
	}))
}

// wantNoDamage makes sure that a failure was not blamed on the archive.
func (u *user) wantNoDamage(err error) {
	u.t.Helper()
	if problem.IsDamage(err) || errors.Is(err, archive.ErrIncomplete) || errors.Is(err, archive.ErrNotArchive) || len(u.damage) > 0 {
		u.t.Errorf("the archive is blamed: %v, after %v", err, u.damage)
	}
	u.damage = nil
}

// readAll reads a file in one pass.
func (u *user) readAll(url string) (string, error) {
	file, err := u.Open(u.ctx, url)
	if err != nil {
		return "", err
	}
	data, err := io.ReadAll(file)
	return string(data), errors.Join(err, file.Close())
}

// someFiles takes several requests to read.
func someFiles(seed uint64) tree {
	return tree{"same.txt": prose(0, 5000), "dir/a.txt": prose(seed, 20_000), "dir/b.bin": noise(seed, 600_000)}
}

func create(t *testing.T, files tree) string { return files.Create(t, t.TempDir()) }

func packed(t *testing.T, files tree) []byte {
	t.Helper()
	var data bytes.Buffer
	_, err := archive.Pack(t.Context(), &data, []string{create(t, files) + "/."}, archive.PackOptions{})
	must(t, err)
	return data.Bytes()
}

func newKey(t *testing.T) *age.X25519Identity {
	t.Helper()
	key, err := age.GenerateX25519Identity()
	must(t, err)
	return key
}

func readFile(t *testing.T, path ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return data
}

func writeFile[T string | []byte](t *testing.T, dir, name string, data T) {
	t.Helper()
	must(t, os.WriteFile(filepath.Join(dir, name), []byte(data), 0o600))
}

func wantError(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got the error %v, want %v", err, want)
	}
}

// wantFailure wants an Error whose message and hint hold those words.
func wantFailure(t *testing.T, err error, message, hint string) {
	t.Helper()
	failure, ok := errors.AsType[*Error](err)
	if !ok {
		t.Fatalf("got the error %v, want a failure of the server that says %q", err, message)
	}
	if !strings.Contains(failure.Message, message) || !strings.Contains(failure.Hint, hint) {
		t.Errorf("got %q with the hint %q, want %q and %q in them", failure.Message, failure.Hint, message, hint)
	}
}

func wantList[T comparable](t *testing.T, got []T, want ...T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got %#v, want %#v", got, want)
	}
}

func isCommit(r *http.Request) bool {
	_, isRecord := format.ParseRecordName(filepath.Base(r.URL.Path))
	return isRecord && r.Method == http.MethodPut
}

func isLocking(r *http.Request) bool {
	return r.Method == http.MethodPut && strings.HasSuffix(r.URL.Path, storage.LockName)
}

func isOfPart(r *http.Request) bool { return strings.Contains(r.URL.Path, "/"+storage.PartsDir+"/") }

func from(first int64) func(int64) bool { return func(n int64) bool { return n >= first } }

var unavailable = servertest.Refuse(http.StatusServiceUnavailable, "ServiceUnavailable", "Try later.")
