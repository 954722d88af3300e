package archive_test

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/fstest"

	"golang.org/x/sync/errgroup"

	"hzip/archive"
	"hzip/archive/internal/forge"
	"hzip/format"
)

func openFS(t *testing.T, data []byte) *archive.Archive { return (&meter{data: data}).open(t) }

func TestFS(t *testing.T) {
	files := smallTree()
	files["dir!"], files["dir/sub/deep"], files["to-dir"] = "sorts between a directory and its content", "deep", "-> dir"
	must(t, fstest.TestFS(openFS(t, packTree(t, files, archive.WriteOptions{})), "a.txt", "dir/b.bin", "dir/same", "dir/link", "hollow", "dir!"))
	unsorted := craft(t, nil, archive.Header{Path: "z/y/x", Link: "1"}, archive.Header{Path: "a", Link: "old"}, archive.Header{Path: "a", Link: "new"})
	a := openFS(t, unsorted)
	must(t, fstest.TestFS(a, "z/y/x", "z/y", "a"))
	if got, err := fs.ReadFile(a, "a"); string(got) != "new" {
		t.Errorf("of two entries with one name, got %q, %v", got, err)
	}
}

func TestFSFollowsLinksOnlyInside(t *testing.T) {
	a := openFS(t, packTree(t, tree{
		"dir/file": "content", "dir/up": "-> ../dir/./file", "to-dir": "-> dir/", "out": "-> ../dir/file", "absolute": "-> /dir/file", "loop": "-> loop",
	}, archive.WriteOptions{}))
	for _, name := range []string{"to-dir/file", "to-dir/up", "dir/up"} {
		if got, err := fs.ReadFile(a, name); string(got) != "content" {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	for _, name := range []string{"out", "absolute", "dir/file/below", "nothing"} {
		_, err := a.Open(name)
		wantError(t, err, fs.ErrNotExist)
	}
	_, err := a.Open("loop")
	wantText(t, err, "too many levels")
}

func TestFSIsSafeForConcurrentUse(t *testing.T) {
	content, headers := tree{}, make([]archive.Header, 10000/stride(4))
	for i := range headers {
		headers[i].Path = fmt.Sprintf("d/%05d", i)
		content[headers[i].Path] = noise(uint64(i), 2500)
	}
	a := openFS(t, craft(t, content, headers...))
	var readers errgroup.Group
	for start := range 8 {
		readers.Go(func() error {
			for i := start; i < len(headers); i += 37 {
				name := headers[(i+start*1300)%len(headers)].Path
				if got, err := fs.ReadFile(a, name); string(got) != content[name] {
					return errors.Join(fmt.Errorf("%s has other content", name), err)
				}
			}
			return nil
		})
	}
	must(t, readers.Wait())
	if children, err := fs.ReadDir(a, "d"); len(children) != len(headers) {
		t.Errorf("the directory has %d children, %v", len(children), err)
	}
}

func TestFSServesRanges(t *testing.T) {
	content := noise(1, 3*large)
	data := packTree(t, tree{"video": content}, archive.WriteOptions{})
	request, response := httptest.NewRequest(http.MethodGet, "/video", nil), httptest.NewRecorder()
	request.Header.Set("Range", "bytes=2000000-2199999")
	http.FileServerFS(openFS(t, data)).ServeHTTP(response, request)
	if response.Code != http.StatusPartialContent || response.Body.String() != content[2000000:2200000] {
		t.Errorf("got status %d and %d bytes", response.Code, response.Body.Len())
	}
	file, err := openFS(t, flipped(data, middleOf(framesOf(t, data, format.FrameBlock)[1]))).Open("video")
	must(t, err)
	got, err := io.ReadAll(file)
	wantError(t, err, archive.ErrDamaged)
	if string(got) != content[:len(got)] {
		t.Error("wrong bytes were read")
	}
}

func TestFSRefusesAnIncompleteFile(t *testing.T) {
	_, err := openFS(t, forge.Archive{Entries: []format.Entry{{Path: "a", Status: format.Incomplete}}}.Bytes()).Open("a")
	wantText(t, err, "incomplete")
}
