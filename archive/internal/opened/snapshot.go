package opened

import (
	"context"
	"errors"
	"fmt"
	"math"

	"filippo.io/age"

	"hzip/archive/internal/extract"
	"hzip/archive/internal/fsys"
	"hzip/archive/internal/index"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/series"
	"hzip/archive/internal/storage"
	"hzip/archive/internal/verify"
	"hzip/format"
)

// Snapshot is the snapshot that a user has chosen of an archive. It is a Source, and is
// safe for concurrent use.
type Snapshot struct {
	Chosen *index.Snapshot
	Choice Choice
	view   storage.View
}

// Open returns the latest snapshot in a view.
func Open(ctx context.Context, view storage.View, identities []age.Identity) (*Snapshot, error) {
	a, err := Index(ctx, view, identities, view.WriterAtWork())
	if err != nil {
		return nil, err
	}
	if a.Folder != nil && a.Last == nil {
		if findings := a.Explained(ctx); len(findings) > 0 {
			return nil, findings[0].Err
		}
		return nil, fmt.Errorf("%w: its first backup has not finished", index.ErrNoSnapshot)
	}
	return &Snapshot{Chosen: a.Latest(), view: view}, nil
}

// Archive returns the whole archive.
func (s *Snapshot) Archive() *index.Archive { return s.Chosen.Archive }

// isPinned reports whether the snapshot was asked for by its number, which no damage to
// later ones can change.
func (s *Snapshot) isPinned() bool { return s.Choice.Number != 0 }

// Begin implements Source.
func (s *Snapshot) Begin(ctx context.Context, log *problem.Log, request Request) (extract.Source, error) {
	s.ReportTail(log)
	entries := s.Chosen.Source(ctx, log, request.Request)
	// A folder keeps only the frames that something refers to, so its runs need not be whole.
	if !request.Audit || s.Archive().Folder != nil {
		return entries, nil
	}
	return verify.Audit(ctx, s.Chosen, entries, verify.AuditOptions{Parity: request.Parity})
}

// ReportTail says what is wrong with the archive's end, and what else its folder holds. A fault
// at the end is only a notice to whoever has asked for a snapshot that it does not concern.
func (s *Snapshot) ReportTail(log *problem.Log) {
	s.Archive().ReportOtherFiles(log)
	chosen := s.Chosen
	tailErr := s.Archive().Tail.Err
	hasItsFooter := chosen.End > chosen.At.Copy
	switch {
	case chosen.Salvaged && s.isPinned():
		log.Add(problem.Damage, "", problem.Damaged(fmt.Sprintf("snapshot %d has no footer, so only part of it may be left", chosen.Number)))
	case tailErr == nil:
		// The archive ends as it should.
	case s.view.WriterAtWork() && !chosen.Salvaged:
		log.Add(problem.Notice, "", errors.New("a backup is running; its snapshot is not there yet"))
	case s.isPinned() && hasItsFooter:
		log.Add(problem.Notice, "", tailErr)
	case problem.IsDamage(tailErr):
		log.Add(problem.Damage, "", tailErr)
	default:
		log.Add(problem.Warning, "", tailErr)
	}
}

// End implements Source.
func (s *Snapshot) End(log *problem.Log) {
	s.Archive().ReportSurvey(log)
	tailIsCut := errors.Is(s.Archive().Tail.Err, format.ErrTruncated)
	for _, finding := range s.Archive().Explained(context.Background()) {
		switch {
		case tailIsCut && errors.Is(finding.Err, format.ErrTruncated):
			// ReportTail has said that.
		case s.isPinned() && finding.Offset >= s.Chosen.End:
			log.Add(problem.Notice, "", finding.Err)
		default:
			log.Add(problem.Damage, "", finding.Err)
		}
	}
}

// LocalFiles implements Source.
func (s *Snapshot) LocalFiles() []fsys.ID { return s.view.LocalFiles() }

// Manifest implements Source.
func (s *Snapshot) Manifest() *format.Manifest {
	if s.Chosen.Salvaged {
		return nil
	}
	return &s.Chosen.Manifest
}

// Gaps implements Source. If the catalog is lost, they may be anywhere.
func (s *Snapshot) Gaps(ctx context.Context) ([]format.Gap, error) {
	if !series.IsPartial(s.Chosen) {
		return nil, nil
	}
	catalog, err := s.Chosen.Catalog(ctx)
	if err != nil || catalog == nil {
		return []format.Gap{{}}, err
	}
	return catalog.Gaps, nil
}

// Describe implements Source.
func (s *Snapshot) Describe(ctx context.Context) (Description, error) {
	a := s.Archive()
	all, err := a.Snapshots(ctx)
	var repeated int64
	for _, one := range all {
		repeated += min(repeatedIn(&one.Manifest), math.MaxInt64-repeated)
	}
	var parts int
	if a.Folder != nil {
		parts = len(a.Folder.Record().Parts)
	}
	return Description{
		Repeated:     repeated,
		Manifest:     &s.Chosen.Manifest,
		End:          s.Chosen.End,
		Format:       (a.Features | s.Chosen.Features).Format(),
		Size:         a.Stored(),
		Parts:        parts,
		Snapshots:    len(all),
		Encrypted:    a.Key != nil,
		Deduplicated: (a.Features|a.Latest().Features)&format.Deduplicated != 0,
		Recovery:     a.Recovery,
	}, err
}
