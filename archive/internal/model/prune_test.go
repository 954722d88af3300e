package model

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"hzip/archive"
)

// prune runs a prune that may remove the doomed rows.
func (w *world) prune(p *place, flags string, options archive.PruneOptions, doomed []row) outcome {
	options.Identities = w.keys
	options.Remote = w.remote()
	options.MaxUnused = pickOf[float64](w, archive.NoUnused, 0, 100)
	if options.MaxUnused != 0 {
		flags += fmt.Sprintf(" --max-unused %v%%", max(options.MaxUnused, 0))
	}
	w.say("prune %s %v", flags, p)

	var pruning archive.Pruning
	o := w.write(p, w.snapshotsIn(doomed), func(ctx context.Context) (err error) {
		pruning, err = archive.Prune(ctx, p.name, options)
		return err
	})
	sameNumber := func(s archive.Snapshot, r row) bool { return s.Number == r.Number }
	gone := without(o.before.basis.rows, p.basis.rows)
	if o.err == nil && !p.isTroubled() && !slices.EqualFunc(pruning.Removed, gone, sameNumber) {
		w.fail(exactResult, "prune reports that it has removed %v, want %v", pruning.Removed, gone)
	}
	return o
}

// snapshotsIn takes a row that damage has made unknown for any snapshot that it could be.
func (w *world) snapshotsIn(rows []row) (found set[*snapshot]) {
	for _, r := range rows {
		for _, s := range w.snapshots {
			if s == r.snapshot || r.snapshot == nil && s.time.Equal(r.Time) {
				found.add(s)
			}
		}
	}
	return found
}

func without(rows, removed []row) []row {
	return slices.DeleteFunc(slices.Clone(rows), func(r row) bool {
		return slices.ContainsFunc(removed, func(other row) bool { return other.Number == r.Number })
	})
}

func (w *world) pruneByNumber() {
	p := w.pickPlace(func(p *place) bool { return len(p.basis.rows) > 1 })
	if p == nil {
		return
	}
	doomed := []row{pick(w, p.basis.rows)}
	number := doomed[0].Number
	options := archive.PruneOptions{Remove: []archive.Range{{First: number, Last: number}}}
	o := w.prune(p, fmt.Sprint("--remove ", number), options, doomed)
	w.wantRows(o, without(o.before.basis.rows, doomed))
}

func (w *world) pruneByRule() {
	// The series of a snapshot without labels depends on its content, so that must be known.
	p := w.pickPlace(func(p *place) bool {
		return p.hasSnapshots() && !slices.ContainsFunc(p.basis.rows, func(r row) bool { return r.snapshot == nil })
	})
	if p == nil {
		return
	}
	count := pickOf(w, 1, 1, 2, 3)
	flag, options, period := "--keep-last", archive.PruneOptions{KeepLast: count}, ownPeriod
	if w.oneIn(4) {
		flag, options, period = "--keep-daily", archive.PruneOptions{KeepDaily: count, Location: time.UTC}, dayOf
	}
	var kept, mayStay []row
	for _, series := range seriesOf(p.basis.rows) {
		kept = append(kept, lastOfPeriods(series, count, period)...)
		// Nothing shows prune which times are wrong, so it is free to keep more of such a series.
		if slices.ContainsFunc(series, func(r row) bool { return r.snapshot.hasWrongClock }) {
			kept = append(kept, madeLast(series)...)
			mayStay = append(mayStay, series...)
		}
	}
	doomed := without(p.basis.rows, kept)
	o := w.prune(p, fmt.Sprint(flag, " ", count), options, doomed)
	stayed := without(mayStay, without(mayStay, p.basis.rows))
	w.wantRows(o, without(o.before.basis.rows, without(doomed, stayed)))
}

// ownPeriod gives each snapshot a period to itself.
func ownPeriod(r row) string { return fmt.Sprint(r.Number) }
func dayOf(r row) string     { return r.Time.UTC().Format(time.DateOnly) }

// lastOfPeriods returns the last snapshot in each of a series' last count periods.
func lastOfPeriods(series []row, count int, period func(row) string) (last []row) {
	for _, r := range slices.Backward(series) {
		if len(last) == 0 || period(r) != period(last[len(last)-1]) {
			last = append(last, r)
		}
	}
	return last[:min(count, len(last))]
}

// madeLast returns the snapshot that was made after all the others of a series, unless --time dated
// it. Only a snapshot that was made beside the others can know that it came last.
func madeLast(series []row) []row {
	last := slices.MaxFunc(series, func(a, b row) int { return cmp.Compare(a.snapshot.name, b.snapshot.name) })
	isApart := func(r row) bool { return r.snapshot != last.snapshot && !last.snapshot.follows.has(r.snapshot) }
	if last.snapshot.isDated || slices.ContainsFunc(series, isApart) {
		return nil
	}
	return []row{last}
}

func byTime(a, b row) int { return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.Number, b.Number)) }

func (r row) labels() string { return fmt.Sprint(r.Host, r.Sources()) }

// seriesOf sorts rows into series, each by rising time. Snapshots without labels go by their top
// names, and join the series of the first snapshot that has those names and is later than them all.
func seriesOf(rows []row) map[string][]row {
	rows = slices.SortedFunc(slices.Values(rows), byTime)
	series := map[string][]row{}
	for i, r := range rows {
		key := r.labels()
		if r.Host == "" {
			key = seriesOfUnlabelled(r.snapshot.topNames(), rows[i:])
		}
		series[key] = append(series[key], r)
	}
	return series
}

func seriesOfUnlabelled(names string, later []row) string {
	key := names
	for _, r := range slices.Backward(later) {
		if r.snapshot.topNames() != names {
			continue
		}
		if r.Host == "" {
			break
		}
		key = r.labels()
	}
	return key
}

// pruneSecret takes the secret out of every snapshot, by one of the patterns that backup takes.
func (w *world) pruneSecret() {
	p := w.pickPlace((*place).hasSnapshots)
	if p == nil {
		return
	}
	pattern := w.drawSecretPattern(w.sources[0])
	var concerned, others, want []row
	for _, r := range p.basis.rows {
		if pattern.only == nil || slices.Contains(r.Sources(), pattern.only.path) {
			concerned = append(concerned, r)
			want = append(want, predictedRow(r.Number, r.snapshot, false))
		} else {
			others = append(others, r)
			want = append(want, r)
		}
	}
	for _, s := range w.snapshotsIn(concerned) {
		s.mayLackSecret = true
		p.secretReleased.add(s)
	}

	o := w.prune(p, "--exclude "+pattern.text, archive.PruneOptions{Exclude: []string{pattern.text}}, nil)
	if o.err == nil {
		for _, r := range concerned {
			if r.hasSecret() {
				p.scrubbed.add(r.snapshot)
			}
		}
		if pattern.only == nil || slices.ContainsFunc(concerned, row.hasSecret) {
			p.allowedSecrets = nil
			for _, s := range w.snapshotsIn(others) {
				p.allowedSecrets.add(s.secret)
			}
		}
		w.checkSecretIsGone(p)
	}
	w.wantRows(o, want)
}
