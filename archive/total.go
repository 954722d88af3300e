package archive

// This file finds the totals that Observer.Total hears. A call must run the stop
// function that it gets before it returns.

import (
	"context"
	"errors"
	"io"
	"math"
	"sync"
	"time"

	"hzip/archive/internal/extract"
	"hzip/archive/internal/fsys"
	"hzip/archive/internal/index"
	"hzip/archive/internal/ingest"
	"hzip/archive/internal/match"
	"hzip/archive/internal/opened"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/report"
	"hzip/format"
)

// measureDelay spares most calls the cost of measuring: they are over by then.
const measureDelay = 300 * time.Millisecond

// measureMeanwhile tells the tally a total that takes work to find. A failure is for the
// call itself to meet and report.
func measureMeanwhile(ctx context.Context, tally *report.Tally, measure func(context.Context) (int64, error)) (stop func()) {
	if tally.OnTotal == nil {
		return func() {}
	}
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() {
		select {
		case <-ctx.Done():
		case <-time.After(measureDelay):
			if total, err := measure(ctx); err == nil {
				tally.Total(total)
			}
		}
	})
	return func() {
		cancel()
		running.Wait()
	}
}

// measure finds the size of the sources.
func (o *WalkOptions) measure(ctx context.Context, tally *report.Tally, sources []string, archives []fsys.ID) (stop func()) {
	if o.Stream != nil {
		return func() {} // its length is not known
	}
	return measureMeanwhile(ctx, tally, func(ctx context.Context) (int64, error) {
		tree, err := o.plan(new(report.Tally), sources, archives)
		if err != nil {
			return 0, err
		}
		return ingest.Measure(ctx, tree, tally.WithoutHoles)
	})
}

// measureEntries finds the size of the files that pick, which no one else uses, selects.
// It comes before the call's own reading, since a tar or zip serves one at a time.
func measureEntries(ctx context.Context, tally *report.Tally, source Source, pick *match.Selection) (stop func()) {
	if tally.OnTotal == nil {
		return func() {}
	}
	list := func(ctx context.Context) (int64, error) {
		return sizeOfEntries(ctx, source.opened(), pick, tally.WithoutHoles)
	}
	switch source := source.(type) {
	case *Archive:
		m := source.snapshot.Manifest()
		if m == nil || pick != nil || tally.WithoutHoles {
			return measureMeanwhile(ctx, tally, list)
		}
		tally.Total(m.Size)
	case *Foreign:
		if source.Rereadable() && !source.Format().Solid {
			if total, err := list(ctx); err == nil {
				tally.Total(total)
			}
		}
	}
	return func() {}
}

// measureImport is measureEntries for a tar or zip that has not been opened. It leaves r where it is.
func measureImport(ctx context.Context, tally *report.Tally, r io.Reader, options ForeignOptions) {
	file, isFile := r.(*io.SectionReader)
	if !isFile || tally.OnTotal == nil {
		return
	}
	f, err := OpenForeign(ctx, io.NewSectionReader(file, 0, file.Size()), options)
	if err != nil {
		return
	}
	measureEntries(ctx, tally, f, nil)()
	_ = f.Close() // listing a file leaves nothing to remove
}

func sizeOfEntries(ctx context.Context, source opened.Source, pick *match.Selection, withoutHoles bool) (int64, error) {
	entries, err := source.Begin(ctx, new(problem.Log), opened.Request{Request: index.Request{Want: pick.WantsPage}})
	if err != nil {
		return 0, err
	}
	var total int64
	for {
		e, err := extract.NextComplete(ctx, entries)
		if errors.Is(err, io.EOF) {
			return total, nil
		}
		if err != nil {
			return 0, err
		}
		if pick.Match(e) && e.Type == format.TypeFile {
			total += min(report.Weight(e, withoutHoles), math.MaxInt64-total)
		}
	}
}

// measureVerified finds the size of the files in all snapshots that are checked.
func measureVerified(ctx context.Context, tally *report.Tally, source Source) (stop func()) {
	a, ok := source.(*Archive)
	if !ok || tally.OnTotal == nil || a.snapshot.Choice.NamesOne() || a.snapshot.Chosen.Salvaged {
		return measureEntries(ctx, tally, source, nil)
	}
	if total, err := sizeOfSnapshots(ctx, a.snapshot, tally.WithoutHoles); err == nil {
		tally.Total(total)
	}
	return func() {}
}

func sizeOfSnapshots(ctx context.Context, source *opened.Snapshot, withoutHoles bool) (int64, error) {
	source.Archive().BypassCache() // the check that follows must not find cached frames in memory
	all, err := source.Archive().Snapshots(ctx)
	if err != nil {
		return 0, err
	}
	pageSizes := map[format.Twin]int64{}
	var total int64
	for _, s := range all {
		if !source.Picks(s) {
			continue
		}
		size := s.Size
		if withoutHoles {
			if size, err = dataSizeOf(ctx, s, pageSizes); err != nil {
				return 0, err
			}
		}
		total += size
	}
	return total, nil
}

// dataSizeOf returns the size of a snapshot's files without their holes. Snapshots share most
// of their pages, so it reads only the pages that pageSizes lacks, and adds them there.
func dataSizeOf(ctx context.Context, s *index.Snapshot, pageSizes map[format.Twin]int64) (int64, error) {
	defer s.Forget()
	catalog, err := s.Catalog(ctx)
	if err != nil || catalog == nil {
		return s.Size, err
	}
	isNew := map[format.Twin]bool{}
	for _, page := range catalog.Pages {
		_, isKnown := pageSizes[page.Frames]
		isNew[page.Frames] = !isKnown
	}
	entries := s.IndexedEntries(ctx, func(page format.PageRow) bool { return isNew[page.Frames] })
	var total int64
	for _, page := range catalog.Pages {
		if isNew[page.Frames] {
			pageSizes[page.Frames] = 0
			for range page.Count {
				e, err := entries.Next()
				if err != nil {
					return 0, err
				}
				pageSizes[page.Frames] += e.DataSize()
			}
		}
		total += pageSizes[page.Frames]
	}
	return total, nil
}
