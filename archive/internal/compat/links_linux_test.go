package compat

import (
	"os"
	"testing"
)

// Every release goes through a source that is a symlink. None records that, and 1.0 does not
// even record the source.
func TestSymlinkThatAReleaseWentThroughIsLeftAlone(t *testing.T) {
	needsReleases(t)
	forEach(t, releases(), func(t *testing.T, release program) {
		w := newWorkshop(t)
		w.must(os.Symlink(source, w.path("link")))
		wantLinkKept := func() {
			t.Helper()
			if r := w.run(today, "unpack", "--update", archiveName); r.exit != exitIncomplete {
				t.Errorf("the restore must warn: %v", r)
			}
			_, err := os.Readlink(w.path("link"))
			w.must(err)
		}
		w.succeed(release, "backup", "link", archiveName)
		wantLinkKept()

		w.must(os.WriteFile(w.path("added"), nil, 0o600))
		w.succeed(today, "add", "added", archiveName)
		wantLinkKept()
	})
}
