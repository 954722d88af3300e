package index

import (
	"context"

	"hzip/archive/internal/frames"
	"hzip/format"
)

// survey is what one scan of the whole archive found, by rising offset.
type survey struct {
	blocks   []format.BlockRow
	pages    []sighting
	catalogs []format.Ref
	runEnds  []int64 // the offsets of manifests and footers
	flaws    []frames.Finding
}

// sighting is a headers or an index frame.
type sighting struct {
	ordinals format.Span
	frame    format.Ref
	// opened is set for the header that opens a large file. It has the extents
	// of the blocks that follow the header without a break.
	opened *format.Entry
}

func (a *Archive) loadSurvey(ctx context.Context) (*survey, error) {
	a.surveying.Lock()
	defer a.surveying.Unlock()
	if a.survey != nil {
		return a.survey, nil
	}
	s := surveyor{archive: a}
	for found, err := range a.Scan(ctx, format.PreambleSize, a.Size()).Frames() {
		if err != nil {
			return nil, err
		}
		if found.GapErr != nil {
			s.flaws, s.opened = append(s.flaws, frames.Finding{Offset: found.Gap.Start, Err: found.GapErr}), nil
		}
		if found.Offset == 0 {
			break
		}
		if err = s.take(found); frames.IsDamage(err) {
			s.flaws = append(s.flaws, frames.Finding{Offset: found.Offset, Err: err})
		} else if err != nil {
			return nil, err
		}
	}
	a.survey = &s.survey
	return a.survey, nil
}

type surveyor struct {
	survey
	archive *Archive
	opened  *format.Entry
}

func (s *surveyor) take(found *frames.Found) error {
	if !found.Type.Known() {
		return found.Err
	}
	if found.Type == format.FrameBlock {
		return s.takeBlock(found)
	}
	text, err := found.Text(s.archive.Lock.Key)
	switch {
	case found.Type.Layout() == format.FrameHeaders:
		s.opened = nil
		if err == nil {
			return s.takePage(found.Ref, text)
		}
	case found.Type.Layout() == format.FrameManifest:
		s.runEnds = append(s.runEnds, found.Offset)
	case found.Type == format.FrameCatalog && err == nil:
		s.catalogs = append(s.catalogs, found.Ref)
	}
	return err
}

func (s *surveyor) takeBlock(found *frames.Found) error {
	var end int64
	if len(s.blocks) > 0 {
		end = s.blocks[len(s.blocks)-1].End()
	}
	lead, _, damage := found.Block(s.archive.Lock.Key, end)
	if lead.Length == 0 {
		s.opened = nil
		return damage
	}
	s.blocks = append(s.blocks, format.BlockRow{Span: lead.Span, Frame: found.Ref})
	if s.opened != nil && !s.opened.AddBlock(lead) {
		s.opened = nil
	}
	return damage
}

func (s *surveyor) takePage(frame format.Ref, text []byte) error {
	page, err := frames.Parse(text, format.FrameHeaders, frames.ParsePage)
	if err != nil {
		return err
	}
	if page.Entries[0].Status == format.Open {
		s.opened = &page.Entries[0]
	}
	s.pages = append(s.pages, sighting{format.Span{Start: page.Ordinal, Length: int64(len(page.Entries))}, frame, s.opened})
	return nil
}
