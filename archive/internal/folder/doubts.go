package folder

// This file finds what speaks against a record that is made from the parts' labels: a later
// commit that is lost, or parts that were never committed. It needs no key.

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"hzip/format"
)

// beyondRepair is a lost record that the parts cannot replace until the user has decided something.
type beyondRepair struct{ error }

func (e beyondRepair) Unwrap() error { return e.error }
func (beyondRepair) BeyondRepair()   {}

// lastRooted returns nil if no label has a root. The labels are by rising generation.
func lastRooted(labels []*format.PartLabel) *format.PartLabel {
	for _, label := range slices.Backward(labels) {
		if len(label.Root) > 0 {
			return label
		}
	}
	return nil
}

// lostCommit says so if a damaged record is of a later commit than the last root among the labels.
func (f Folder) lostCommit(ctx context.Context, generation int64, last *format.PartLabel) (doubt string, err error) {
	if generation <= generationOf(last) {
		return "", nil
	}
	file, err := f.readFile(ctx, format.RecordName(generation), format.PartDataOffset+format.MaxPayload)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	// A repair commits the same root again, without a part. What is left of its record may show that.
	if bytes.Contains(file, last.Root[:format.FrameHeaderSize]) || bytes.Contains(file, last.Root[format.FrameHeaderSize:]) {
		return "", nil
	}
	return "no part holds that commit, so the latest snapshots may be lost (to do without them, delete that record and repair)", nil
}

// withoutRivals leaves out the parts that hold other bytes than committed ones at the same offsets.
// An interrupted writer leaves such parts, and so does a copy of the folder that went its own
// way. Rooted has the parts that are known to lead to the root.
func (f Folder) withoutRivals(ctx context.Context, labels []*format.PartLabel, rooted map[*format.PartLabel]bool) (_ []*format.PartLabel, doubt string, err error) {
	dropped := map[*format.PartLabel]bool{}
	var undecided []overlap
	for _, o := range overlapsOf(labels) {
		if dropped[o.a] || dropped[o.b] {
			continue
		}
		same, err := f.holdSame(ctx, o)
		if err != nil {
			return nil, "", err
		}
		if rooted[o.b] {
			o.a, o.b = o.b, o.a
		}
		switch {
		case same:
			// A prune has copied these frames, and had yet to delete the old part.
		case rooted[o.a] && !rooted[o.b]:
			dropped[o.b] = true
		default:
			undecided = append(undecided, o)
		}
	}
	for _, o := range undecided {
		if !dropped[o.a] && !dropped[o.b] {
			doubt = o.describe()
		}
	}
	return slices.DeleteFunc(labels, func(label *format.PartLabel) bool { return dropped[label] }), doubt, nil
}

// overlap is two parts that hold some of the same offsets.
type overlap struct{ a, b *format.PartLabel }

func (o overlap) describe() string {
	return fmt.Sprintf("only one of %s and %s can belong to it (move one away, verify, and then repair)", partPath(o.a.Part.Name), partPath(o.b.Part.Name))
}

func overlapsOf(labels []*format.PartLabel) []overlap {
	type held struct {
		format.Span
		by *format.PartLabel
	}
	var all []held
	for _, label := range labels {
		for _, span := range label.Part.Stretches {
			all = append(all, held{Span: span, by: label})
		}
	}
	slices.SortStableFunc(all, func(a, b held) int { return cmp.Compare(a.Start, b.Start) })

	var overlaps []overlap
	seen := map[overlap]bool{}
	for i, first := range all {
		for _, next := range all[i+1:] {
			if next.Start >= first.End() {
				break
			}
			if o := (overlap{first.by, next.by}); !seen[o] && o.a != o.b {
				seen[o] = true
				overlaps = append(overlaps, o)
			}
		}
	}
	return overlaps
}

// holdSame compares two parts wherever they overlap, as far as parity can mend them.
func (f Folder) holdSame(ctx context.Context, o overlap) (bool, error) {
	ofA, err := f.mendedFile(ctx, &o.a.Part)
	if err != nil {
		return false, err
	}
	ofB, err := f.mendedFile(ctx, &o.b.Part)
	if err != nil {
		return false, err
	}
	inA := stretchesOf([]format.Part{o.a.Part})
	inB := stretchesOf([]format.Part{o.b.Part})
	for len(inA) > 0 && len(inB) > 0 {
		a := inA[0]
		b := inB[0]
		start := max(a.Start, b.Start)
		end := min(a.End(), b.End())
		if start < end && !bytes.Equal(a.cut(ofA, start, end), b.cut(ofB, start, end)) {
			return false, nil
		}
		if a.End() == end {
			inA = inA[1:]
		} else {
			inB = inB[1:]
		}
	}
	return true, nil
}

// cut returns what the file of the stretch's part has between two offsets. The file may be short.
func (s stretch) cut(file []byte, start, end int64) []byte {
	size := int64(len(file))
	return file[min(size, s.at+start-s.Start):min(size, s.at+end-s.Start)]
}

func (f Folder) mendedFile(ctx context.Context, part *format.Part) ([]byte, error) {
	file, err := f.readFile(ctx, partPath(part.Name), format.MaxPartSize)
	if _, isSound := heldIn(file, part); err != nil || isSound {
		return file, err
	}
	mended, _, err := mend(ctx, file)
	return mended, err
}
