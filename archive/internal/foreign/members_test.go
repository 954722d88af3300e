package foreign

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"hzip/archive/internal/problem"
	"hzip/format"
)

// member is an entry with its data, in which the extents' spans lie.
type member struct {
	format.Entry
	data []byte
}

func file(path, content string) member {
	m := member{Entry: format.Entry{Path: path, Mode: 0o644, Mtime: format.Time{Sec: 1e9}, Size: int64(len(content))}}
	m.add(0, []byte(content))
	return m
}

func (m *member) add(offset int64, p []byte) {
	if len(p) > 0 {
		m.AddExtent(offset, format.Span{Start: int64(len(m.data)), Length: int64(len(p))})
		m.data = append(m.data, p...)
	}
}

// String describes the member alike whether its zeros are holes or data.
func (m member) String() string {
	var content uint64
	for _, x := range m.Extents {
		for i, c := range m.data[x.Start:x.End()] {
			if c != 0 {
				content = (content ^ uint64(x.Offset+int64(i))<<8 ^ uint64(c)) * 0x100000001b3
			}
		}
	}
	return fmt.Sprintf("%q type %d status %d mode %o owner %#v time %v size %d content %x link %q device %d,%d xattrs %q",
		m.Path, m.Type, m.Status, m.Mode, m.Owner, m.Mtime, m.Size, content, m.Link, m.Major, m.Minor, m.Xattrs)
}

func sameMembers(t *testing.T, got, want []member) {
	t.Helper()
	if len(got) != len(want) {
		t.Errorf("got %d members, want %d:\n%v", len(got), len(want), got)
		return
	}
	for i := range got {
		if got[i].String() != want[i].String() {
			t.Errorf("\n got %v\nwant %v", got[i], want[i])
		}
	}
}

// recorder is a Sink that keeps members, and fails if its contract is broken.
type recorder struct {
	members      []member
	open, sparse bool
	at, taken    int64
}

var (
	errContract = errors.New("the sink's contract was broken")
	errSinkFull = errors.New("the sink is full")
)

func contract(kept bool) error {
	if !kept {
		return errContract
	}
	return nil
}

func (r *recorder) last() *member { return &r.members[len(r.members)-1] }

func (r *recorder) Begin(e *format.Entry, sparse bool) error {
	err := contract(!r.open && e.Check() == nil && e.Size >= 0 && e.Mode <= 0o7777 && e.Mtime.Nsec >= 0 && e.Mtime.Nsec < 1e9)
	r.members, r.open, r.sparse, r.at = append(r.members, member{Entry: *e}), true, sparse, 0
	return err
}

func (r *recorder) Write(p []byte) (int, error) {
	r.taken += int64(len(p))
	if r.taken > 16<<20 {
		return 0, errSinkFull
	}
	r.last().add(r.at, p)
	r.at += int64(len(p))
	return len(p), contract(r.open && r.at <= r.last().Size)
}

func (r *recorder) Hole(n int64) error {
	r.at += n
	return contract(r.open && r.sparse && n > 0 && r.at <= r.last().Size)
}

func (r *recorder) End(status format.Status) error {
	err := contract(r.open && (status == format.Incomplete || r.at == r.last().Size))
	r.open, r.last().Status = false, status
	return err
}

// journal is a Log that keeps its lines.
type journal struct {
	problem.Log
	lines []string
}

func newJournal() *journal {
	j := new(journal)
	j.Report = func(severity problem.Severity, path string, err error) {
		j.lines = append(j.lines, fmt.Sprintf("%s %v", []string{"notice", "warning", "damage"}[severity], problem.At(path, err)))
	}
	return j
}

// expect checks that the lines start as given.
func (j *journal) expect(t *testing.T, starts ...string) {
	t.Helper()
	if !slices.EqualFunc(j.lines, starts, strings.HasPrefix) {
		t.Errorf("logged %q, want %q", j.lines, starts)
	}
}

type imported struct {
	recorder
	log    *journal
	rooted bool
	err    error
}

func importFrom(r io.Reader) *imported {
	im := &imported{log: newJournal()}
	top, err := Import(context.Background(), r, Options{}, &im.recorder, &im.log.Log)
	im.rooted = top != nil
	im.err = err
	return im
}

func asFile(archive []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(archive), 0, int64(len(archive)))
}

func importBytes(archive []byte) *imported { return importFrom(asFile(archive)) }

func mustImport(t *testing.T, archive []byte) *imported {
	t.Helper()
	im := importBytes(archive)
	must(t, im.err)
	return im
}

func exportTo(w io.Writer, kind Kind, log *problem.Log, members []member) error {
	x, err := NewExporter(w, kind, log)
	if err != nil {
		return err
	}
	for _, m := range members {
		if err := x.Begin(&m.Entry); err != nil {
			return err
		}
		for _, extent := range m.Extents {
			offset := extent.Offset
			for piece := range slices.Chunk(m.data[extent.Start:extent.End()], 1000) {
				if _, err := x.WriteAt(piece, offset); err != nil {
					return err
				}
				offset += int64(len(piece))
			}
		}
		if err := x.End(); err != nil {
			return err
		}
	}
	return x.Close()
}

func export(t testing.TB, kind Kind, members ...member) ([]byte, *journal) {
	t.Helper()
	var out bytes.Buffer
	log := newJournal()
	must(t, exportTo(&out, kind, &log.Log, members))
	return out.Bytes(), log
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
