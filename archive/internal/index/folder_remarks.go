package index

// This file passes on what a folder holds beside its archive.

import (
	"context"
	"fmt"

	"hzip/archive/internal/problem"
	"hzip/archive/internal/storage"
)

// ReportOtherFiles says what a folder holds that its history does not explain. For a file it does nothing.
func (a *Archive) ReportOtherFiles(log *problem.Log) {
	if a.Folder != nil {
		storage.LogRemarks(log, a.Folder.Remarks())
	}
}

// ReportSurvey says what a survey has found that ReportOtherFiles did not know yet.
func (a *Archive) ReportSurvey(log *problem.Log) {
	if a.Folder == nil {
		return
	}
	if remarks := a.Folder.lateRemarks.Swap(nil); remarks != nil {
		storage.LogRemarks(log, *remarks)
	}
}

// Survey calls storage.Parted.Survey, and keeps its remarks for ReportSurvey.
func (f *Folder) Survey(ctx context.Context, thorough bool) (storage.Survey, error) {
	survey, err := f.Parted.Survey(ctx, thorough)
	f.lateRemarks.Store(&survey.Remarks)
	return survey, err
}

// withRemarks adds to a failure to open a folder what else the folder holds. The key may well
// belong to the other archive.
func withRemarks(err error, parted storage.Parted) error {
	if err == nil {
		return nil
	}
	for _, remark := range parted.Remarks() {
		if remark.Severity > problem.Notice {
			return fmt.Errorf("%w; %w", err, remark.Err)
		}
	}
	return err
}
