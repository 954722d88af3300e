package folder

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/storage"
	"hzip/format"
)

func faultIn(part *format.Part, what string) storage.Fault {
	return storage.Fault{Part: part, Err: problem.Damaged(fmt.Sprintf("its part %s %s", partPath(part.Name), what))}
}

const isMissing = "is missing"

func isShort(part *format.Part, size int64) string {
	return fmt.Sprintf("is short: it has %d of its %d bytes", size, part.Size)
}

func (v *view) Survey(ctx context.Context, thorough bool) (storage.Survey, error) {
	return v.SurveySome(ctx, mattersIf(thorough))
}

func (l *lock) Survey(ctx context.Context, thorough bool) (storage.Survey, error) {
	return l.SurveySome(ctx, mattersIf(thorough))
}

func mattersIf(thorough bool) func(*format.Part) bool {
	const smallPart = 64 << 10
	return func(part *format.Part) bool { return thorough || part.Size >= smallPart }
}

// SurveySome finds all parts that are missing, but checks the sizes only of those that matter.
func (v *view) SurveySome(ctx context.Context, matters func(*format.Part) bool) (storage.Survey, error) {
	if v.inventory != nil {
		names, _, err := v.folder.listParts(ctx)
		if err != nil {
			return storage.Survey{}, err
		}
		return v.survey(ctx, names, matters)
	}

	now, err := v.folder.load(ctx, forWriting)
	if err != nil {
		return storage.Survey{}, err
	}
	survey, err := v.survey(ctx, now.inventory.present, matters)
	survey.Remarks = now.Remarks()
	if now.lost != nil {
		survey.Remarks = append(survey.Remarks, storage.Remark{Severity: problem.Damage, Err: now.lost})
	}
	return survey, err
}

// SurveySome goes by the listing that was made under the lock.
func (l *lock) SurveySome(ctx context.Context, matters func(*format.Part) bool) (storage.Survey, error) {
	return l.survey(ctx, l.inventory.present, matters)
}

func (v *view) survey(ctx context.Context, names []format.PartName, matters func(*format.Part) bool) (storage.Survey, error) {
	present := setOf(names)
	survey := storage.Survey{Strays: len(names)}
	for i := range v.record.Parts {
		part := &v.record.Parts[i]
		if present[part.Name] {
			survey.Strays--
			if !matters(part) {
				continue
			}
		}
		size, err := v.folder.Store.Size(ctx, partPath(part.Name))
		if err == nil && size == part.Size {
			continue
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return storage.Survey{}, err
		}
		fault, err := v.CheckPart(ctx, part)
		if err != nil {
			return storage.Survey{}, err
		}
		if fault != nil {
			survey.Faults = append(survey.Faults, *fault)
		}
	}
	return survey, nil
}

func (v *view) CheckPart(ctx context.Context, part *format.Part) (*storage.Fault, error) {
	if fault, isChecked := v.whole.Load().faultOf(part); isChecked {
		return fault, nil
	}
	found, err := v.examine(ctx, part)
	return found.fault, err
}

// examined is what reading all of a part has shown.
type examined struct {
	fault *storage.Fault // nil if it is sound
	// file is stored as far as parity can mend it. They are nil if the part is missing.
	stored, file []byte
	isWhole      bool // file is the part as it was written
}

// hasData reports whether all that the part holds can be read, with the help of parity if need be.
func (e examined) hasData() bool { return e.fault == nil || e.fault.Mendable }

// examine empties the frame cache if the part is faulty, so that cached frames do not hide the fault later.
func (v *view) examine(ctx context.Context, part *format.Part) (examined, error) {
	found, err := v.readAndJudge(ctx, part)
	if cache := v.folder.frameCache(); cache != nil && found.fault != nil {
		cache.Forget()
	}
	return found, err
}

func (v *view) readAndJudge(ctx context.Context, part *format.Part) (examined, error) {
	file, err := v.readWhole(ctx, part)
	if errors.Is(err, fs.ErrNotExist) {
		if err := v.confirmMissing(ctx, part); err != nil {
			return examined{}, err
		}
		fault := faultIn(part, isMissing)
		fault.Mendable = part.Held() == 0
		return examined{fault: &fault}, nil
	}
	if err != nil {
		return examined{}, err
	}
	mended, report, err := mend(ctx, file)
	if err != nil && !errors.Is(err, format.ErrNewer) {
		return examined{}, err
	}
	label, end := findLabel(mended, 0)
	isForeign := label != nil && (label.Folder != v.record.Folder || label.Part.Name != part.Name)
	_, holdsAll := heldIn(mended, part)
	isWhole := holdsAll && !isForeign && end == part.Size && len(report.Remaining) == 0
	if isWhole {
		mended = mended[:end]
	}
	found := examined{stored: file, file: mended, isWhole: isWhole}

	var fault storage.Fault
	switch {
	case isWhole && bytes.Equal(file, mended):
		return found, nil
	case isForeign && label.Folder != v.record.Folder:
		fault = faultIn(part, "is foreign: it belongs to another folder")
	case isForeign:
		fault = faultIn(part, "is foreign: it was written as "+partPath(label.Part.Name))
	case int64(len(file)) < part.Size:
		fault = faultIn(part, isShort(part, int64(len(file))))
	default:
		fault = faultIn(part, "is damaged")
	}
	fault.HasParity = report.Protected
	fault.Mendable = holdsAll
	found.fault = &fault
	return found, nil
}

// readWhole reads the file of a part. It gives zeros for
// sectors that the disk cannot read.
func (v *view) readWhole(ctx context.Context, part *format.Part) ([]byte, error) {
	name := partPath(part.Name)
	size, err := v.folder.Store.Size(ctx, name)
	if err != nil {
		return nil, err
	}
	file := make([]byte, min(size, format.MaxPartSize))
	n, err := v.folder.Store.ReadAt(ctx, name, file, 0)
	if fsys.IsUnreadable(err) {
		n, err = storage.ZeroBadSectors(fileReader{store: v.folder.Store, name: name, size: size}).ReadAt(ctx, file, 0)
	}
	return file[:n], err
}

// fileReader is a storage.Reader of one file of a store.
type fileReader struct {
	store storage.Store
	name  string
	size  int64
}

func (r fileReader) Size() int64 { return r.size }

func (r fileReader) ReadAt(ctx context.Context, p []byte, offset int64) (int, error) {
	return r.store.ReadAt(ctx, r.name, p, offset)
}
