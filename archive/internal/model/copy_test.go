package model

import (
	"context"
	"fmt"
	"slices"

	"filippo.io/age"

	"hzip/archive"
)

// copySnapshots copies all of an archive's snapshots, or one, to another archive or to a new one.
func (w *world) copySnapshots() {
	from := w.pickPlace((*place).hasSnapshots)
	if from == nil {
		return
	}
	to := w.pickPlace(func(p *place) bool { return p != from })
	if w.oneIn(6) || to == nil {
		to = w.newPlace(w.drawLayout(), from)
	}
	options := archive.CopyOptions{Remote: w.remote(), Threads: pickOf(w, 1, 2, 3)}
	offered := from.view.rows
	flags := ""
	isNamed := w.oneIn(3)
	if isNamed {
		offered = []row{pick(w, offered)}
		options.Choice.Number = offered[0].Number
		flags += fmt.Sprint(" --snapshot ", offered[0].Number)
	}
	if to.isNew() {
		to.keys = from.keys
		if w.oneIn(2) && w.isEncrypted() {
			key := w.newKey()
			options.Recipients = []age.Recipient{key.Recipient()}
			to.keys = []age.Identity{key}
			flags += " --recipient NEW"
		}
	}
	options.Identities = w.keys
	w.say("copy%s %v %v", flags, from, to)

	allowSecrets(from, to, offered, isNamed)
	plan := planCopy(to, offered, isNamed)
	var copying archive.Copying
	o := w.write(to, nil, func(ctx context.Context) (err error) {
		copying, err = archive.Copy(ctx, from.name, to.name, options)
		return err
	})
	if o.err == nil {
		w.wantCopied(o, offered, isNamed)
	}
	if from.isTroubled() {
		// What a troubled source offers is unknowable, but the target must stay sound.
		return
	}
	if from.condition == unfinished && o.err != nil && !o.wasInterrupted {
		w.wantSuccess(o.err, "copy", from, to)
		o.err = nil
	}
	w.wantRows(o, plan.stages[len(plan.stages)-1], plan.stages...)
	if !to.isTroubled() && !o.wasInterrupted {
		w.wantReport(copying, plan)
	}
}

// allowSecrets notes which secrets a copy may bring into its target.
func allowSecrets(from, to *place, offered []row, isNamed bool) {
	for _, r := range offered {
		s := r.snapshot
		if isNamed && !to.basis.snapshots().has(s) {
			to.scrubbed.remove(s) // the user asks for a snapshot that is gone, as it is in the source
		}
		switch {
		case s == nil:
			to.allowedSecrets.add(from.allowedSecrets...)
		case from.allowedSecrets.has(s.secret) && !from.scrubbed.has(s) && !to.scrubbed.has(s):
			to.allowedSecrets.add(s.secret)
		}
	}
}

// copyPlan is what a copy between sound archives must do.
type copyPlan struct {
	copied  []archive.Copied
	present int
	stages  [][]row // the target's rows at the start, and after each snapshot
}

func planCopy(to *place, offered []row, isNamed bool) copyPlan {
	rows := to.basis.rows
	highest := to.highest
	plan := copyPlan{stages: [][]row{rows}}
	for _, r := range offered {
		switch {
		case to.basis.snapshots().has(r.snapshot):
			plan.present++
		case isNamed || !to.pruned.has(r.snapshot):
			highest = max(r.Number, highest+1)
			rows = append(slices.Clip(rows), predictedRow(highest, r.snapshot, r.hasSecret()))
			plan.copied = append(plan.copied, archive.Copied{From: r.Number, To: highest})
			plan.stages = append(plan.stages, rows)
		}
	}
	return plan
}

// wantCopied checks a copy with exit 0, whatever has happened to the two archives.
func (w *world) wantCopied(o outcome, offered []row, isNamed bool) {
	to := o.place
	// Copy notices a lost part, but does not read the snapshots that the target has already.
	var rotten set[*snapshot]
	if to.hasRottenIndex {
		rotten = w.snapshotsIn(slices.DeleteFunc(slices.Clone(o.before.view.rows), func(r row) bool { return r.isWhole }))
	}
	for _, r := range offered {
		mayStayAway := !isNamed && to.released.has(r.snapshot)
		if r.isWhole && !mayStayAway && !to.hasRottenData && !rotten.has(r.snapshot) {
			w.wantWhole(to, r.snapshot)
		}
	}
}

func (w *world) wantReport(copying archive.Copying, plan copyPlan) {
	if !slices.Equal(copying.Copied, plan.copied) || copying.Present != plan.present {
		w.fail(exactResult, "copy reports %v, and %d present; want %v, and %d", copying.Copied, copying.Present, plan.copied, plan.present)
	}
	if len(plan.copied) == 0 && copying.Written != 0 {
		w.fail(exactResult, "copying no snapshot wrote %d bytes", copying.Written)
	}
}
