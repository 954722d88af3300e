package compat

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

// kind is one way of making an archive, which any program can follow that is new enough.
type kind struct {
	name  string
	write func(w *workshop, p program)
	// since is the first release that writes the kind, or empty if every release does.
	since program
	// stillFormat1 means that release 1.0 must read today's archive, and may not refuse it.
	stillFormat1 bool
	// plainlyNewer means that each reader of release 1.0 must refuse today's archive as too new.
	plainlyNewer bool
}

// kinds returns each kind of archive that one program writes. A new way of writing belongs here.
func kinds() []kind {
	return slices.Concat(layoutKinds(), codingKinds(), since(release11, laterFileKinds()), since(release11, folderKinds()))
}

func since(first program, kinds []kind) []kind {
	for i := range kinds {
		kinds[i].since = first
	}
	return kinds
}

func layoutKinds() []kind {
	return []kind{
		{name: "pack", write: packed(), plainlyNewer: true},
		{name: "backups", write: backedUp(2)},
		{name: "pack then backup", write: packThenBackUp()},
		{name: "fast pack then backup", write: packThenBackUp(fast)},
		{name: "pruned", write: pruned},
		{name: "converted from tar", write: converted(), plainlyNewer: true},
		{name: "converted fast from tar", write: converted(fast), stillFormat1: true},
		{name: "pack with parity", write: packed("--recovery", "5%"), plainlyNewer: true},
		{name: "fast pack with parity", write: packed(fast, "--recovery", "5%"), stillFormat1: true},
		{name: "backups with parity", write: backedUp(2, "--recovery", "5%")},
		{name: "fast pack with ACLs", write: after(setACLs, packed(fast)), stillFormat1: true},
		{name: "backup with ACLs", write: after(setACLs, backedUp(1))},
		{name: "pack with an age key", write: after(useAgeKey, packed())},
		{name: "backups with an age key", write: after(useAgeKey, backedUp(2))},
		{name: "pruned with an age key", write: after(useAgeKey, pruned)},
		{name: "backup with an SSH key", write: after(useSSHKey, backedUp(1))},
		{name: "emptied source", write: emptiedSource},
		{name: "unreadable file", write: unreadableFile},
	}
}

// codings are the ways of coding data, apart from the default that the other kinds have.
var codings = []string{
	fast, "--level 2", "--level 3", "--level 4",
	"--codec huffman", "--codec lzw", "--codec lzw --level 4", "--codec zstd", "--codec raw",
}

func codingKinds() []kind {
	all := []kind{{name: "a backup in each coding", write: backedUpInEachCoding}}
	for _, coding := range codings {
		// A level alone takes out repeats or changes calls, which release 1.0 cannot undo.
		isNewer := strings.HasPrefix(coding, "--level")
		all = append(all, kind{name: "pack " + coding, write: packed(strings.Fields(coding)...), stillFormat1: !isNewer, plainlyNewer: isNewer})
	}
	return all
}

// laterFileKinds are the single files that release 1.0 cannot write.
func laterFileKinds() []kind {
	return []kind{
		{name: "pack --level 5", write: packed("--level", "5"), plainlyNewer: true},
		{name: "pack --codec bwt", write: packed("--codec", "bwt"), plainlyNewer: true},
		{name: "backups at level 5", write: backedUp(2, "--level", "5")},
		{name: "fast pack with an unlisted directory", write: after(addCache, packed(fast, "--exclude-caches")), stillFormat1: true},
		{name: "pack then add", write: packThenAdd},
		{name: "pruned with --exclude", write: excluded},
		{name: "copied", write: copied},
		{name: "pack with a key list", write: withKeyList(packed())},
		{name: "backups with a key list", write: withKeyList(backedUp(2))},
	}
}

func folderKinds() []kind {
	return []kind{
		{name: "folder", write: after(useFolder, backedUp(2))},
		{name: "folder with an age key", write: after(useFolder, after(useAgeKey, backedUp(2)))},
		{name: "folder with a key list", write: after(useFolder, withKeyList(backedUp(1)))},
		{name: "folder with parity", write: after(useFolder, backedUp(2, "--recovery", "5%"))},
		{name: "folder at level 5", write: after(useFolder, backedUp(1, "--level", "5"))},
		{name: "pruned folder", write: after(useFolder, pruned)},
		{name: "packed folder", write: after(useFolder, packed())},
		{name: "copied folder", write: after(useFolder, copied)},
	}
}

func useFolder(w *workshop) { w.isFolder = true }

// addCache makes a cache directory that holds only its tag, so that nothing is left out.
func addCache(w *workshop) {
	w.must(os.Mkdir(w.path(source+"/cache"), 0o755))
	w.write(source+"/cache/CACHEDIR.TAG", []byte("Signature: 8a477f597d28d172789f06886806bc55"))
}

func backedUpInEachCoding(w *workshop, p program) {
	for _, coding := range codings {
		backedUp(1, strings.Fields(coding)...)(w, p)
	}
}

func after(prepare func(*workshop), write func(*workshop, program)) func(*workshop, program) {
	return func(w *workshop, p program) {
		prepare(w)
		write(w, p)
	}
}

func packed(flags ...string) func(*workshop, program) {
	return func(w *workshop, p program) { w.pack(p, flags...) }
}

func backedUp(times int, flags ...string) func(*workshop, program) {
	return func(w *workshop, p program) {
		for range times {
			w.edit()
			w.backUp(p, flags...)
		}
	}
}

func packThenBackUp(packFlags ...string) func(*workshop, program) {
	return func(w *workshop, p program) {
		w.pack(p, packFlags...)
		backedUp(1)(w, p)
	}
}

func pruned(w *workshop, p program) {
	backedUp(3)(w, p)
	w.prune(p, "--keep-last", "2")
	w.wantNumbers([]int{2, 3})
}

func packThenAdd(w *workshop, p program) {
	w.pack(p)
	w.add(p)
}

func excluded(w *workshop, p program) {
	backedUp(2)(w, p)
	w.prune(p, "--exclude", basesEntry)
	w.forgetEntry(basesEntry)
}

func copied(w *workshop, p program) {
	backedUp(2)(w, p)
	w.must(os.Rename(w.path(archiveName), w.path("original")))
	w.succeed(p, "copy", "original", w.archive())
}

func converted(flags ...string) func(*workshop, program) {
	return func(w *workshop, p program) {
		tar := exec.Command("tar", "--format=pax", "-cf", w.path("a.tar"), "-C", w.path(sourceRoot), "s")
		if output, err := tar.CombinedOutput(); err != nil {
			w.Fatalf("tar: %v\n%s", err, output)
		}
		w.succeed(p, append([]string{"convert", "a.tar", archiveName}, flags...)...)
		w.snapshots[1] = w.sourceNow()
	}
}

// emptiedSource ends with a snapshot that was taken while the source's disk was away.
func emptiedSource(w *workshop, p program) {
	w.backUp(p)
	w.must(os.Rename(w.path(source), w.path("away")))
	w.must(os.Mkdir(w.path(source), 0o755))
	w.backUp(p)
	w.must(os.Remove(w.path(source)))
	w.must(os.Rename(w.path("away"), w.path(source)))
}

// unreadableFile has one snapshot, which lacks a file that could not be read.
func unreadableFile(w *workshop, p program) {
	const nobody = 65534
	if os.Geteuid() == 0 { // root can read anything
		w.must(os.Chmod(filepath.Dir(w.dir), 0o755))
		w.must(os.Chown(w.dir, nobody, nobody))
		w.user = &syscall.Credential{Uid: nobody, Gid: nobody}
	}
	const secret = source + "/secret"
	w.write(secret, []byte("unreadable"))
	want := w.sourceNow()
	delete(want.state, "s/secret")

	w.must(os.Chmod(w.path(secret), 0))
	w.warns = true
	w.backUpAfter(24*time.Hour, want, p)
	w.must(os.Chmod(w.path(secret), 0o644))
	w.user = nil
}

// setACLs gives access to accounts that have names, and to one that has none.
func setACLs(w *workshop) {
	for name, acl := range map[string]string{
		"bases": "user:daemon:rw,group:daemon:r,user:54321:r",
		"dir":   "user:daemon:rx,default:group:daemon:rx",
	} {
		if output, err := exec.Command("setfacl", "-m", acl, w.path(source+"/"+name)).CombinedOutput(); err != nil {
			w.Fatalf("setfacl, of the package acl: %v\n%s", err, output)
		}
	}
}
