package main

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"hzip/archive"
)

const sampleFlag = "sample"

func verifyCommand() command {
	return command{
		name: "verify", args: "ARCHIVE", minArgs: 1, maxArgs: 1, run: (*session).verify, heavy: true,
		summary: "decode everything and check every checksum",
		about: `Checks every snapshot, reading each block once, and names the files and the
snapshots that damage has hit. With --snapshot it checks that one alone, and
hashes each of its files. For a damaged archive it says whether repair will work.

--sample checks all metadata and that every part of a folder is there, and reads
only that share of the data. 3/10 is the third of ten fixed shares, which together
read all data. 10% is another tenth each day, so ten days in a row read all data.`,
		examples: []string{"hzip verify photos.hz", "hzip verify --json work.hz", "hzip verify --sample 10% work.hz", "hzip verify --sample 3/10 work.hz"},
		flags:    slices.Concat([]cli.Flag{text(sampleFlag, "read only `SHARE` of the data, such as 10% or 3/10")}, asJSON(), reading(), working()),
	}
}

type jsonProblem struct {
	jsonPath
	Severity string `json:"severity"`
	Snapshot int64  `json:"snapshot,omitempty"`
	Error    string `json:"error"`
}

type jsonVerdict struct {
	OK         bool    `json:"ok"`
	Snapshots  int     `json:"snapshots"`
	Entries    int64   `json:"entries"`
	Files      int64   `json:"files"`
	Size       int64   `json:"size"`
	Warnings   int     `json:"warnings"`
	Errors     int     `json:"errors"`
	Hit        []int64 `json:"snapshots_hit,omitempty"`
	Sampled    *int64  `json:"sampled,omitempty"` // bytes of content
	Repairable *bool   `json:"repairable,omitempty"`
}

// sample is the value of --sample: share n of count, or if count is 0, a percentage.
type sample struct {
	n, count int
	percent  float64
}

func sampleOf(c *cli.Context) (sample, error) {
	if !c.IsSet(sampleFlag) {
		return sample{}, nil
	}
	given := c.String(sampleFlag)
	if percent, ok := parsePercent(given); ok {
		return sample{percent: percent}, nil
	}
	before, after, _ := strings.Cut(given, "/")
	n, nErr := strconv.Atoi(before)
	count, countErr := strconv.Atoi(after)
	if nErr != nil || countErr != nil || n < 1 || n > count {
		return sample{}, fmt.Errorf("--sample is %q, but must be a share from 0%% to 100%%, such as 5%%, or one of several, from 1/10 to 10/10", given)
	}
	return sample{n: n, count: count}, nil
}

func (s *session) verify(c *cli.Context) error {
	sample, err := sampleOf(c)
	if err != nil {
		return err
	}
	options := s.readOptions()
	asJSON := c.Bool(jsonFlag)
	if asJSON {
		options.Problem = func(p archive.Problem) {
			s.sayProblem(p)
			line := jsonProblem{jsonPath: pathOf(p.Path), Severity: p.Severity.String(), Snapshot: p.Snapshot, Error: oneLine(p.Err)}
			_ = printJSON(s, line) // the final Flush reports a failure
		}
	}
	return s.read(c, func(source archive.Source) error {
		a, seekable := source.(*archive.Archive)
		s.startProgress("verifying")
		var v archive.Verdict
		var err error
		switch {
		case !c.IsSet(sampleFlag):
			v, err = archive.Verify(s.ctx, source, options)
		case seekable && sample.count > 0:
			v, err = archive.VerifyShare(s.ctx, a, sample.n, sample.count, options)
		case seekable:
			v, err = archive.VerifySample(s.ctx, a, sample.percent, options)
		default:
			err = fmt.Errorf("a sample lies all over it, so %w", archive.ErrNeedsSeek)
		}
		if !finished(err) {
			return err
		}
		s.noteUnchecked(source)
		result := jsonVerdict{
			OK:        err == nil,
			Snapshots: v.Snapshots,
			Entries:   v.Entries,
			Files:     v.Files,
			Size:      v.Size,
			Warnings:  v.Warnings,
			Errors:    v.Damage,
			Hit:       v.Hit,
		}
		var read string
		if c.IsSet(sampleFlag) {
			result.Sampled = &v.Sampled
			read = fmt.Sprintf(", reading %s of %s,", bytesIn(v.Sampled), bytesIn(v.Content))
		}
		isDamagedFile := seekable && isDamage(err)
		if isDamagedFile || v.Repairable {
			result.Repairable = &v.Repairable
			s.sayDamage(v)
		}
		if asJSON {
			err = cmp.Or(printJSON(s, result), err)
		}
		return s.sayTotals(v.Summary, err, "verified %s%s%s", contents(v.Summary), ofSnapshots(v.Snapshots), read)
	})
}

func ofSnapshots(n int) string {
	if n < 2 {
		return ""
	}
	return " of " + plural(int64(n), "snapshot")
}

func (s *session) sayDamage(v archive.Verdict) {
	hitLaterSnapshot := len(v.Hit) > 0 && v.Hit[0] > 1
	hitAmongSeveral := len(v.Hit) > 0 && v.Snapshots > 1
	if hitLaterSnapshot || hitAmongSeveral {
		s.sayLabelled(red, "error", "snapshots hit: "+strings.ReplaceAll(strings.Trim(fmt.Sprint(v.Hit), "[]"), " ", ", "))
	}
	repair := "'hzip repair ARCHIVE OUT'"
	if archive.IsFolder(s.subject) {
		repair = "'hzip repair ARCHIVE'"
	}
	switch {
	case v.Repairable:
		s.addHint("repair will succeed: run " + repair)
	case v.HasParity:
		s.addHint("repair cannot mend all of this; " + repair + " mends what it can")
	default:
		s.addHint("repair is not possible without recovery records; 'hzip unpack' restores every file that is intact")
	}
}
