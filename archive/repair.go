package archive

import (
	"context"
	"fmt"
	"io"

	"hzip/archive/internal/index"
	"hzip/archive/internal/parity"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/report"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// Span is a stretch of an archive's bytes.
type Span struct{ Offset, Length int64 }

// Repairs is what [Repair] did.
type Repairs struct {
	HasParity bool
	Mended    []Span
	Remaining []Span // still damaged
}

// RepairOptions say how to repair. The zero value gives the defaults.
type RepairOptions struct {
	// Progress, if set, hears of further bytes that have been written.
	Progress func(bytes int64)
}

// Repair writes to w the archive in the first size bytes of r, mended as far as its
// recovery records allow. It needs no key. If damage remains, the error wraps
// [ErrIncomplete] and [ErrDamaged].
func Repair(ctx context.Context, w io.Writer, r io.ReaderAt, size int64, options RepairOptions) (Repairs, error) {
	view := storage.Borrow(r, size)
	if err := refuseSameFile(view.LocalFiles(), w); err != nil {
		return Repairs{}, err
	}
	a, err := index.Recognize(ctx, view)
	if err != nil {
		return Repairs{}, err
	}
	if output := restricterOf(w); output != nil && report.IsPrivateFile(r) {
		if _, err := output.Restrict(); err != nil {
			return Repairs{}, err
		}
	}
	result, err := parity.Repair(ctx, &report.CountingWriter{To: w, Progress: options.Progress}, a.Bytes(ctx), a.Size())
	repairs := Repairs{HasParity: result.Protected, Mended: spansOf(result.Mended), Remaining: spansOf(result.Remaining)}
	switch {
	case err != nil || len(result.Remaining) == 0:
		return repairs, err
	case result.Protected:
		err = problem.Damaged("some of the damage is more than its recovery records can mend")
	default:
		err = problem.Damaged("it has no recovery records")
	}
	return repairs, fmt.Errorf("%w: %w", ErrIncomplete, err)
}

func spansOf(spans []format.Span) []Span {
	var converted []Span
	for _, span := range spans {
		converted = append(converted, Span{span.Start, span.Length})
	}
	return converted
}
