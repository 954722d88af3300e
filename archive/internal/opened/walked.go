package opened

import (
	"context"

	"hzip/archive/internal/index"
	"hzip/archive/internal/walked"
	"hzip/format"
)

// topKeeper is a tar or zip. Its member "./" is all that it records of a walk.
type topKeeper interface{ Top() *format.Entry }

// WalkOf returns the record of how a source's tree was walked, which may be nil. A pipe has it
// at its end, and until then the record says that its lists are lost.
func WalkOf(ctx context.Context, source Source) (*format.Walk, error) {
	switch source := source.(type) {
	case *Pipe:
		return WalkOf(ctx, source.Source)
	case *Snapshot:
		return walked.RecordOf(ctx, source.Chosen)
	case onePass:
		if catalog := source.reader.Catalog(); catalog != nil {
			return catalog.Walk, nil
		}
		return &format.Walk{RulesLost: true, LinksLost: source.reader.Features()&format.ThroughLinks != 0}, nil
	case topKeeper:
		return &format.Walk{Top: source.Top()}, nil
	}
	return nil, nil
}

// Indexed returns the snapshot that a source reads by its index, or else nil.
func Indexed(source Source) *index.Snapshot {
	switch source := source.(type) {
	case *Pipe:
		return Indexed(source.Source)
	case *Snapshot:
		return source.Chosen
	}
	return nil
}
