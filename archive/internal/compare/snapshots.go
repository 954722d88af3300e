package compare

import (
	"context"
	"errors"

	"hzip/archive/internal/index"
	"hzip/archive/internal/opened"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/walked"
	"hzip/format"
)

// side is one of two snapshots that are compared.
type side struct {
	tree   *index.Tree
	gaps   *Gaps
	record *format.Walk // may be nil
}

func loadSide(ctx context.Context, s *opened.Snapshot, log *problem.Log) (side, error) {
	tree, err := s.Chosen.Tree(ctx, 0)
	if err != nil {
		return side{}, err
	}
	record, err := walked.RecordOf(ctx, s.Chosen)
	if err != nil {
		return side{}, err
	}
	gaps, err := s.Gaps(ctx)
	return side{tree: tree, record: record, gaps: NewGaps(s.Chosen.Number, gaps, log)}, err
}

// Snapshots reports the differences from one snapshot to another, by path. It compares
// content by size and checksum, and so reads no blocks.
func Snapshots(ctx context.Context, from, to *opened.Snapshot, exclude []string, log *problem.Log, report func(Difference) error) error {
	before, beforeErr := loadSide(ctx, from, log)
	after, afterErr := loadSide(ctx, to, log)
	if err := errors.Join(beforeErr, afterErr); err != nil {
		return err
	}
	if top := topDifference(before.record, after.record); !top.isEmpty() {
		if err := report(top); err != nil {
			return err
		}
	}
	pick := excludesBetween(ctx, exclude, from.Chosen, to.Chosen)
	trees := treePair{from: before.tree, to: after.tree}
	err := trees.differences(ctx, pick, func(d Difference) error {
		switch {
		case d.Change == Added && before.gaps.Hide(d.Path):
			return nil
		case d.Change == Removed && after.gaps.Hide(d.Path):
			return nil
		}
		return report(d)
	})

	for _, s := range [...]side{before, after} {
		if lost := s.tree.Lost(); lost != nil {
			log.Add(problem.Damage, "", lost)
		}
	}
	for _, s := range damageToReport(from, to) {
		s.ReportTail(log)
		s.End(log)
	}
	return err
}

// damageToReport returns the snapshots whose archives' damage to report. If both are in one
// archive it is only the later one, since that depends on more of the archive.
func damageToReport(from, to *opened.Snapshot) []*opened.Snapshot {
	switch {
	case from.Archive() != to.Archive():
		return []*opened.Snapshot{from, to}
	case from.Chosen.End > to.Chosen.End:
		return []*opened.Snapshot{from}
	}
	return []*opened.Snapshot{to}
}
