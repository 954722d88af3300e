package archive

import (
	"context"

	"hzip/archive/internal/restore"
)

// ErrOtherSeries means that [Unpack] has changed nothing, since no snapshot was chosen, and the
// latest would replace or delete files in a directory that is backed up as another series.
// The error lists the choices. [Archive.Select] takes one, also with [Choice.Latest].
var ErrOtherSeries = restore.ErrOtherSeries

func (o *UnpackOptions) checkSeries(ctx context.Context, source Source, dest string) error {
	a, hasSnapshots := source.(*Archive)
	if !hasSnapshots || !o.Overwrite && !o.Update && !o.Delete {
		return nil
	}
	if choice := a.snapshot.Choice; choice.NamesOne() || !choice.Filter.IsZero() {
		return nil
	}
	return restore.CheckSeries(ctx, a.snapshot.Chosen, restore.Reach{Dest: dest, Strip: o.Strip, Delete: o.Delete, Select: o.compile()})
}
