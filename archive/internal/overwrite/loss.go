package overwrite

// This file words what replacing an archive would lose.

import (
	"context"
	"errors"
	"fmt"
	"time"

	"hzip/archive/internal/index"
	"hzip/archive/internal/problem"
	"hzip/format"
)

// ErrHoldsBackups marks the refusal to replace an archive that holds backups, or may hold some.
var ErrHoldsBackups = errors.New("it holds backups")

// lossError wraps no cause. Damage to the old archive is not damage to what the call writes.
type lossError struct {
	message   string
	isCertain bool
}

func (e *lossError) Error() string { return e.message }

func (*lossError) Unwrap() error { return ErrHoldsBackups }

// loss is the refusal to replace an archive that is known to hold backups.
func loss(what string) error {
	return &lossError{message: "it holds backups, which replacing it would lose: " + what, isCertain: true}
}

// doubt is the refusal to replace an archive of which that cannot be told.
func doubt(why string) error {
	return &lossError{message: "it may hold backups, which replacing it would lose: " + why}
}

// doubtIfUnreadable turns a fault of the old archive into a refusal, and passes other errors on.
func doubtIfUnreadable(err error) error {
	if problem.IsDamage(err) || errors.Is(err, format.ErrNewer) || errors.Is(err, format.ErrNotArchive) {
		return doubt(err.Error())
	}
	return err
}

var errEncryptedBackups = loss("all its snapshots, which are encrypted")

// lossOfSnapshots counts the snapshots of an archive that is known to hold backups.
func lossOfSnapshots(ctx context.Context, a *index.Archive) error {
	all, err := a.Snapshots(ctx)
	if err != nil {
		return doubtIfUnreadable(err)
	}
	if len(all) == 0 {
		return doubt("it has the data of a backup that is unfinished or damaged")
	}
	what := "1 snapshot"
	if len(all) > 1 {
		what = fmt.Sprintf("%d snapshots", len(all))
	}
	if last := all[len(all)-1].Time; last != (format.Time{}) {
		what += ", up to " + time.Unix(last.Sec, 0).Format(time.DateTime)
	}
	return loss(what)
}
