package archive

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"hzip/archive/internal/opened"
	"hzip/archive/internal/report"
	"hzip/archive/internal/verify"
)

// Verdict is what [Verify] found.
type Verdict struct {
	Summary
	Snapshots int     // how many were checked
	Hit       []int64 // the numbers of those with damage
	// HasParity and Repairable are set for an [Archive] that is damaged or unfinished:
	// whether it has recovery records, and whether [Repair] will make it sound.
	HasParity, Repairable bool
	// Sampled is how many bytes [VerifySample] or [VerifyShare] has read, of the Content that the snapshots use.
	Sampled, Content int64
}

// Verify decodes everything and checks every checksum, and that every entry is safe
// to unpack.
//
// An [Archive] that was opened without naming a snapshot is checked whole, each
// block once: a file that shares chunks with an earlier snapshot is vouched for by
// the checksums of its blocks. If one was named, each file of that snapshot is hashed.
func Verify(ctx context.Context, source Source, options ReadOptions) (Verdict, error) {
	tally := newTally(options.Observer)
	defer measureVerified(ctx, tally, source)()
	result, err := opened.Verify(ctx, source.opened(), options.Threads, tally)
	return verdictOf(ctx, source, tally, result, err)
}

// VerifySample checks all metadata, and that every part of a folder is there. Of the data it
// reads a share, in percent, which moves on with the local date: with 10, calls on ten days in
// a row read everything. For calls at any other rhythm, use [VerifyShare].
func VerifySample(ctx context.Context, a *Archive, percent float64, options ReadOptions) (Verdict, error) {
	if percent < 0 || percent > 100 || math.IsNaN(percent) {
		return Verdict{}, errors.New("the sample must be from 0% to 100%")
	}
	return verifyShare(ctx, a, verify.DailyShare(percent, time.Now()), options)
}

// VerifyShare is [VerifySample] for share n, from 1, of count fixed shares. Together they read
// all data. Data stays in its share until a prune rewrites it, whatever backups are added.
func VerifyShare(ctx context.Context, a *Archive, n, count int, options ReadOptions) (Verdict, error) {
	if n < 1 || n > count || count > verify.MaxShares {
		return Verdict{}, fmt.Errorf("there is no share %d of %d: they count from 1, and there are at most %d", n, count, verify.MaxShares)
	}
	return verifyShare(ctx, a, verify.NthShare(n, count), options)
}

func verifyShare(ctx context.Context, a *Archive, share verify.Share, options ReadOptions) (Verdict, error) {
	tally := newTally(options.Observer)
	defer measureVerified(ctx, tally, a)()
	result, err := a.snapshot.VerifySample(ctx, share, options.Threads, tally)
	return verdictOf(ctx, a, tally, result, err)
}

func verdictOf(ctx context.Context, source Source, tally *report.Tally, result verify.Result, err error) (Verdict, error) {
	var prognosis opened.Prognosis
	if err == nil {
		prognosis, err = opened.TryRepair(ctx, source.opened(), &tally.Log)
	}
	v := Verdict{Snapshots: result.Snapshots, Hit: result.Hit, HasParity: prognosis.HasParity, Repairable: prognosis.Repairable}
	v.Sampled = result.Decoded
	v.Content = result.Content
	v.Summary, err = sumUp(tally, err)
	return v, err
}
