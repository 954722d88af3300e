package model

// This file has the commands backup and add.

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"hzip/archive"
)

// drawWriteOptions also returns the flags that stand for the options.
func (w *world) drawWriteOptions() (archive.WriteOptions, string) {
	o := archive.WriteOptions{
		Level:    pickOf(w, 1, 1, 1, 1, 1, 1, 2, 2, 2, 3, 4, 5),
		Recovery: pickOf[float64](w, 0, 0, archive.NoRecovery, 10),
		Threads:  pickOf(w, 1, 2, 3),
	}
	flags := fmt.Sprint("--level ", o.Level)
	if o.Recovery != 0 {
		flags += fmt.Sprintf(" --recovery %v%%", max(o.Recovery, 0))
	}
	return o, flags
}

// drawTime moves the clock on, and dates a snapshot. It returns the option Time, and its flag.
func (w *world) drawTime(s *snapshot) (time.Time, string) {
	// A coarse clock may show two backups the same time.
	w.now = w.now.Add(pickOf(w, time.Hour, time.Hour, time.Hour, 24*time.Hour, 0))
	w.waitForClock()
	s.time = w.clock()
	s.hasWrongClock = w.clockError != 0
	s.isDated = w.oneIn(6) || w.server != nil
	if !s.isDated {
		return time.Time{}, ""
	}
	s.time = s.time.Add(-pickOf(w, 0, 90*time.Minute, 100*time.Hour))
	return s.time, " --time " + s.time.Format(time.RFC3339)
}

func (w *world) drawExclusion(s *snapshot, from *source) (archive.WalkOptions, string) {
	if !w.oneIn(5) || !from.hasSecret() {
		return archive.WalkOptions{}, ""
	}
	s.leaveSecretOut()
	pattern := w.drawSecretPattern(from).text
	return archive.WalkOptions{Exclude: []string{pattern}}, " --exclude " + pattern
}

func (w *world) backup() {
	if w.oneIn(12) {
		w.backUpInto(w.newPlace(w.drawLayout()))
	} else {
		w.backUpInto(w.pickPlace(anyPlace))
	}
}

func (w *world) backUpInto(p *place) {
	from := w.pickSource()
	if w.oneIn(2) {
		w.editSource(from)
	}
	w.runBackup(p, from, w.newSnapshot(from, w.oneIn(2)))
}

// backUpAgain repeats an archive's last backup. If the source is unchanged, the new snapshot can
// share everything with that backup, even the index pages.
func (w *world) backUpAgain() {
	if p := w.pickPlace(func(p *place) bool { return p.lastSource != nil }); p != nil {
		w.runBackup(p, p.lastSource, w.newSnapshot(p.lastSource, true))
	}
}

func (w *world) runBackup(p *place, from *source, s *snapshot) {
	p.lastSource = from
	s.follows = p.basis.snapshots()
	options := archive.BackupOptions{Host: from.host, Identities: w.keys, Remote: w.remote(), Reread: w.oneIn(4)}
	var flags, timeFlag, excludeFlag string
	options.WriteOptions, flags = w.drawWriteOptions()
	options.Time, timeFlag = w.drawTime(s)
	options.WalkOptions, excludeFlag = w.drawExclusion(s, from)
	if p.isNew() {
		options.Recipients = w.firstRecipients()
		p.keys = slices.Clone(w.keys[:len(options.Recipients)])
	}
	if s.isTagged {
		options.Tags = []string{s.name}
		flags += " --tag " + s.name
	}
	if options.Reread {
		flags += " --reread"
	}
	w.say("backup %s%s%s %s %v, as %v", flags, timeFlag, excludeFlag, from.path, p, s)

	p.allowedSecrets.add(s.secret)
	o := w.write(p, nil, func(ctx context.Context) error {
		_, err := archive.Backup(ctx, p.name, []string{from.path}, options)
		return err
	})
	w.wantAppended(o, s)
	if o.err == nil && (options.Reread || !p.hasRottenData) {
		w.wantWhole(p, s)
	}
}

func (w *world) wantAppended(o outcome, s *snapshot) {
	w.wantRows(o, append(slices.Clone(o.before.basis.rows), predictedRow(o.before.highest+1, s, s.secret != "")))
}

func (w *world) wantWhole(p *place, s *snapshot) {
	if !p.view.hasWhole(s) {
		w.fail(rightBytes, "the command has exit 0, but %v does not give all of snapshot %v back", p, s)
	}
}

func (w *world) add() {
	p := w.pickPlace(func(p *place) bool { return !p.isNew() && p.basis.latest().isWhole })
	if p == nil {
		return
	}
	from := pick(w, w.sources)
	s := w.newSnapshot(from, false)
	options := archive.AddOptions{Host: from.host, Identities: w.keys, Remote: w.remote()}
	var flags, timeFlag, excludeFlag string
	options.WriteOptions, flags = w.drawWriteOptions()
	options.Time, timeFlag = w.drawTime(s)
	options.WalkOptions, excludeFlag = w.drawExclusion(s, from)
	w.say("add %s%s%s %s %v, as %v", flags, timeFlag, excludeFlag, from.path, p, s)

	s.follows = p.basis.snapshots()
	base := p.basis.latest()
	carried := maps.Clone(base.snapshot.state)
	maps.DeleteFunc(carried, func(path, _ string) bool { return topName(path) == from.name() })
	maps.Copy(s.state, carried)
	if !from.hasSecret() {
		s.secret = base.snapshot.secret
		if !base.hasSecret() {
			s.leaveSecretOut()
		}
	}

	p.allowedSecrets.add(s.secret)
	o := w.write(p, nil, func(ctx context.Context) error {
		_, err := archive.Add(ctx, p.name, []string{from.path}, options)
		return err
	})
	w.wantAppended(o, s)
	if o.err == nil && !p.hasRottenData {
		w.wantWhole(p, s)
	}
}
