package remote

import (
	"fmt"
	"testing"

	"hzip/archive"
)

// There are enough small parts for the prune to join them.
func TestPruneKeepsTheCopiesOfAPageApart(t *testing.T) {
	t.Parallel()
	s := startDirectS3(t)
	u := s.newUser(t)
	root := t.TempDir()
	for i := range 10 {
		must(t, u.backup("a/", tree{fmt.Sprint(i): "text"}.Create(t, root)))
	}
	before := layoutOf(t, s)
	firstPart := before.partOf(before.catalog.Pages[0].Frames.Ref)
	_, err := archive.Prune(u.ctx, u.url("a/"), archive.PruneOptions{MaxUnused: archive.NoUnused, Remote: u})
	must(t, err)

	l := layoutOf(t, s)
	copies := l.catalog.Pages[0].Frames.Refs()
	if l.partOf(copies[0]) == firstPart {
		t.Fatal("the prune has not moved the page")
	}
	if l.partOf(copies[0]) == l.partOf(copies[1]) {
		t.Errorf("both copies lie in %s", l.partOf(copies[0]))
	}
}
