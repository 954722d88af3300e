package remote

// The lock is a small file that its holder writes again every few seconds. One that has stopped
// changing, or whose holder ran on this machine and is gone, is taken over. That may be a
// mistake, which costs one of the writers its work and nothing more: safety rests on Commit.

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io/fs"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"hzip/archive/internal/problem"
	"hzip/archive/internal/storage"
)

const groupOrOthersRead = 0o044

// ErrNoConditions is the notice that a server replaces a file even when it is told not to.
var ErrNoConditions = errors.New("the server does not honour conditional writes, so two writers at once could undo each other's work; run one at a time")

type lock struct {
	*store
	call   context.Context // of Lock
	holder []byte
	folder folderInfo

	// tested is closed once honoursConditions and testErr are known.
	tested            chan struct{}
	honoursConditions bool
	testErr           error

	// renewing keeps us from reading the lock while we replace it. On some servers it is
	// missing for a moment then.
	renewing sync.Mutex

	background     sync.WaitGroup
	stopBeating    context.CancelFunc // lets a request that is under way finish
	stopBackground context.CancelFunc
	renewed        atomic.Pointer[time.Time] // when the last write of the lock that succeeded was begun
	isLost         atomic.Bool               // another writer has had the lock since we took it
	hasCommitted   atomic.Bool               // the last Commit has succeeded
	isUnlocked     atomic.Bool
}

// mayBeLocked is false if the listing just before has shown no lock.
func (s *store) mayBeLocked() bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	listed := s.lockListed
	s.lockListed = nil
	return listed == nil || *listed
}

// readLock returns nil if there is none.
func (s *store) readLock(ctx context.Context) (holder []byte, written time.Time, err error) {
	holder = make([]byte, maxHolderSize)
	n, info, err := s.read(ctx, s.path+storage.LockName, holder, 0, nil)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, time.Time{}, nil
	}
	return holder[:n], info.modified, err
}

func (s *store) IsLocked(ctx context.Context) bool {
	if !s.mayBeLocked() {
		return false
	}
	holder, written, err := s.readLock(ctx)
	return err == nil && holder != nil && !isGone(holder) && time.Since(written) < s.client.patience.stale
}

func (s *store) Lock(ctx context.Context) (storage.StoreLock, error) {
	l := &lock{store: s, call: ctx, holder: newHolder(), tested: make(chan struct{})}
	err := s.do(ctx, func(ctx context.Context) (err error) {
		l.folder, err = s.writable.makeFolder(ctx, s.path)
		return err
	})
	if err == nil {
		err = l.take(ctx)
	}
	if err != nil {
		return nil, s.at("", err)
	}

	var background, beating context.Context
	background, l.stopBackground = context.WithCancel(context.Background())
	beating, l.stopBeating = context.WithCancel(background)
	l.background.Go(func() {
		l.testConditions(background)
		l.keepAlive(background, beating)
	})
	return l, nil
}

func (l *lock) lockOptions(replace bool) putOptions {
	return putOptions{replace: replace, mode: l.folder.fileMode, isFleeting: true}
}

func (l *lock) take(ctx context.Context) error {
	// Looking first also keeps writers apart on a server that ignores conditions.
	tookOver := false
	if l.mayBeLocked() {
		var err error
		if tookOver, err = l.clearStale(ctx); err != nil {
			return err
		}
	}
	l.renewed.Store(new(time.Now()))
	err := l.create(ctx, storage.LockName, l.holder, l.lockOptions(false))
	if err == nil && tookOver {
		// Another writer may have found it stale too, and be about to remove ours.
		if err = l.client.pause(ctx, l.client.patience.grace/4); err == nil {
			err = l.checkOurs(ctx, storage.LockName, l.holder)
		}
	}
	if errors.Is(err, fs.ErrExist) || errors.Is(err, ErrChanged) {
		return storage.ErrLocked
	}
	return err
}

// clearStale removes a lock that is stale, by the server's own clock.
func (l *lock) clearStale(ctx context.Context) (found bool, err error) {
	holder, written, err := l.readLock(ctx)
	if errors.Is(err, ErrChanged) {
		return true, storage.ErrLocked
	}
	if err != nil || holder == nil {
		return false, err
	}
	if !isGone(holder) {
		var now time.Time
		err := l.do(ctx, func(ctx context.Context) (err error) {
			now, err = l.writable.clock(ctx, l.path)
			return err
		})
		if err != nil {
			return true, err
		}
		// A copy of the folder may have brought a lock from a server whose clock is ahead.
		if now.Sub(written).Abs() < l.client.patience.stale {
			return true, storage.ErrLocked
		}
	}
	return true, l.remove(ctx, storage.LockName)
}

// testConditions creates the lock a second time, which the server must refuse.
func (l *lock) testConditions(ctx context.Context) {
	defer close(l.tested)
	l.testErr = l.put(ctx, storage.LockName, l.holder, l.lockOptions(false))
	if errors.Is(l.testErr, fs.ErrExist) {
		l.honoursConditions = true
		l.testErr = nil
	}
}

// keepAlive ignores failures. The lock then goes stale, which loses nothing.
func (l *lock) keepAlive(ctx, beating context.Context) {
	for l.client.pause(beating, l.client.patience.heartbeat) == nil {
		begun := time.Now()
		if isOurs, _ := l.isStillOurs(ctx); isOurs && l.renew(ctx) == nil {
			l.renewed.Store(&begun)
		}
	}
}

func (l *lock) renew(ctx context.Context) error {
	l.renewing.Lock()
	defer l.renewing.Unlock()
	return l.put(ctx, storage.LockName, l.holder, l.lockOptions(true))
}

// isStillOurs reads the lock. A lock that is gone or another's stays lost.
func (l *lock) isStillOurs(ctx context.Context) (bool, error) {
	l.renewing.Lock()
	defer l.renewing.Unlock()
	if l.isLost.Load() {
		return false, nil
	}
	holder, _, err := l.readLock(ctx)
	if err != nil {
		return false, err
	}
	l.isLost.Store(!bytes.Equal(holder, l.holder))
	return !l.isLost.Load(), nil
}

// serverExcludes reports whether the server itself refuses to create a name twice.
func (l *lock) serverExcludes() bool { return l.honoursConditions && !l.writable.reliesOnListings() }

// isSurelyOurs reports whether nobody can have had cause to take the lock over.
func (l *lock) isSurelyOurs() bool {
	// The monotonic clock may stand still while the machine sleeps, and the wall clock may be set.
	renewed := *l.renewed.Load()
	age := max(time.Since(renewed), time.Since(renewed.Round(0)))
	return !l.isLost.Load() && l.hasCommitted.Load() && l.serverExcludes() && age < l.client.patience.stale/2
}

func (l *lock) checkHeld() error {
	if l.isUnlocked.Load() {
		return l.at("", fs.ErrClosed)
	}
	return nil
}

func (l *lock) Put(ctx context.Context, name string, data []byte) error {
	if err := l.checkHeld(); err != nil {
		return err
	}
	err := l.put(ctx, name, data, putOptions{replace: true, mode: l.folder.fileMode})
	return l.at(name, err)
}

func (l *lock) Commit(ctx context.Context, name string, data []byte) error {
	if err := l.checkHeld(); err != nil {
		return err
	}
	select {
	case <-l.tested:
	case <-ctx.Done():
		return ctx.Err()
	}
	var err error
	if l.serverExcludes() {
		err = l.create(ctx, name, data, putOptions{mode: l.folder.fileMode})
	} else {
		err = l.createWarily(ctx, name, data)
	}
	if errors.Is(err, ErrChanged) {
		err = fs.ErrExist // another writer has broken our claim, to commit first
	}
	l.hasCommitted.Store(err == nil)
	return l.at(name, err)
}

// createWarily is create for a server that may replace a file when it is told not to. Two
// writers can then both have created the lock, but it holds the words of only one.
func (l *lock) createWarily(ctx context.Context, name string, data []byte) error {
	if _, err := l.stat(ctx, l.path+name); !errors.Is(err, fs.ErrNotExist) {
		return cmp.Or(err, fs.ErrExist)
	}
	if isOurs, err := l.isStillOurs(ctx); !isOurs {
		return cmp.Or(err, fs.ErrExist)
	}
	if err := l.create(ctx, name, data, putOptions{mode: l.folder.fileMode}); err != nil {
		return err
	}
	if isOurs, err := l.isStillOurs(ctx); !isOurs {
		return cmp.Or(err, fs.ErrExist)
	}
	return l.checkOurs(ctx, name, data)
}

func (l *lock) Remove(ctx context.Context, name string) error {
	if err := l.checkHeld(); err != nil {
		return err
	}
	if ctx.Done() == nil {
		// The caller is cleaning up, perhaps after it was cancelled.
		var cancel context.CancelFunc
		ctx, cancel = l.cleanupContext(l.call)
		defer cancel()
	}
	return l.remove(ctx, name)
}

// Tidy goes by the listings so far. The next writer finds what they have missed.
func (l *lock) Tidy(ctx context.Context) error {
	l.mutex.Lock()
	leftovers := l.leftovers
	l.leftovers = nil
	l.mutex.Unlock()
	if l.isLost.Load() {
		return nil // they may be the drafts of the writer that has the lock now
	}
	slices.Sort(leftovers) // a draft must go before its claim
	for _, name := range leftovers {
		if err := l.Remove(ctx, name); err != nil {
			return err
		}
	}
	return nil
}

func (l *lock) Restrict() (tooOpen bool, err error) {
	return l.folder.fileMode&groupOrOthersRead != 0, nil
}

// OpenUp leaves a remote folder private.
func (*lock) OpenUp() error { return nil }

// Unlock does not fail. What was committed is not the worse for a lock that stays behind.
func (l *lock) Unlock() error {
	if l.isUnlocked.Swap(true) {
		return nil
	}
	ctx, cancel := l.cleanupContext(l.call)
	defer cancel()
	// A write of the lock that is cut off may still arrive, after its removal.
	l.stopBeating()
	context.AfterFunc(ctx, l.stopBackground)
	l.background.Wait()
	if !l.honoursConditions && l.testErr == nil {
		l.client.notice(l.at("", ErrNoConditions))
	}

	l.mayBeLocked() // the listing is out of date
	if err := l.removeIfOurs(ctx); err != nil && l.call.Err() == nil {
		l.client.notice(problem.At(l.name, errors.New("its lock could not be removed, and lapses in a minute")))
	}
	l.writable.unmakeFolder(ctx, l.path, l.folder)
	return nil
}

func (l *lock) removeIfOurs(ctx context.Context) error {
	if !l.isSurelyOurs() {
		if isOurs, err := l.isStillOurs(ctx); !isOurs {
			return err
		}
	}
	return l.remove(ctx, storage.LockName)
}
