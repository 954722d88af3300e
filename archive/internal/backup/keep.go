package backup

import (
	"context"
	"errors"
	"fmt"
	"io"

	"hzip/archive/internal/content"
	"hzip/archive/internal/dedup"
	"hzip/archive/internal/index"
	"hzip/archive/internal/pathtable"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/relink"
	"hzip/format"
)

// keeper gives the entries of the base that the tree does not replace. Where the first name
// of a file is replaced, the next name that stays takes over the old data.
type keeper struct {
	base    *base
	history *dedup.History
	cursor  *index.Cursor
	links   *relink.Tracker
}

func newKeeper(ctx context.Context, base *base, history *dedup.History) *keeper {
	return &keeper{base: base, history: history, cursor: base.IndexedEntries(ctx, nil), links: relink.NewTracker(base.linkTargets)}
}

// Next implements ingest.Kept.
func (k *keeper) Next() (*format.Entry, error) {
	for {
		stored, err := k.cursor.Next()
		if errors.Is(err, io.EOF) {
			return nil, nil
		}
		if err != nil {
			return nil, k.base.Blame(err)
		}
		e := new(*stored) // the page may be cached
		stays := !k.base.footprint.Replaces(e.Path)
		if stays && k.links.Dangles(e) && k.base.footprint.Replaces(e.Link) {
			return nil, problem.At(e.Path, pathtable.BadLink(e.Link)) // it would come to name a new file
		}
		k.links.Track(e, stays)
		if !stays {
			continue
		}
		if content.Spans(k.history.Bad()).TouchesAny(e.Extents) {
			return nil, fmt.Errorf("%s: its data in snapshot %d is lost, so it must be replaced too: %w", e.Path, k.base.Number, format.ErrDamaged)
		}
		return e, nil
	}
}
