package model

import (
	"context"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"time"

	"filippo.io/age"

	"hzip/archive"
)

// world is everything that one history acts on, and all that the model remembers.
type world struct {
	server *server // nil unless the archives are on a real server
	random *rand.Rand
	step   int
	log    []string

	scratch string
	sources []*source
	places  []*place
	keys    []age.Identity // all that have been made; none if the archives are not encrypted
	cache   *frameCache

	now        time.Time
	clockError time.Duration
	// interruption is what will happen to the next writer.
	interruption interruption

	serial    int // makes names and mtimes unique
	snapshots map[string]*snapshot
	memory
}

func (w *world) setUp() {
	w.snapshots = map[string]*snapshot{}
	w.memory = newMemory()
	w.cache = newFrameCache()
	w.startClock()
	if w.oneIn(3) {
		w.say("all archives are encrypted")
		w.newKey()
	}
	w.createSources()
	w.backUpInto(w.newPlace(w.drawLayout()))
}

func (w *world) nextSerial() int {
	w.serial++
	return w.serial
}

// say adds a line to the history that a failure prints.
func (w *world) say(format string, args ...any) {
	line := strings.ReplaceAll(fmt.Sprintf(format, args...), w.scratch+string(filepath.Separator), "")
	w.log = append(w.log, fmt.Sprintf("%3d  %s", w.step, line))
}

func (w *world) oneIn(n int) bool { return w.random.IntN(n) == 0 }

// pick returns one of the choices, or the zero value if there are none.
func pick[T any](w *world, choices []T) (chosen T) {
	// A fraction, unlike IntN, tends to pick the same after an earlier step has been left out.
	if fraction := w.random.Float64(); len(choices) > 0 {
		chosen = choices[int(fraction*float64(len(choices)))]
	}
	return chosen
}

func pickOf[T any](w *world, choices ...T) T { return pick(w, choices) }

// check names a promise that the model holds hzip to.
type check string

const (
	rightBytes   check = "exit 0 means right bytes"
	nothingLost  check = "nothing is lost"
	secretIsGone check = "a secret stays gone"
	exactResult  check = "a sound archive gives the exact result"
	modelCanGoOn check = "the model's own step works"
)

// failure ends a history, by a panic. A failed testing.T could not play shorter histories.
type failure struct {
	check   check
	message string
}

func (f *failure) String() string { return fmt.Sprintf("failed check %q: %s", f.check, f.message) }

func (w *world) fail(c check, format string, args ...any) {
	panic(&failure{check: c, message: fmt.Sprintf(format, args...)})
}

func (w *world) must(err error) {
	if err != nil {
		w.Fatal(err)
	}
}

// Helper, Fatal and Errorf let package treetest report to the world.
func (w *world) Helper()                           {}
func (w *world) Fatal(args ...any)                 { w.fail(modelCanGoOn, "%s", fmt.Sprint(args...)) }
func (w *world) Errorf(format string, args ...any) { w.fail(modelCanGoOn, format, args...) }

func (w *world) isEncrypted() bool { return len(w.keys) > 0 }

func (w *world) newKey() *age.X25519Identity {
	key, err := age.GenerateX25519Identity()
	w.must(err)
	w.keys = append(w.keys, key)
	return key
}

// firstRecipients are the recipients of the archives that backup and pack create.
func (w *world) firstRecipients() []age.Recipient {
	if !w.isEncrypted() {
		return nil
	}
	return []age.Recipient{w.keys[0].(*age.X25519Identity).Recipient()}
}

func (w *world) remote() archive.Remote {
	if w.server != nil {
		return w.server.client
	}
	return fakeRemote{w}
}

func (w *world) open(name string) (*archive.Archive, error) {
	return archive.OpenFile(context.Background(), name, archive.OpenOptions{Identities: w.keys, Remote: w.remote()})
}
