package archive_test

import (
	"os"
	"slices"
	"strings"
	"testing"

	"hzip/archive"
	"hzip/archive/internal/treetest"
	"hzip/format"
)

// followed writes paths and contents in turn, as a tar that has been appended to holds
// them. The content "=> x" makes a hard link.
func followed(t *testing.T, pairs ...string) []byte {
	var headers []archive.Header
	for pair := range slices.Chunk(pairs, 2) {
		h := archive.Header{Path: pair[0], Link: pair[1], UID: uint32(os.Getuid()), GID: uint32(os.Getgid())}
		if target, ok := strings.CutPrefix(pair[1], "=> "); ok {
			h.Type, h.Link = archive.TypeHardlink, target
		}
		headers = append(headers, h)
	}
	return craft(t, nil, headers...)
}

func TestLinkMeansTheLatestVersionEvenIfThatIsLeftOut(t *testing.T) {
	data := followed(t, "a", "old", "d/1", "=> a", "a", "new", "d/2", "=> a")
	for _, options := range []archive.UnpackOptions{{Selection: archive.Selection{Paths: []string{"d"}}, Strip: 1}, {Strip: 1}} {
		dest := t.TempDir()
		must(t, opener(byIndex).unpack(data, dest, options))
		treetest.Equal(t, treetest.Files(t, dest), tree{"1": "old", "2": "new"})
	}
}

func TestCatOfARepeatedName(t *testing.T) {
	cat := func(open opener) (string, error) {
		var out strings.Builder
		err := open.with(followed(t, "a", "old", "a", "new"), archive.OpenOptions{}, func(source archive.Source) error {
			_, err := archive.Cat(ctx, &out, source, []string{"a"}, archive.ReadOptions{})
			return err
		})
		return out.String(), err
	}
	got, err := cat(byIndex)
	must(t, err)
	wantList(t, []string{got}, "new")
	_, err = cat(byPipe)
	wantError(t, err, archive.ErrIncomplete, archive.ErrNeedsSeek)
}

func TestLinkToItselfAfterTheFile(t *testing.T) {
	data := followed(t, "a", "data", "b", "=> a", "a", "=> a")
	eachWay(t, func(t *testing.T, open opener) {
		dest := t.TempDir()
		must(t, open.unpack(data, dest, archive.UnpackOptions{}))
		state := treetest.Read(t, dest)
		wantList(t, []string{state["b"]}, state["a"])
	})
}

func TestIntactVersionFollowsADamagedOne(t *testing.T) {
	data, dest := followed(t, "a", "old", "a", noise(1, 2*large), "b", "=> a", "a", "newest"), t.TempDir()
	broken := flipped(data, middleOf(framesOf(t, data, format.FrameBlock)[1]))
	wantError(t, opener(byIndex).unpack(broken, dest, archive.UnpackOptions{}), archive.ErrDamaged)
	treetest.Equal(t, treetest.Files(t, dest), tree{"a": "newest"})
}

func TestLinkToAFileThatFailedIsNoDamage(t *testing.T) {
	data := followed(t, "a", "data", "m", noise(1, 3*large), "z", "=> a")
	eachWay(t, func(t *testing.T, open opener) {
		var problems heard
		options := problems.unpacking()
		options.Overwrite, options.Threads = true, 1
		wantError(t, open.unpack(data, tree{"a/in the way": ""}.Create(t, t.TempDir()), options), archive.ErrIncomplete)
		wantList(t, problems.paths(archive.Warning), "a", "z")
	})
}
