package format

import (
	"bytes"
	"encoding/binary"
	"errors"
	"reflect"
	"runtime"
	"slices"
	"testing"
)

var (
	someRef      = Ref{Offset: 24, Length: 9, Sum: 0x1122334455667788}
	someManifest = Manifest{
		Features: Deduplicated, Number: 2, Time: Time{-3, 4}, Start: 500, Offset: 900,
		Totals: Totals{3, 2, 1 << 40}, Catalog: Twin{someRef, 70}, Previous: Twin{someRef, 300},
	}
	someCatalog = Catalog{
		ContentEnd: 100, Pages: []PageRow{{"a/b", "a", "a/c", 3, Twin{someRef, 0}}, {"d", "d", "d", 1, Twin{someRef, 99}}},
		BlockTables: []TableRow{{Span{0, 100}, 2, someRef}}, ChunkTables: []TableRow{{Span{5, 9}, 1, someRef}}, Bad: []Span{{1, 2}, {8, 1}},
	}
)

// remarshal parses a payload and marshals it again. Each kind of payload has one.
type remarshal func([]byte) ([]byte, error)

func through[T any](parse func([]byte) (T, error), marshal func(T) []byte) remarshal {
	return func(data []byte) ([]byte, error) {
		value, err := parse(data)
		if err != nil {
			return nil, err
		}
		again := marshal(value)
		if same, err := parse(again); err != nil || !reflect.DeepEqual(same, value) {
			return nil, errors.Join(errors.New("marshaling changes the value"), err)
		}
		return again, nil
	}
}

type codedBlock struct {
	Block
	coded []byte
}

var payloads = map[string]struct {
	remarshal
	sample []byte
}{
	"preamble":     {through(ParsePreamble, func(f Features) []byte { return AppendPreamble(nil, f) }), AppendPreamble(nil, Encrypted)},
	"frame":        {through(ParseFrame, marshalFrame), marshalFrame(Frame{Ref: someRef, Type: FrameIndex, Flags: Sealed, Recovery: 500})},
	"manifest":     {through(ParseManifest, func(m *Manifest) []byte { return m.Append(nil) }), someManifest.Append(nil)},
	"catalog":      {through(ParseCatalog, marshalCatalog), marshalCatalog(&someCatalog)},
	"record":       {through(ParseRecord, func(r *Record) []byte { return r.Append(nil) }), someRecord().Append(nil)},
	"part's label": {through(ParsePartLabel, func(l *PartLabel) []byte { return l.Append(nil) }), someLabel().Append(nil)},
	"root":         {through(ParseRoot, func(r *Root) []byte { return r.Append(nil) }), someRoot().Append(nil)},
	"provenance":   {through(ParseManifest, func(m *Manifest) []byte { return m.Append(nil) }), manifestWithProvenance().Append(nil)},
	"removed list": {
		through(ParseSnapshotIDs, func(ids []SnapshotID) []byte { return AppendSnapshotIDs(nil, ids) }),
		AppendSnapshotIDs(nil, someRemoved().IDs),
	},
	"snapshot list": {
		through(parseSomeList, func(rows []Listed) []byte { return AppendSnapshotList(nil, rows) }),
		AppendSnapshotList(nil, listed(1, 2, 5)),
	},
	"block table": {
		through(ParseBlockTable, func(rows []BlockRow) []byte { return AppendBlockTable(nil, rows) }),
		AppendBlockTable(nil, []BlockRow{{Span: Span{0, 5}, Frame: someRef}, {Span: Span{9, MaxBlockSize}, Frame: someRef, Blank: 7}}),
	},
	"chunk table": {
		through(parseChunkTable, func(rows []ChunkRow) []byte { return AppendChunkTable(nil, rows) }),
		AppendChunkTable(nil, []ChunkRow{{ChunkID{1, 2}, Span{3, 4}, 5}}),
	},
	"block": {
		through(func(data []byte) (codedBlock, error) {
			lead, coded, err := ParseBlock(data)
			return codedBlock{lead, coded}, err
		}, func(b codedBlock) []byte { return append(b.Append(nil), b.coded...) }),
		append(Block{Span{7, 9}, []Hole{{0, 5}, {8, 1 << 50}}}.Append(nil), "coded"...),
	},
	"sections": {
		through(func(data []byte) ([]Section, error) {
			sections, _, err := ParseSections(data)
			return sections, err
		}, func(sections []Section) (data []byte) {
			for _, s := range sections {
				data = AppendSection(data, s)
			}
			return data
		}),
		AppendSection(AppendSection(nil, Section{MaxBlockSize, []byte("first")}), Section{3, []byte("last")}),
	},
	"page": {
		through(func(data []byte) (*Page, error) { return ParsePage(data, "") }, func(p *Page) []byte { return marshalPage(p.Ordinal, p.Entries...) }),
		marshalPage(3,
			Entry{Path: "a", Type: TypeDir, Mode: 0o755, Owner: Owner{1, 2, "u", "g"}, Xattrs: []Xattr{{"n", "v"}}},
			Entry{Path: "a/f", Size: 90, Sum: 5, Mtime: Time{9, 9}, Stamp: Stamp{4, 4}, Extents: []Extent{{5, Span{70, 8}}}},
			Entry{Path: "a/l", Type: TypeHardlink, Link: "a/f"}, Entry{Path: "b", Type: TypeChar, Major: 1, Minor: 3}),
	},
}

func marshalFrame(f Frame) []byte {
	header := make([]byte, FrameHeaderSize)
	f.Put(header)
	return header
}

func marshalCatalog(c *Catalog) []byte {
	data, _ := c.Append(nil) // without data the comparison fails
	return data
}

func TestSamplesRoundTrip(t *testing.T) {
	for name, p := range payloads {
		if again, err := p.remarshal(p.sample); err != nil || !bytes.Equal(again, p.sample) {
			t.Errorf("%s: got %x, %v; want %x", name, again, err, p.sample)
		}
	}
}

func isRefusal(err error) bool {
	return slices.ContainsFunc([]error{ErrDamaged, ErrTruncated, ErrNewer, ErrNotArchive}, func(class error) bool { return errors.Is(err, class) })
}

func FuzzParse(f *testing.F) {
	for _, p := range payloads {
		f.Add(p.sample)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for name, p := range payloads {
			if _, err := p.remarshal(data); err != nil && !isRefusal(err) {
				t.Errorf("%s: %v", name, err)
			}
		}
	})
}

func TestAbsurdNumbersAllocateNothing(t *testing.T) {
	for name, p := range payloads {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for at := range p.sample {
			for _, number := range []uint64{1 << 19, 1 << 31, 1<<63 - 1, 1<<64 - 1} {
				data := slices.Concat(p.sample[:at], binary.AppendUvarint(nil, number), p.sample[at+1:])
				if _, err := p.remarshal(data); err != nil && !isRefusal(err) {
					t.Errorf("%s with %d at %d: %v", name, number, at, err)
				}
			}
		}
		runtime.ReadMemStats(&after)
		if after.TotalAlloc-before.TotalAlloc > 4<<20 {
			t.Errorf("parsing a %s allocated %d bytes", name, after.TotalAlloc-before.TotalAlloc)
		}
	}
}

func TestEveryByteOfAHeaderIsChecked(t *testing.T) {
	for _, name := range []string{"preamble", "frame"} {
		p := payloads[name]
		for at := range p.sample {
			changed := bytes.Clone(p.sample)
			changed[at] ^= 1
			if _, err := p.remarshal(changed); !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrNotArchive) {
				t.Errorf("a flip at %d of a %s gives %v", at, name, err)
			}
			if _, err := p.remarshal(p.sample[:max(at, 1)]); !errors.Is(err, ErrTruncated) {
				t.Errorf("a cut at %d of a %s gives %v", at, name, err)
			}
		}
	}
}

func TestWhatLaterWritersMayAdd(t *testing.T) {
	withField := func(tag byte) []byte {
		data := someManifest.Append(nil)
		return append(data[:len(data)-1], 1, tag, 2, 'h', 'i')
	}
	for _, c := range []struct {
		name, payload string
		data          []byte
		want          error
	}{
		{"required feature", "preamble", AppendPreamble(nil, 1<<15), ErrNewer},
		{"optional feature", "preamble", AppendPreamble(nil, 1<<31), nil},
		{"required frame", "frame", marshalFrame(Frame{Ref: someRef, Type: 99}), ErrNewer},
		{"skippable frame", "frame", marshalFrame(Frame{Ref: someRef, Type: 99, Flags: Skippable}), nil},
		{"frame flag", "frame", marshalFrame(Frame{Ref: someRef, Type: FrameBlock, Flags: 4}), ErrNewer},
		{"odd field", "manifest", withField(3), ErrNewer},
		{"even field", "manifest", withField(4), nil},
		{"entry type", "page", marshalPage(0, Entry{Path: "a", Type: 7}), ErrNewer},
	} {
		if _, err := payloads[c.payload].remarshal(c.data); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", c.name, err, c.want)
		}
	}
}
