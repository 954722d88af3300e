package opened

import (
	"context"
	"errors"
	"fmt"
	"io"

	"hzip/archive/internal/index"
	"hzip/archive/internal/parity"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/report"
	"hzip/archive/internal/verify"
)

// Verify checks the snapshot that was named, or else all that the filter picks.
func Verify(ctx context.Context, source Source, threads int, tally *report.Tally) (verify.Result, error) {
	defer source.End(&tally.Log)
	s, seekable := source.(*Snapshot)
	if seekable {
		s.Archive().BypassCache()
	}
	if seekable && !s.Choice.NamesOne() && !s.Chosen.Salvaged {
		s.ReportTail(&tally.Log)
		if s.Archive().Folder != nil {
			result, err := verify.Folder(ctx, s.Archive(), s.Choice.Filter.Picks, threads, tally)
			s.noteStrays(&tally.Log, result.Strays)
			return result, err
		}
		return verify.Archive(ctx, s.Archive(), s.Choice.Filter.Picks, threads, tally)
	}

	entries, err := source.Begin(ctx, &tally.Log, Request{Audit: true, Parity: true})
	if err == nil {
		err = verify.Entries(ctx, entries, threads, tally)
	}
	number := int64(1)
	isHit := tally.Log.Count(problem.Damage) > 0
	if seekable {
		number = s.Chosen.Number
		isHit = isHit || verify.IsHit(s.Chosen, s.Archive().Found())
	}
	result := verify.Result{Snapshots: 1}
	if isHit {
		result.Hit = []int64{number}
	}
	return result, err
}

// Picks reports whether a snapshot is the one that was named, or else one that the filter picks.
func (s *Snapshot) Picks(other *index.Snapshot) bool {
	if s.Choice.NamesOne() {
		return other.Number == s.Chosen.Number
	}
	return s.Choice.Filter.Picks(other)
}

// VerifySample is Verify, but reads only a share of the data.
func (s *Snapshot) VerifySample(ctx context.Context, share verify.Share, threads int, tally *report.Tally) (verify.Result, error) {
	if s.Chosen.Salvaged {
		return Verify(ctx, s, threads, tally) // only a scan of everything finds what is left
	}
	defer s.End(&tally.Log)
	s.Archive().BypassCache()
	s.ReportTail(&tally.Log)
	result, err := verify.Sample(ctx, s.Archive(), s.Picks, share, threads, tally)
	s.noteStrays(&tally.Log, result.Strays)
	return result, err
}

func (s *Snapshot) noteStrays(log *problem.Log, count int) {
	if count > 0 && !s.view.WriterAtWork() {
		log.Add(problem.Notice, "", fmt.Errorf("its commit record does not list %d of its parts: "+
			"a writer was interrupted, or this is a copy that has old parts or lacks the latest record", count))
	}
}

// Prognosis says what repairing an archive would do.
type Prognosis struct{ HasParity, Repairable bool }

// TryRepair goes through a repair without writing it, if the log has cause for one. What
// looks like an unfinished backup may be one that has lost some of its parity.
func TryRepair(ctx context.Context, source Source, log *problem.Log) (Prognosis, error) {
	s, seekable := source.(*Snapshot)
	hasCause := log.Count(problem.Damage) > 0 || errors.Is(log.Err(), index.ErrUnfinished)
	if !seekable || !hasCause {
		return Prognosis{}, nil
	}
	a := s.Archive()
	if a.Folder != nil {
		hasParity, repairable, err := a.IsRepairable(ctx)
		return Prognosis{HasParity: hasParity, Repairable: repairable}, err
	}
	result, err := parity.Repair(ctx, io.Discard, a.Bytes(ctx), a.Size())
	if err != nil {
		return Prognosis{}, err
	}
	changesSomething := len(result.Mended) > 0 || a.Shifted()
	return Prognosis{HasParity: result.Protected, Repairable: len(result.Remaining) == 0 && changesSomething}, nil
}
