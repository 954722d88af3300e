package remote

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"net/http"

	"hzip/archive"
	"hzip/archive/internal/storage"
	"hzip/testdata/servertest"
)

var longAgo = time.Unix(1e9, 0)

// endedProcess returns the id of a process that has come and gone.
func endedProcess(t *testing.T) int {
	t.Helper()
	command := exec.Command("true")
	must(t, command.Run())
	return command.Process.Pid
}

func TestWhichLocksAreTakenOver(t *testing.T) {
	onEachServer(t, func(t *testing.T, s site) {
		u := s.newUser(t)
		u.patience.grace = shortStall
		for i, test := range []struct {
			name, machine string
			process       int
			written       time.Time
			want          error
		}{
			{"running here", machine(), os.Getpid(), time.Now(), storage.ErrLocked},
			{"ended here", machine(), endedProcess(t), time.Now(), nil},
			{"fresh from elsewhere", "elsewhere", endedProcess(t), time.Now(), storage.ErrLocked},
			{"old from elsewhere", "elsewhere", 1, longAgo, nil},
			{"from the future", "elsewhere", 1, time.Now().AddDate(1, 0, 0), nil},
		} {
			t.Run(test.name, func(t *testing.T) {
				name := fmt.Sprintf("folder%d/", i)
				dir := filepath.Join(s.dir, name)
				must(t, os.Mkdir(dir, 0o700))
				writeFile(t, dir, storage.LockName, fmt.Sprintf("%s %d word\n", test.machine, test.process))
				must(t, os.Chtimes(filepath.Join(dir, storage.LockName), test.written, test.written))
				lock, err := u.store(name).Lock(t.Context())
				wantError(t, err, test.want)
				if err == nil {
					must(t, lock.Unlock())
				}
			})
		}
	})
}

func TestHeartbeatKeepsALockFresh(t *testing.T) {
	t.Parallel()
	s := startS3(t)
	u := s.newUser(t)
	u.patience.heartbeat = time.Millisecond
	beats := make(chan struct{})
	isBeat := func(r *http.Request) bool { return isLocking(r) && r.Header.Get("If-None-Match") == "" }
	s.proxy.Set(servertest.When(isBeat, func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		server.ServeHTTP(w, r)
		select {
		case beats <- struct{}{}:
		default:
		}
	}))
	lock, err := u.store("a/").Lock(t.Context())
	must(t, err)
	must(t, os.Chtimes(filepath.Join(s.dir, "a", storage.LockName), longAgo, longAgo))
	<-beats // this one may have been under way
	<-beats
	_, err = s.newUser(t).store("a/").Lock(t.Context())
	wantError(t, err, storage.ErrLocked)
	must(t, lock.Unlock())
}

// A write that is cut off may still arrive, and would lock others out for a minute.
func TestUnlockWaitsForAHeartbeat(t *testing.T) {
	t.Parallel()
	s := startS3(t)
	u := s.newUser(t)
	u.patience.heartbeat = time.Millisecond
	begun, arrived := make(chan struct{}), make(chan struct{})
	isBeat := func(r *http.Request) bool { return isLocking(r) && r.Header.Get("If-None-Match") == "" }
	s.proxy.Set(servertest.When(isBeat, servertest.Once(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		defer close(arrived)
		body, _ := io.ReadAll(r.Body) // the server refuses a part of it
		close(begun)
		time.Sleep(2 * shortStall)
		late := r.Clone(t.Context())
		late.Body = io.NopCloser(bytes.NewReader(body))
		server.ServeHTTP(w, late)
	})))
	lock, err := u.store("a/").Lock(t.Context())
	must(t, err)
	<-begun
	must(t, lock.Unlock())
	<-arrived
	wantList(t, s.files(t, ""))
}

func TestWriterThatLostItsLockUndoesNothing(t *testing.T) {
	onEachServer(t, func(t *testing.T, s site) {
		slow, quick := s.newUser(t), s.newUser(t)
		must(t, slow.backup("a/", create(t, someFiles(1))))
		files := someFiles(2)
		options := archive.BackupOptions{Remote: slow}
		options.Entry = func(h *archive.Header) {
			if h.Path == "same.txt" {
				must(t, os.Remove(filepath.Join(s.dir, "a", storage.LockName)))
				must(t, quick.backup("a/", create(t, files)))
			}
		}
		_, err := archive.Backup(t.Context(), slow.url("a/"), []string{create(t, someFiles(3)) + "/."}, options)
		wantError(t, err, archive.ErrOvertaken)
		quick.wantArchive("a/", 2, files)
	})
}

func TestUnlockLeavesAnotherWritersLock(t *testing.T) {
	onEachServer(t, func(t *testing.T, s site) {
		first, err := s.newUser(t).store("a/").Lock(t.Context())
		must(t, err)
		<-first.(*lock).tested
		must(t, os.Remove(filepath.Join(s.dir, "a", storage.LockName)))
		second, err := s.newUser(t).store("a/").Lock(t.Context())
		must(t, err)
		<-second.(*lock).tested
		must(t, first.Unlock())
		wantList(t, s.files(t, "a"), storage.LockName)
		must(t, second.Unlock())
	})
}

func TestWaitingWritersAllGetTheirTurn(t *testing.T) {
	onEachServer(t, func(t *testing.T, s site) {
		const writers = 4
		files := someFiles(1)
		root := create(t, files)
		var group errgroup.Group
		for range writers {
			u := s.newUser(t)
			group.Go(func() error {
				_, err := archive.Backup(t.Context(), u.url("a/"), []string{root + "/."}, archive.BackupOptions{Wait: time.Hour, Remote: u})
				return err
			})
		}
		must(t, group.Wait())
		s.newUser(t).wantArchive("a/", writers, files)
		if slices.Contains(s.files(t, "a"), storage.LockName) {
			t.Error("a lock has stayed")
		}
	})
}
