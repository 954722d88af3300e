package remote

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/pkg/sftp"

	"hzip/archive"
	"hzip/archive/internal/storage"
	"hzip/archive/internal/storage/storagetest"
	"hzip/format"
)

func TestServerThatEmptiesFilesOnOpening(t *testing.T) {
	t.Parallel()
	s := new(laxServer).start(t)
	u := s.newUser(t)
	for _, content := range []string{short, long} {
		storagetest.Store(t, u.place("a.hz"), []byte(content))
		wantContent(t, u.place("a.hz"), content)
	}
	wantList(t, s.files(t, ""), "a.hz")
	storagetest.RunStore(t, func(t *testing.T) storage.Store { return s.newUser(t).store(filepath.Base(t.Name()) + "/") })
}

func TestFileThatWasNotStoredReplacesNothing(t *testing.T) {
	t.Parallel()
	var hasHungUp atomic.Bool
	for name, isStored := range map[string]func(l *laxServer, offset int64) bool{
		"start": func(_ *laxServer, offset int64) bool { return offset > 0 },
		"end":   func(_ *laxServer, offset int64) bool { return offset < firstPieceSize },
		"opened again": func(l *laxServer, offset int64) bool {
			if offset == firstPieceSize && !hasHungUp.Swap(true) {
				l.hangUp()
			}
			return true
		},
	} {
		t.Run(name, func(t *testing.T) {
			l := new(laxServer)
			l.before = func(_ *sftp.Request, offset int64) bool { return isStored(l, offset) }
			s := l.start(t)
			writeFile(t, s.dir, "a.hz", "old")
			place := s.newUser(t).place("a.hz")
			update := startWriting(t.Context(), t, place, true, long)
			wantError(t, update.Commit(t.Context(), nil), errNotStored)
			must(t, update.Abort())
			wantContent(t, place, "old")
			wantList(t, s.files(t, ""), "a.hz")
		})
	}
}

func TestPartThatWasNotStoredIsNotCommitted(t *testing.T) {
	t.Parallel()
	var losesParts atomic.Bool
	l := laxServer{before: func(r *sftp.Request, offset int64) bool {
		return !losesParts.Load() || offset > 0 || !strings.Contains(r.Filepath, "/parts/")
	}}
	u := l.start(t).newUser(t)
	must(t, u.backup("a/", create(t, someFiles(1))))
	losesParts.Store(true)
	wantError(t, u.backup("a/", create(t, someFiles(2))), errNotStored)
	u.wantArchive("a/", 1, someFiles(1))
}

func TestUploadGoesOnInANewSession(t *testing.T) {
	t.Parallel()
	s := startSFTP(t)
	s.ssh.SetHook(afterBytes(firstPieceSize+500_000, true, drop))
	content := long + short + short + short
	storagetest.Store(t, s.newUser(t).place("a.hz"), []byte(content))
	if string(readFile(t, s.dir, "a.hz")) != content || s.ssh.Connections() != 2 {
		t.Errorf("the file differs, or there were %d connections and not 2", s.ssh.Connections())
	}
}

func TestOneOfOverlappingWritersOfAFileWins(t *testing.T) {
	t.Parallel()
	for name, start := range map[string]func(*testing.T) site{"OpenSSH": startSFTP, "lax": new(laxServer).start} {
		t.Run(name, func(t *testing.T) {
			s := start(t)
			users := []*user{s.newUser(t), s.newUser(t), s.newUser(t)}
			// The first round creates the file, and the others replace it.
			for round := 1; round <= 5; round++ {
				var updates []storage.Update
				for _, u := range users {
					lock, err := u.place("a.hz").Lock(t.Context(), true)
					must(t, err)
					update, err := lock.Replace(t.Context(), 0)
					must(t, err)
					updates = append(updates, update)
				}
				winners := commitAtOnce(t, updates, short[:round*10_000])
				wantList(t, winners, string(readFile(t, s.dir, "a.hz")[:1]))
				wantList(t, s.files(t, ""), "a.hz")
			}
		})
	}
}

// commitAtOnce gives each update its number and the content, and returns the numbers that are committed.
func commitAtOnce(t *testing.T, updates []storage.Update, content string) (winners []string) {
	results := make([]error, len(updates))
	var running sync.WaitGroup
	for i, update := range updates {
		running.Go(func() {
			results[i] = errors.Join(update.Commit(t.Context(), fmt.Append(nil, i, content)), update.Abort())
		})
	}
	running.Wait()
	for i, err := range results {
		if err == nil {
			winners = append(winners, fmt.Sprint(i))
		} else if !errors.Is(err, ErrChanged) && !errors.Is(err, fs.ErrExist) {
			t.Error(err)
		}
	}
	return winners
}

// The slow writer stalls at the last moment, and the quick one takes its lock and breaks its claim.
func TestRenameThatOverwritesLosesNoSnapshot(t *testing.T) {
	t.Parallel()
	var meanwhile atomic.Pointer[func()]
	l := laxServer{before: func(r *sftp.Request, _ int64) bool {
		if _, isRecord := format.ParseRecordName(filepath.Base(r.Target)); isRecord && r.Method == "Rename" {
			if act := meanwhile.Swap(nil); act != nil {
				(*act)()
			}
		}
		return true
	}}
	s := l.start(t)
	slow, quick := s.newUser(t), s.newUser(t)
	quick.patience.claim = 0
	must(t, slow.backup("a/", create(t, someFiles(1))))
	root := create(t, someFiles(2))
	quickResult := make(chan error, 1)
	meanwhile.Store(new(func() {
		quickResult <- errors.Join(os.Remove(filepath.Join(s.dir, "a", storage.LockName)), quick.backup("a/", root))
	}))
	err := slow.backup("a/", create(t, someFiles(3)))
	must(t, <-quickResult)
	wantError(t, err, archive.ErrOvertaken)
	// The slow writer's commit lacked only its record, so the quick writer has completed it.
	quick.wantArchive("a/", 3, someFiles(2))
}

// Both writers have found no lock, and the server has let both create one.
func TestWriterWhoseLockWasOverwrittenDoesNotCommit(t *testing.T) {
	t.Parallel()
	s := new(laxServer).start(t)
	held, err := s.newUser(t).store("a/").Lock(t.Context())
	must(t, err)
	writeFile(t, filepath.Join(s.dir, "a"), storage.LockName, newHolder())
	wantError(t, held.Commit(t.Context(), "record", []byte("text")), fs.ErrExist)
	must(t, held.Unlock())
	wantList(t, s.files(t, "a"), storage.LockName)
}
