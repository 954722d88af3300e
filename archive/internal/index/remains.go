package index

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sort"

	"hzip/format"
)

// remains is what the survey found of one snapshot.
type remains struct {
	blocks  []format.BlockRow // rising
	pages   []sighting        // by rising ordinals, which do not overlap
	catalog format.Ref
}

func (s *Snapshot) loadRemains(ctx context.Context) (*remains, error) {
	survey, err := s.Archive.loadSurvey(ctx)
	if err != nil {
		return nil, err
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.remains != nil {
		return s.remains, nil
	}
	inRun := func(offset int64) bool { return s.Start <= offset && offset < s.End }
	s.remains = &remains{blocks: survey.blocksBefore(s.End)}
	var pages []sighting
	from, to := s.Start, s.End
	// A snapshot in which nothing changed has the entries of the run that wrote its catalog.
	if shared := s.Manifest.Catalog.Offset; 0 < shared && shared < from {
		from, to = 0, shared
		if i, _ := slices.BinarySearch(survey.runEnds, shared); i > 0 {
			from = survey.runEnds[i-1]
		}
	}
	for _, page := range survey.pages {
		if from <= page.frame.Offset && page.frame.Offset < to {
			pages = append(pages, page)
		}
	}
	s.remains.pages = disjoint(pages)
	for _, catalog := range survey.catalogs {
		if inRun(catalog.Offset) {
			s.remains.catalog = catalog
		}
	}
	for _, flaw := range survey.flaws {
		// Tail.Err speaks of a cut.
		if inRun(flaw.Offset) && !errors.Is(flaw.Err, format.ErrTruncated) {
			_ = s.Archive.Note(flaw.Offset, flaw.Err)
		}
	}
	return s.remains, nil
}

// blocksBefore lets a later block displace earlier ones: the run after an
// abandoned one uses its positions again.
func (s *survey) blocksBefore(end int64) []format.BlockRow {
	var rows []format.BlockRow
	for _, row := range s.blocks {
		if row.Frame.Offset >= end {
			break
		}
		for len(rows) > 0 && rows[len(rows)-1].End() > row.Start {
			rows = rows[:len(rows)-1]
		}
		rows = append(rows, row)
	}
	return rows
}

// disjoint picks one page for each ordinal. An opening header serves only where
// no final one is left.
func disjoint(pages []sighting) []sighting {
	rank := func(p sighting) int {
		if p.opened != nil {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(pages, func(a, b sighting) int {
		return cmp.Or(cmp.Compare(a.ordinals.Start, b.ordinals.Start), rank(a)-rank(b))
	})
	kept := pages[:0]
	var end int64
	for _, page := range pages {
		if last := page.ordinals.End(); last > end {
			start := max(page.ordinals.Start, end)
			page.ordinals, end = format.Span{Start: start, Length: last - start}, last
			kept = append(kept, page)
		}
	}
	return kept
}

// pageFrom returns the first page that ends after ordinal.
func (r *remains) pageFrom(ordinal int64) (sighting, bool) {
	if i := sort.Search(len(r.pages), func(i int) bool { return r.pages[i].ordinals.End() > ordinal }); i < len(r.pages) {
		return r.pages[i], true
	}
	return sighting{}, false
}
