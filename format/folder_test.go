package format

import (
	"errors"
	"reflect"
	"slices"
	"testing"
)

func somePart() Part {
	return Part{Name: PartName{3, 1 << 63}, Size: 400, Sum: 77, Stretches: []Span{{500, 100}, {24, 40}}}
}

func someRecord() *Record {
	head := Part{Name: PartName{1, 5}, Size: 200}
	return &Record{Folder: FolderID{1, 2}, Generation: 4, End: 600, Head: []byte("head"), Root: []byte("root"), Parts: []Part{head, somePart()}}
}

func someLabel() *PartLabel {
	part := somePart()
	part.Size = 0
	return &PartLabel{Folder: FolderID{1, 2}, Part: part, Head: []byte{}, Root: []byte("root")}
}

// listed returns a row of a snapshot list for each number.
func listed(numbers ...int64) (rows []Listed) {
	for _, number := range numbers {
		m := &Manifest{
			Features: Deduplicated | Format2, Number: number, Offset: 100 * number, Catalog: Twin{someRef, 70},
			Run: &Run{Supersedes: true, Labels: Labels{Host: "host"}},
		}
		rows = append(rows, Listed{Frame: Ref{Offset: m.Offset, Length: 50, Sum: 6}, Manifest: m})
	}
	return rows
}

func someRoot() *Root {
	return &Root{
		Numbers: []Span{{2, 1}, {5, 3}}, Highest: 9, Lists: []TableRow{NewListRow(listed(1, 2, 5), someRef)}, Recent: listed(6, 7),
		Recovery: 500, ContentEnd: 1 << 40, Current: Twin{someRef, 70}, Moved: Twin{someRef, 90}, Stale: true,
	}
}

// parseSomeList parses the list that someRoot refers to.
func parseSomeList(data []byte) ([]Listed, error) { return someRoot().Lists[0].ParseSnapshots(data) }

func expectParsed[T any](t *testing.T, parse func([]byte) (T, error), data []byte, want T) {
	t.Helper()
	if got, err := parse(data); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestFolderPayloadsKeepTheirValues(t *testing.T) {
	expectParsed(t, ParseRecord, someRecord().Append(nil), someRecord())
	expectParsed(t, ParsePartLabel, someLabel().Append(nil), someLabel())
	expectParsed(t, ParseRoot, someRoot().Append(nil), someRoot())
	expectParsed(t, ParseRoot, new(Root).Append(nil), new(Root))
	expectParsed(t, parseSomeList, AppendSnapshotList(nil, listed(1, 2, 5)), listed(1, 2, 5))
	rows := []BlockRow{{Span: Span{0, 5}, Frame: someRef}, {Span: Span{9, 8}, Frame: someRef, Blank: 7}}
	expectParsed(t, ParseBlockTable, AppendBlockTable(nil, rows), rows)
}

func TestLineageKeepsItsValues(t *testing.T) {
	ancestry := Ancestry{}.With(1, 7).With(3, 8).With(4, 8)
	dropped := []PartName{{2, 1 << 63}}
	record := someRecord()
	record.Lineage = &Lineage{Ancestry: ancestry, Dropped: dropped, Lost: 9}
	expectParsed(t, ParseRecord, record.Append(nil), record)
	label := someLabel()
	label.Origin = &Origin{Writer: 8, Generation: 40, Base: 7, Ancestry: ancestry, Dropped: dropped, Freed: 5}
	expectParsed(t, ParsePartLabel, label.Append(nil), label)

	for generation, want := range []WriterID{0, 7, 0, 8, 8, 0} {
		if got, isKnown := ancestry.WriterOf(int64(generation)); got != want || isKnown != (want != 0) {
			t.Errorf("the writer of generation %d is %d, want %d", generation, got, want)
		}
	}
	for _, generation := range []int64{3, 5} {
		record.Generation = generation
		if _, err := ParseRecord(record.Append(nil)); !errors.Is(err, ErrDamaged) {
			t.Errorf("a record of generation %d with that ancestry gives %v", generation, err)
		}
	}
}

func TestFolderPayloadsEndWithTheirLastField(t *testing.T) {
	for _, name := range []string{"record", "part's label", "root", "snapshot list"} {
		p := payloads[name]
		for length := range p.sample {
			if _, err := p.remarshal(p.sample[:length]); !errors.Is(err, ErrDamaged) {
				t.Errorf("a cut at %d of a %s gives %v", length, name, err)
			}
		}
		if _, err := p.remarshal(slices.Concat(p.sample, []byte{0})); !errors.Is(err, ErrDamaged) {
			t.Errorf("a byte after a %s gives %v", name, err)
		}
	}
}

func TestExtensionsOfFolderPayloads(t *testing.T) {
	for _, name := range []string{"record", "part's label", "root"} {
		p := payloads[name]
		for tag, want := range map[byte]error{0: nil, 101: ErrNewer, 100: nil} {
			data := slices.Concat(p.sample[:len(p.sample)-1], []byte{1, tag, 2, 'h', 'i'})
			if _, err := p.remarshal(data); !errors.Is(err, want) {
				t.Errorf("tag %d in a %s: got %v, want %v", tag, name, err, want)
			}
		}
	}
}

func TestRulesOfFolderPayloads(t *testing.T) {
	record := func(change func(*Record)) []byte {
		r := someRecord()
		change(r)
		return r.Append(nil)
	}
	label := func(stretches ...Span) []byte {
		l := someLabel()
		l.Part.Stretches = stretches
		return l.Append(nil)
	}
	root := func(change func(*Root)) []byte {
		r := someRoot()
		change(r)
		return r.Append(nil)
	}
	list := func(change func([]Listed)) []byte {
		rows := listed(1, 2, 5)
		change(rows)
		return AppendSnapshotList(nil, rows)
	}
	blanks := func(counts ...byte) []byte {
		return append(AppendBlockTable(nil, []BlockRow{{Span: Span{0, 5}, Frame: someRef}, {Span: Span{5, 8}, Frame: someRef}}), counts...)
	}
	for _, c := range []struct {
		name, payload string
		data          []byte
		want          error
	}{
		{"nothing committed", "record", (&Record{Generation: 1}).Append(nil), nil},
		{"a stretch beyond the end", "record", record(func(r *Record) { r.End-- }), ErrDamaged},
		{"an end over the limit", "record", record(func(r *Record) { r.End = maxOffset + 1 }), ErrDamaged},
		{"the longest head", "record", record(func(r *Record) { r.Head = make([]byte, maxHeadSize) }), nil},
		{"a head too long", "record", record(func(r *Record) { r.Head = make([]byte, maxHeadSize+1) }), ErrDamaged},
		{"a part too small", "record", record(func(r *Record) { r.Parts[1].Size = PartDataOffset + 139 }), ErrDamaged},
		{"a part too large", "record", record(func(r *Record) { r.Parts[1].Size = MaxPartSize + 1 }), ErrDamaged},

		{"an empty stretch", "part's label", label(Span{24, 0}), ErrDamaged},
		{"a stretch before 0", "part's label", label(Span{24, 5}, Span{-1, 5}), ErrDamaged},
		{"a stretch over the limit", "part's label", label(Span{maxOffset + 1, 1}), ErrDamaged},
		{"a full part", "part's label", label(Span{0, MaxPayload - 1}, Span{1 << 40, 1}), nil},
		{"more than a payload", "part's label", label(Span{0, MaxPayload}, Span{1 << 40, 1}), ErrDamaged},

		{"number 0", "root", root(func(r *Root) { r.Numbers[0].Start = 0 }), ErrDamaged},
		{"the highest number is in use", "root", root(func(r *Root) { r.Highest = 7 }), nil},
		{"a number above the highest", "root", root(func(r *Root) { r.Numbers[1].Length = 6 }), ErrDamaged},
		{"a row above the highest", "root", root(func(r *Root) { r.Recent = listed(6, 10) }), ErrDamaged},
		{"a list above the highest", "root", root(func(r *Root) { r.Recent, r.Lists[0].Length = nil, 10 }), ErrDamaged},
		{"a highest number over the limit", "root", root(func(r *Root) { r.Highest = MaxNumber + 1 }), ErrDamaged},
		{"a row that a list has too", "root", root(func(r *Root) { r.Recent = listed(5, 6, 7) }), ErrDamaged},
		{"a share too high", "root", root(func(r *Root) { r.Recovery = WholeShare + 1 }), ErrDamaged},

		{"no rows", "snapshot list", AppendSnapshotList(nil, nil), ErrDamaged},
		{"fewer rows than the root says", "snapshot list", AppendSnapshotList(nil, listed(1, 5)), ErrDamaged},
		{"other numbers than the root says", "snapshot list", AppendSnapshotList(nil, listed(1, 2, 6)), ErrDamaged},
		{"a number twice", "snapshot list", AppendSnapshotList(nil, listed(1, 5, 5)), ErrDamaged},
		{"another frame", "snapshot list", list(func(rows []Listed) { rows[1].Frame.Offset++ }), ErrDamaged},
		{"format 1", "snapshot list", list(func(rows []Listed) { rows[1].Manifest = &Manifest{Number: 2, Offset: 200} }), ErrDamaged},
		{"a newer manifest", "snapshot list", list(func(rows []Listed) { rows[1].Manifest.Features |= 1 << 15 }), ErrNewer},
		{"a manifest with the feature of a part", "snapshot list", list(func(rows []Listed) { rows[1].Manifest.Features |= InFolder }), ErrNewer},

		{"the most blanks", "block table", blanks(4, 7), nil},
		{"a block that is all blank", "block table", blanks(0, 8), ErrDamaged},
		{"counts that are all 0", "block table", blanks(0, 0), ErrDamaged},
		{"too few counts", "block table", blanks(1), ErrDamaged},
		{"too many counts", "block table", blanks(1, 1, 1), ErrDamaged},
	} {
		if _, err := payloads[c.payload].remarshal(c.data); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", c.name, err, c.want)
		}
	}
}

func TestAddingToARoot(t *testing.T) {
	var r Root
	for _, row := range listed(1, 2, 5) {
		r.Add(row)
	}
	want := Root{Numbers: []Span{{1, 2}, {5, 1}}, Highest: 5, Recent: listed(1, 2, 5), Current: Twin{someRef, 70}}
	if !reflect.DeepEqual(r, want) {
		t.Errorf("got %+v, want %+v", r, want)
	}
}

var (
	partNames = map[string]PartName{
		"0000000000-0000000000000000.hzp":  {},
		"0000000012-00000000000000ab.hzp":  {12, 0xab},
		"12345678901-ffffffffffffffff.hzp": {12345678901, 1<<64 - 1},
	}
	recordNames = map[string]int64{"hzip-commit-0000000001": 1, "hzip-commit-12345678901": 12345678901}
	otherNames  = []string{
		"", "parts", "hzip-lock", "0000000001", "hzip-commit-", "hzip-commit-1", "hzip-commit-0000000000", "hzip-commit-00000000001",
		"hzip-commit-+000000001", "hzip-commit--000000001", "hzip-commit-0000000001.tmp", "hzip-commit-4611686018427387904",
		"12-00000000000000ab.hzp", "0000000012-ab.hzp", "0000000012-00000000000000AB.hzp", "0000000012-00000000000000ab",
		"0000000012-00000000000000ab.hzp.hzp", ".0000000012-00000000000000ab.hzp.Xq3v9a", "-000000012-00000000000000ab.hzp",
	}
)

func TestNamesInAFolder(t *testing.T) {
	for name, want := range partNames {
		if got, ok := ParsePartName(name); !ok || got != want || want.String() != name {
			t.Errorf("%s: got %#v, %t; want %#v", name, got, ok, want)
		}
	}
	for name, want := range recordNames {
		if got, ok := ParseRecordName(name); !ok || got != want || RecordName(want) != name {
			t.Errorf("%s: got %d, %t; want %d", name, got, ok, want)
		}
	}
	for _, name := range otherNames {
		_, isPart := ParsePartName(name)
		_, isRecord := ParseRecordName(name)
		if isPart || isRecord {
			t.Errorf("%q is taken for a file of a folder", name)
		}
	}
}

// FuzzNames checks that each file has one name, since a sweep deletes files by their parsed names.
func FuzzNames(f *testing.F) {
	f.Add(somePart().Name.String())
	f.Add(RecordName(7))
	for _, name := range otherNames {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if part, ok := ParsePartName(name); ok && (part.Generation < 0 || part.String() != name) {
			t.Errorf("%q is taken for the part %v", name, part)
		}
		if generation, ok := ParseRecordName(name); ok && (generation < 1 || RecordName(generation) != name) {
			t.Errorf("%q is taken for record %d", name, generation)
		}
	})
}
