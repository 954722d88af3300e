package compat

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"hzip/archive/internal/treetest"
)

// The names in a workshop.
const (
	archiveName = "a.hz"
	sourceRoot  = "sources" // stands for the directory into which the archive is unpacked
	source      = sourceRoot + "/s"
	largeFile   = source + "/large"
	notesEntry  = "s/notes"
	basesEntry  = "s/bases"
)

// workshop is a directory with a source tree and an archive of it. It knows what each
// of the archive's snapshots should hold.
type workshop struct {
	*testing.T
	dir      string
	isFolder bool // the archive is a folder of parts
	keyFlags []string
	user     *syscall.Credential // who runs the programs, if not the test's user
	warns    bool                // exit 1 is in order, as it is after a crash

	snapshots map[int]snapshot // the committed ones, by number
	clock     time.Time        // the time of the last backup
	lastRun   int              // the offset at which the last backup began to write
	tail      int              // the bytes at the archive's end that belong to no snapshot
}

// snapshot is what unpacking should give.
type snapshot struct {
	state treetest.State
	notes string // the content of notesEntry, if it is there
	warns bool   // it has an entry that cannot be restored whole
	// unstored names the directories that unpacking creates though no entry describes them.
	unstored []string
}

func newWorkshop(t *testing.T) *workshop {
	w := &workshop{
		T:         t,
		dir:       t.TempDir(),
		snapshots: map[int]snapshot{},
		clock:     time.Date(2020, time.January, 1, 12, 0, 0, 0, time.UTC),
	}
	treetest.Tree{
		"bases":      treetest.Bases(1, 20_000),
		"dir/empty/": "",
		"dir/né \n":  "",
		"dir/prose":  treetest.Prose(2, 50_000),
		"hardlink":   "=> dir/prose",
		"holes":      "before the hole",
		"large":      treetest.Noise(3, 400_000),
		"notes":      "first notes",
		"symlink":    "-> dir/prose",
	}.Create(t, w.path(source))
	w.must(os.Truncate(w.path(source+"/holes"), 200_000))
	w.must(syscall.Mkfifo(w.path(source+"/fifo"), 0o644))
	return w
}

// branch returns a workshop with the same sources and key, and a copy of the archive.
func (w *workshop) branch(t *testing.T) *workshop {
	return w.branchWith(t, w.path(archiveName))
}

// branchWith is like branch, but copies the archive at path, which should hold the same snapshots.
func (w *workshop) branchWith(t *testing.T, path string) *workshop {
	branch := *w
	branch.T = t
	branch.dir = t.TempDir()
	branch.snapshots = maps.Clone(w.snapshots)
	branch.must(os.Symlink(w.realSourceRoot(), branch.path(sourceRoot)))
	branch.adopt(path)
	return &branch
}

func (w *workshop) must(err error) {
	w.Helper()
	treetest.Must(w, err)
}

func (w *workshop) path(name string) string { return filepath.Join(w.dir, name) }

func (w *workshop) read(name string) []byte {
	w.Helper()
	return readFile(w.T, w.path(name))
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	treetest.Must(t, err)
	return data
}

func (w *workshop) write(name string, data []byte) {
	w.Helper()
	w.must(os.WriteFile(w.path(name), data, 0o644))
}

func (w *workshop) realSourceRoot() string {
	w.Helper()
	root, err := filepath.EvalSymlinks(w.path(sourceRoot))
	w.must(err)
	return root
}

// sourceNow returns what a snapshot that is taken now should hold.
func (w *workshop) sourceNow() snapshot {
	w.Helper()
	now := snapshot{state: treetest.Read(w, w.realSourceRoot())}
	if now.state[notesEntry] != "" {
		now.notes = string(w.read(sourceRoot + "/" + notesEntry))
	}
	return now
}

// edit changes one file of the source, and adds another.
func (w *workshop) edit() {
	w.Helper()
	day := w.clock.Format("Jan 2 15h")
	w.write(sourceRoot+"/"+notesEntry, []byte("notes of "+day))
	w.write(source+"/dir/"+day, []byte(treetest.Prose(uint64(w.clock.Unix()), 5000)))
}

func (w *workshop) pack(p program, flags ...string) {
	w.Helper()
	w.succeed(p, append([]string{"pack", source, w.archive()}, flags...)...)
	w.snapshots[1] = w.sourceNow()
}

// backUp adds a snapshot that is dated a day after the last, and returns its number.
func (w *workshop) backUp(p program, flags ...string) int {
	w.Helper()
	return w.backUpAfter(24*time.Hour, w.sourceNow(), p, flags...)
}

func (w *workshop) backUpAfter(pause time.Duration, want snapshot, p program, flags ...string) int {
	w.Helper()
	if info, err := os.Stat(w.path(archiveName)); err == nil {
		w.lastRun = int(info.Size()) - w.tail
	}
	w.clock = w.clock.Add(pause)
	args := []string{"backup", "--time", w.clock.Format(time.DateTime), source, w.archive()}
	return w.record(w.numberIn(w.succeed(p, append(args, flags...)...)), want)
}

// backUpUndated adds a snapshot that has the time of the machine's clock.
func (w *workshop) backUpUndated(p program) {
	w.Helper()
	w.record(w.numberIn(w.succeed(p, "backup", source, w.archive())), w.sourceNow())
}

// add adds a snapshot that is the latest one with one more file.
func (w *workshop) add(p program) {
	w.Helper()
	path, want := w.newFile()
	w.record(w.numberIn(w.succeed(p, "add", path, w.archive())), want)
}

// newFile makes a file outside the source, and returns what an add of it should give.
func (w *workshop) newFile() (path string, want snapshot) {
	w.Helper()
	name := fmt.Sprint("added after ", w.latest())
	dir := treetest.Tree{name: "one more file"}.Create(w, w.TempDir())
	want = w.snapshots[w.latest()]
	want.state = maps.Clone(want.state)
	maps.Copy(want.state, treetest.Read(w, dir))
	return filepath.Join(dir, name), want
}

// record notes a snapshot that has just been committed, and returns its number.
func (w *workshop) record(number int, want snapshot) int {
	w.Helper()
	if number <= w.latest() {
		w.Fatalf("the new snapshot has the number %d, although %d is in use", number, w.latest())
	}
	w.snapshots[number] = want
	w.tail = 0
	w.warns = false
	return number
}

var announcedNumber = regexp.MustCompile(`as snapshot (\d+)`)

// numberIn returns the number of the snapshot that a backup or an add has made.
func (w *workshop) numberIn(backup result) int {
	w.Helper()
	match := announcedNumber.FindStringSubmatch(backup.stderr)
	if match == nil {
		w.Fatalf("no snapshot is named by %v", backup)
	}
	number, err := strconv.Atoi(match[1])
	w.must(err)
	return number
}

// prune prunes the archive, and forgets the snapshots that are gone.
func (w *workshop) prune(p program, flags ...string) {
	w.Helper()
	w.succeed(p, append([]string{"prune", archiveName}, flags...)...)
	w.forgetPruned(p)
}

func (w *workshop) forgetPruned(p program) {
	w.Helper()
	kept := w.numbersIn(w.succeed(p, "snapshots", "--json", archiveName))
	maps.DeleteFunc(w.snapshots, func(number int, _ snapshot) bool { return !slices.Contains(kept, number) })
	w.wantNumbers(kept)
	w.lastRun = 0
}

// forgetEntry notes that the entry has been taken out of every snapshot.
func (w *workshop) forgetEntry(name string) {
	for number, s := range w.snapshots {
		s.state = maps.Clone(s.state)
		delete(s.state, name)
		w.snapshots[number] = s
	}
}

// numbersIn returns the numbers that "snapshots --json" or "key list --json" has printed.
func (w *workshop) numbersIn(listing result) []int {
	w.Helper()
	var numbers []int
	for line := range strings.Lines(listing.stdout) {
		var row struct{ Number int }
		w.must(json.Unmarshal([]byte(line), &row))
		numbers = append(numbers, row.Number)
	}
	slices.Sort(numbers)
	return numbers
}

func (w *workshop) numbers() []int { return slices.Sorted(maps.Keys(w.snapshots)) }

// latest returns the highest number of a committed snapshot, or 0 if there is none.
func (w *workshop) latest() int { return slices.Max(append(w.numbers(), 0)) }

func (w *workshop) wantNumbers(got []int) {
	w.Helper()
	if !slices.Equal(got, w.numbers()) {
		w.Errorf("the archive has the snapshots %v, want %v", got, w.numbers())
	}
}

// wantUnpacked checks that dir holds the snapshot exactly.
func (w *workshop) wantUnpacked(dir string, number int) {
	w.Helper()
	want := w.snapshots[number]
	got := treetest.Read(w, dir)
	for _, name := range want.unstored {
		delete(got, name)
	}
	treetest.Equal(w, got, want.state)
	if w.Failed() {
		w.Fatalf("stopped after unpacking snapshot %d", number)
	}
}

// wantRestorable checks that today's program restores each committed snapshot exactly.
func (w *workshop) wantRestorable() {
	w.Helper()
	for _, number := range w.numbers() {
		w.wantRestores(number)
	}
}

func (w *workshop) wantRestores(number int) {
	w.Helper()
	dir := w.TempDir()
	unpacked := w.run(today, "unpack", "--snapshot", fmt.Sprint(number), archiveName, dir)
	w.wantSuccess(unpacked, w.warns || w.snapshots[number].warns)
	w.wantUnpacked(dir, number)
}
