package remote

// A bad network delays a call or fails it. It never changes a result, and is never damage.

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"hzip/archive"
	"hzip/archive/internal/storage"
	"hzip/testdata/servertest"
)

// shortStall may also strike a request that is only slow, which is then made again.
const shortStall = 100 * time.Millisecond

// passingFaults are those that another attempt gets over.
var passingFaults = map[string]fault{
	"500":          servertest.Refuse(http.StatusInternalServerError, "InternalError", "Try again."),
	"throttling":   servertest.Refuse(http.StatusServiceUnavailable, "SlowDown", "Reduce your request rate."),
	"429":          servertest.Refuse(http.StatusTooManyRequests, "", ""),
	"reset":        servertest.Reset,
	"lost reply":   servertest.LoseReply,
	"short body":   servertest.CutBody,
	"stall":        servertest.Stall,
	"stalled body": servertest.StallBody,
}

// onFirstSight strikes the first request of each method and target.
func onFirstSight(f fault) fault {
	var seen sync.Map
	return servertest.When(func(r *http.Request) bool {
		_, isKnown := seen.LoadOrStore(r.Method+r.RequestURI, true)
		return !isKnown
	}, f)
}

func withEachPassingFault(t *testing.T, start func(*testing.T) site, test func(*testing.T, *user, fault)) {
	t.Parallel()
	for name, f := range passingFaults {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			u := start(t).newUser(t)
			if strings.HasPrefix(name, "stall") {
				u.patience.stall = shortStall
			}
			test(t, u, f)
		})
	}
}

func TestS3GetsOverPassingFaults(t *testing.T) {
	withEachPassingFault(t, startS3, func(t *testing.T, u *user, f fault) {
		files := someFiles(2)
		root := create(t, files)
		for _, step := range []func() error{
			func() error { return u.backup("a/", create(t, someFiles(1))) },
			func() error { return u.backup("a/", root) },
			func() error {
				_, err := archive.Prune(u.ctx, u.url("a/"), archive.PruneOptions{Remove: []archive.Range{{First: 1, Last: 1}}, Remote: u})
				return err
			},
			func() error { return u.pack("a.hz", root, false) },
		} {
			u.site.proxy.Set(onFirstSight(f))
			must(t, step())
		}
		u.site.proxy.Set(onFirstSight(f))
		u.wantArchive("a/", 1, files)
		u.wantArchive("a.hz", 1, files)
		wantList(t, u.notices)
	})
}

func TestLostRepliesInAFolderAreRecognised(t *testing.T) {
	t.Parallel()
	s := startS3(t)
	files := someFiles(1)
	root := create(t, files)
	for name, matches := range map[string]func(*http.Request) bool{"commit": isCommit, "lock": isLocking} {
		t.Run(name, func(t *testing.T) {
			u := s.newUser(t)
			for range 2 {
				s.proxy.Set(servertest.When(matches, onFirstSight(servertest.LoseReply)))
				must(t, u.backup(name+"/", root))
			}
			u.wantArchive(name+"/", 2, files)
			if slices.Contains(s.files(t, name), storage.LockName) {
				t.Error("the lock has stayed")
			}
			wantList(t, u.notices)
		})
	}
}

// failFromEachRequest makes a fault last from the request of a call with the number start, then
// from the next, and so on. It passes each failure to check, until the call succeeds.
func failFromEachRequest(t *testing.T, s site, start int64, f fault, call func(*user) error, check func(*user, error)) {
	t.Helper()
	defer s.proxy.Set(servertest.Pass)
	for first := start; ; first++ {
		u := s.newUser(t)
		u.patience.attempts = 2
		s.proxy.Set(servertest.Counted(from(first), f))
		err := call(u)
		s.proxy.Set(servertest.Pass)
		u.wantNoDamage(err)
		must(t, u.Close())
		if err == nil && first == start {
			t.Error("the call has succeeded without the server")
		}
		if err == nil {
			return
		}
		check(u, err)
	}
}

func wantGivingUp(u *user, err error) {
	u.t.Helper()
	wantFailure(u.t, err, "gave up after 2 attempts", "")
}

func TestOutageWhileReadingIsNotDamage(t *testing.T) {
	t.Parallel()
	s := startS3(t)
	files := someFiles(1)
	root := create(t, files)
	must(t, s.newUser(t).backup("a/", root))
	must(t, s.newUser(t).backup("a/", root))
	must(t, s.newUser(t).pack("a.hz", root, false))
	for _, name := range []string{"a/", "a.hz"} {
		for _, call := range []func(*user) error{
			func(u *user) error { return u.verify(name) },
			func(u *user) error { return u.unpack(name, files) },
			func(u *user) error {
				_, err := archive.Copy(u.ctx, u.url(name), t.TempDir()+"/", archive.CopyOptions{Remote: u, Observer: u.observer()})
				return err
			},
		} {
			failFromEachRequest(t, s, 1, servertest.Reset, call, wantGivingUp)
		}
	}
}

// A gateway in front of S3 says so while the server behind it restarts.
func TestPlain404IsNotAMissingPart(t *testing.T) {
	t.Parallel()
	s := startS3(t)
	u := s.newUser(t)
	files := someFiles(1)
	must(t, u.backup("a/", create(t, files)))
	notFound := func(w http.ResponseWriter, r *http.Request, _ http.Handler) { http.NotFound(w, r) }
	s.proxy.Set(servertest.When(isOfPart, onFirstSight(notFound)))
	u.wantArchive("a/", 1, files)

	s.proxy.Set(servertest.When(isOfPart, notFound))
	err := u.verify("a/")
	u.wantNoDamage(err)
	wantFailure(t, err, "404", "")
}

func TestOutageWhileWritingLosesNothing(t *testing.T) {
	t.Parallel()
	older, newer := tree{"a": noise(1, 3000), "b": "old"}, tree{"a": noise(1, 3000), "c": "new"}
	for name, f := range map[string]fault{"no request arrives": unavailable, "no reply arrives": servertest.LoseReply} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := startS3(t)
			root := create(t, newer)
			checker := s.newUser(t)
			wantSound := func(u *user, err error) {
				t.Helper()
				wantGivingUp(u, err)
				must(t, checker.store("a/").remove(t.Context(), storage.LockName)) // it would lapse
				must(t, checker.use("a/", func(a *archive.Archive) error {
					if a.Snapshot().Number == 1 {
						return checker.unpackSource(a, older)
					}
					return checker.unpackSource(a, newer)
				}))
				must(t, checker.verify("a/"))
			}
			// A writer inspects each file that failed writers have left. So each try starts afresh, or
			// the requests that a writer needs would grow as fast as the requests that get through.
			sweep := func(earlier []string, call func(*user) error) {
				startAfresh := func() {
					must(t, os.RemoveAll(filepath.Join(s.dir, "a")))
					for _, source := range earlier {
						must(t, checker.backup("a/", source))
					}
				}
				wantFinished := func() {
					must(t, checker.verify("a/"))
					must(t, checker.unpack("a/", newer))
				}
				startAfresh()
				failFromEachRequest(t, s, 1, f, call, func(u *user, err error) {
					wantSound(u, err)
					must(t, call(checker))
					wantFinished()
					startAfresh()
				})
				wantFinished()
			}
			olderRoot := create(t, older)
			sweep([]string{olderRoot}, func(u *user) error { return u.backup("a/", root) })
			sweep([]string{olderRoot, root}, (*user).keepLast)
		})
	}
}

func TestServersWithoutConditionalWrites(t *testing.T) {
	t.Parallel()
	s := startS3(t)
	isConditional := func(r *http.Request) bool { return r.Header.Get("If-None-Match") != "" }
	for name, f := range map[string]fault{
		"ignoring": servertest.Rewrite(func(r *http.Request) { r.Header.Del("If-None-Match") }),
		"refusing": servertest.Refuse(http.StatusNotImplemented, "NotImplemented", "A header implies what is not implemented."),
	} {
		t.Run(name, func(t *testing.T) {
			s.proxy.Set(servertest.When(isConditional, f))
			u := s.newUser(t)
			files := someFiles(1)
			must(t, u.backup(name+"/", create(t, files)))
			u.wantArchive(name+"/", 1, files)
			if len(u.notices) != 1 {
				t.Fatalf("the notices are %v, want one", u.notices)
			}
			wantError(t, u.notices[0], ErrNoConditions)

			// Writers are still kept apart, unless they meet within a moment.
			lock, err := u.store(name + "/").Lock(t.Context())
			must(t, err)
			wantError(t, s.newUser(t).backup(name+"/", create(t, files)), archive.ErrLocked)
			must(t, lock.Commit(t.Context(), "record", []byte("first")))
			if lock.Commit(t.Context(), "record", []byte("second")) == nil {
				t.Error("a record has been replaced")
			}
			must(t, lock.Unlock())
			must(t, s.newUser(t).pack(name+".hz", create(t, files), false))
		})
	}
}

func TestListingsArePaged(t *testing.T) {
	t.Parallel()
	s := startS3(t)
	store := s.newUser(t).store("a/")
	lock, err := store.Lock(t.Context())
	must(t, err)
	// The directory of parts sorts into the middle of the top.
	top := []string{"a", "b", "c", storage.PartsDir, "x", "y", "z"}
	var parts []string
	for i, name := range slices.Concat(top[:3], top[4:]) {
		parts = append(parts, fmt.Sprint(i))
		must(t, lock.Put(t.Context(), name, nil))
		must(t, lock.Put(t.Context(), storage.PartsDir+"/"+parts[i], nil))
	}
	must(t, lock.Unlock())

	inPages := servertest.Rewrite(func(r *http.Request) { r.URL.RawQuery += "&max-keys=2" })
	for _, f := range []fault{servertest.Pass, unavailable, servertest.CutBody} {
		everyOther := servertest.Counted(func(n int64) bool { return n%2 == 0 }, f)
		s.proxy.Set(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
			everyOther(w, r, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { inPages(w, r, server) }))
		})
		for dir, want := range map[string][]string{"": top, storage.PartsDir: parts} {
			s.proxy.TakeRequests()
			names, err := store.List(t.Context(), dir)
			must(t, err)
			slices.Sort(names)
			wantList(t, names, want...)
			if pages := len(s.proxy.TakeRequests()); pages < 3 {
				t.Errorf("the listing had %d pages", pages)
			}
		}
	}
}

// No stall is ever noticed here, so a call that ignored its context would hang.
func TestCancelEndsAStalledTransfer(t *testing.T) {
	t.Parallel()
	s := startS3(t)
	files := someFiles(1)
	must(t, s.newUser(t).backup("a/", create(t, files)))
	root := create(t, someFiles(2))
	for name, call := range map[string]func(*user) error{
		"unpack": func(u *user) error { return u.unpack("a/", files) },
		"verify": func(u *user) error { return u.verify("a/") },
		"backup": func(u *user) error { return u.backup("b/", root) },
	} {
		t.Run(name, func(t *testing.T) {
			u := s.newUser(t)
			u.patience.grace = shortStall
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			u.ctx = ctx
			isStalled := func(r *http.Request) bool { return isOfPart(r) || ctx.Err() != nil }
			s.proxy.Set(servertest.When(isStalled, func(w http.ResponseWriter, r *http.Request, server http.Handler) {
				cancel()
				servertest.Stall(w, r, server)
			}))
			err := call(u)
			wantError(t, err, context.Canceled)
			u.wantNoDamage(err)
		})
	}
}
