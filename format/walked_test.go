package format

import (
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func storedWalk(t *testing.T, walk *Walk) *Walk {
	t.Helper()
	data, err := (&Catalog{Walk: walk, Gaps: []Gap{{Path: "s/locked"}}}).Append(nil)
	if err != nil {
		t.Fatal(err)
	}
	catalog, err := ParseCatalog(data)
	if err != nil {
		t.Fatal(err)
	}
	return catalog.Walk
}

func fullWalk() *Walk {
	return &Walk{
		Sources: []WalkSource{
			{Stored: "s", Base: "s", Dir: "/home/s", RealDir: "/disk/s", Exclude: []string{"*.iso", "!/keep.iso"}},
			{Stored: "t", Kind: ListedDir, Exclude: []string{"*.iso", "!/keep.iso"}},
			{Stored: "u", Kind: OtherSource},
		},
		IgnoreFiles:   []IgnoreFile{{Dir: "s", Prefix: "src/s/", Afresh: true, Rules: []string{"build/"}}},
		ExcludeCaches: true,
		Omitted:       []string{"s/a.hz"},
		RemovedPaths:  []PathDigest{DigestPath("s/key")},
		Links:         []string{"s"},
		Top: &Entry{
			Type: TypeDir, Mode: 0o2750, Owner: Owner{UID: 1, GID: 2, User: "ann", Group: "staff"}, Mtime: Time{Sec: -5, Nsec: 7},
			Xattrs: []Xattr{{"user.a", "b"}}, Accounts: []Account{{ID: 3, Name: "bob"}},
		},
	}
}

func TestWalkRoundTrips(t *testing.T) {
	if got := storedWalk(t, fullWalk()); !reflect.DeepEqual(got, fullWalk()) {
		t.Errorf("got %+v", got)
	}
	if got := storedWalk(t, &Walk{}); got != nil {
		t.Errorf("a walk that says nothing is stored as %+v", got)
	}
}

func TestWalkOverALimitSaysWhatIsLost(t *testing.T) {
	tooMany := slices.Repeat([]string{"x"}, MaxWalkRows+1)
	tooLong := []string{strings.Repeat("x", MaxWalkSize)}
	for _, list := range [][]string{tooMany, tooLong} {
		if got := storedWalk(t, &Walk{Links: list, Omitted: []string{"a"}}); !got.LinksLost || got.RulesLost || len(got.Omitted) != 1 {
			t.Errorf("with too many links: lost links %t, lost rules %t", got.LinksLost, got.RulesLost)
		}
		if got := storedWalk(t, &Walk{Omitted: list}); !got.RulesLost {
			t.Error("paths were dropped without a mark")
		}
	}
	top := &Entry{Type: TypeDir, Mode: 0o770, Xattrs: []Xattr{{"user.a", tooLong[0]}}}
	if got := storedWalk(t, &Walk{Top: top}).Top; got.Mode != 0o700 || got.Xattrs != nil {
		t.Errorf("a top directory that lost its xattrs has the mode %o", got.Mode)
	}
}

func TestWalkThatIsCutShortIsDamage(t *testing.T) {
	var writer walkWriter
	writer.walk(fullWalk())
	for n := range writer.out {
		c := cursor{rest: writer.out[:n]}
		c.walk()
		if err := c.finish(); !errors.Is(err, ErrDamaged) {
			t.Fatalf("the first %d bytes give %v", n, err)
		}
	}
}
