package archive_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"filippo.io/age"

	"hzip/archive"
	"hzip/archive/internal/fsys"
	"hzip/archive/internal/treetest"
	"hzip/format"
)

func tryBackup(name, root string, options archive.BackupOptions) error {
	_, err := archive.Backup(ctx, name, []string{root + "/."}, options)
	return err
}

// backup returns by how much the archive grew.
func backup(t treetest.T, name, root string, options archive.BackupOptions) int64 {
	t.Helper()
	summary, err := archive.Backup(ctx, name, []string{root + "/."}, options)
	must(t, err)
	return summary.Written
}

func wantSnapshot(t treetest.T, dest string, data []byte, number int64, want treetest.State, identities ...age.Identity) {
	t.Helper()
	must(t, opener(byIndex).with(data, archive.OpenOptions{Snapshot: number, Identities: identities}, func(source archive.Source) error {
		_, err := archive.Unpack(ctx, source, dest, archive.UnpackOptions{})
		return err
	}))
	treetest.Equal(t, treetest.Read(t, dest), want)
}

func numbers(snapshots []archive.Snapshot) (list []int64) {
	for _, s := range snapshots {
		list = append(list, s.Number)
	}
	return list
}

func snapshotNumbers(t treetest.T, data []byte, identities ...age.Identity) []int64 {
	t.Helper()
	a, err := archive.Open(ctx, bytes.NewReader(data), int64(len(data)), archive.OpenOptions{Identities: identities})
	must(t, err)
	all, _ := a.Snapshots(ctx, archive.ReadOptions{}) // the callers check for damage themselves
	return numbers(all)
}

// settle waits until the files' stamps are old enough to be trusted.
func settle() { time.Sleep(150 * time.Millisecond) }

func countReads(t *testing.T, call func()) int64 {
	var reads atomic.Int64
	setFault(t, func(op fsys.Op) error {
		if op == fsys.OpRead {
			reads.Add(1)
		}
		return nil
	})
	call()
	fsys.Fault = nil
	return reads.Load()
}

func TestGrowth(t *testing.T) {
	count := 4000 / stride(8)
	big := noise(1, 8<<20)
	files := tree{"big": big}
	for i := range count {
		files[fmt.Sprintf("old/d%d/file%d", i/50, i)] = prose(uint64(i), 300)
	}
	root, name := files.Create(t, t.TempDir()), tempName(t)
	options := archive.BackupOptions{}
	settle()
	backup(t, name, root, options)
	step := func(what string, limit int64) {
		t.Helper()
		if grown := backup(t, name, root, options); grown > limit {
			t.Errorf("%s: the archive grew by %d bytes, want at most %d", what, grown, limit)
		}
	}
	if reads := countReads(t, func() { step("nothing changed", 4<<10) }); reads > 30 {
		t.Errorf("an unchanged backup made %d reads", reads)
	}
	options.Reread = true
	if reads := countReads(t, func() { step("read again", 4<<10) }); reads < int64(count) {
		t.Errorf("reading everything again made %d reads", reads)
	}
	options.Reread = false
	writeFile(t, filepath.Join(root, "big"), big[:3e6]+noise(2, 100)+big[3e6:])
	step("100 bytes inserted", 512<<10)
	must(t, os.Rename(filepath.Join(root, "old"), filepath.Join(root, "new")))
	step("a directory renamed", 256<<10)
	root = treetest.Files(t, root).Create(t, t.TempDir())
	step("the tree copied", 100*int64(count)+16<<10)
	wantSnapshot(t, t.TempDir(), readFile(t, name), 0, treetest.Read(t, root))
}

func TestChangeBehindTheSameSizeAndTime(t *testing.T) {
	for _, wait := range []func(){settle, func() {}} {
		root, name := tree{"file": "before"}.Create(t, t.TempDir()), tempName(t)
		path := filepath.Join(root, "file")
		must(t, os.Chtimes(path, time.Time{}, time.Unix(1e9, 1)))
		wait()
		backup(t, name, root, archive.BackupOptions{})
		writeFile(t, path, "after!")
		must(t, os.Chtimes(path, time.Time{}, time.Unix(1e9, 1)))
		backup(t, name, root, archive.BackupOptions{})
		wantSnapshot(t, t.TempDir(), readFile(t, name), 2, treetest.Read(t, root))
	}
}

func TestBackupOntoAPack(t *testing.T) {
	root, name := mixedTree().Create(t, t.TempDir()), tempName(t)
	first, packed := treetest.Read(t, root), pack(t, root, archive.PackOptions{})
	writeFile(t, name, packed)
	writeFile(t, filepath.Join(root, "added"), "new")
	if grown := backup(t, name, root, archive.BackupOptions{}); grown > 32<<10 {
		t.Errorf("the archive grew by %d bytes", grown)
	}
	data := readFile(t, name)
	if !bytes.HasPrefix(data, packed) {
		t.Error("committed bytes were rewritten")
	}
	wantSnapshot(t, t.TempDir(), data, 1, first)
	wantSnapshot(t, t.TempDir(), data, 2, treetest.Read(t, root))
	_, err := opener(byPipe).verify(data)
	wantError(t, err, archive.ErrNeedsSeek)
	must(t, opener(byPipe).with(data, archive.OpenOptions{Snapshot: 1}, func(source archive.Source) error {
		_, err := archive.Verify(ctx, source, archive.ReadOptions{})
		return err
	}))
	_, err = byIndex(data, archive.OpenOptions{Snapshot: 3})
	wantError(t, err, archive.ErrNoSnapshot)
}

// history is an archive of two snapshots.
type history struct {
	root, name string
	data       []byte
	firstEnd   int
	states     [2]treetest.State
}

func newHistory(t *testing.T, options archive.BackupOptions) *history {
	h := &history{root: smallTree().Create(t, t.TempDir()), name: tempName(t)}
	h.states[0], h.firstEnd = treetest.Read(t, h.root), int(backup(t, h.name, h.root, options))
	tree{"added": noise(7, 9000), "a.txt": "rewritten"}.Create(t, h.root)
	h.states[1] = treetest.Read(t, h.root)
	backup(t, h.name, h.root, options)
	h.data = readFile(t, h.name)
	return h
}

func TestBackupCutAnywhere(t *testing.T) {
	identity := newIdentity(t)
	sealed := archive.BackupOptions{Identities: []age.Identity{identity}}
	sealed.Recipients, sealed.Recovery = []age.Recipient{identity.Recipient()}, 5
	for _, options := range []archive.BackupOptions{{}, sealed} {
		h, random := newHistory(t, options), rand.New(rand.NewPCG(1, 2))
		cuts := []int{0, 3, format.PreambleSize}
		for _, frame := range framesOf(t, h.data) {
			cuts = append(cuts, int(frame.Offset), int(frame.Offset)+7, int(frame.Offset+1+random.Int64N(frame.End()-frame.Offset-1)))
		}
		for i := 0; i < len(cuts); i += stride(7) {
			cut := cuts[i]
			writeFile(t, h.name, h.data[:cut])
			if cut > h.firstEnd {
				wantSnapshot(t, t.TempDir(), h.data[:cut], 1, h.states[0], options.Identities...)
				if _, err := opener(byIndex).verify(h.data[:cut], options.Identities...); err == nil || isDamage(err) {
					t.Errorf("cut at %d: verify says %v, want a warning", cut, err)
				}
			}
			backup(t, h.name, h.root, options)
			data := readFile(t, h.name)
			if cut >= h.firstEnd && !bytes.HasPrefix(data, h.data[:h.firstEnd]) {
				t.Errorf("cut at %d: committed bytes were rewritten", cut)
			}
			wantSnapshot(t, t.TempDir(), data, 0, h.states[1], options.Identities...)
			_, err := opener(byIndex).verify(data, options.Identities...)
			must(t, err)
		}
	}
}

func TestBackupRefusesWhatIsNotItsOwn(t *testing.T) {
	root, name := smallTree().Create(t, t.TempDir()), tempName(t)
	packed := pack(t, root, archive.PackOptions{})
	for want, data := range map[error][]byte{archive.ErrNotArchive: []byte("my thesis"), archive.ErrTruncated: packed[:len(packed)/2]} {
		writeFile(t, name, data)
		wantError(t, tryBackup(name, root, archive.BackupOptions{}), want)
		wantList(t, readFile(t, name), data...)
	}
}

func TestVerifyReadsEachBlockOnce(t *testing.T) {
	big := noise(1, 6<<20)
	root, name := t.TempDir(), tempName(t)
	for i := range 5 {
		backup(t, name, tree{"big": big + fmt.Sprint(i)}.Create(t, root), archive.BackupOptions{})
	}
	m := &meter{data: readFile(t, name)}
	verdict, err := archive.Verify(ctx, m.open(t), archive.ReadOptions{})
	must(t, err)
	if verdict.Snapshots != 5 || m.bytes.Load() > int64(len(m.data))*3/2 {
		t.Errorf("checking %d snapshots read %d bytes of %d", verdict.Snapshots, m.bytes.Load(), len(m.data))
	}
}

func TestOneWriterAndAnyReaders(t *testing.T) {
	h := newHistory(t, archive.BackupOptions{})
	tree{"large": noise(1, 3*large)}.Create(t, h.root)
	var options archive.BackupOptions
	checks := 0
	options.Entry = func(header *archive.Header) {
		if header.Path != "large" {
			return
		}
		checks++
		wantError(t, tryBackup(h.name, h.root, archive.BackupOptions{}), archive.ErrLocked)
		_, err := archive.Prune(ctx, h.name, archive.PruneOptions{KeepLast: 1})
		wantError(t, err, archive.ErrLocked)
		_, err = archive.Create(h.name, archive.CreateOptions{Replace: true})
		wantError(t, err, archive.ErrLocked)
		a, err := archive.OpenFile(ctx, h.name, archive.OpenOptions{})
		must(t, err)
		verdict, err := archive.Verify(ctx, a, archive.ReadOptions{})
		must(t, err)
		must(t, a.Close())
		wantList(t, []int{verdict.Snapshots}, 2)
	}
	backup(t, h.name, h.root, options)
	wantList(t, []int{checks}, 1)
}
