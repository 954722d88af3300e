package model

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"hzip/archive"
)

// checkAll follows every step. Reading a view has checked its bytes already, and running a writer
// that nothing is lost.
func (w *world) checkAll() {
	for _, p := range w.places {
		if w.server == nil && !maps.Equal(p.files.only(isStored), w.readFiles(p.dir).only(isStored)) {
			w.fail(nothingLost, "the files of %v have changed, though nothing was to write there", p)
		}
		w.checkSecretIsGone(p)
		if p.hasSnapshots() {
			w.wantSuccess(p.view.err, "reading "+p.label, p)
		}
	}
}

func (w *world) checkSecretIsGone(p *place) {
	for _, r := range p.view.rows {
		if r.hasSecret() && p.scrubbed.has(r.snapshot) {
			w.fail(secretIsGone, "snapshot %d of %v has the secret that was excluded from it", r.Number, p)
		}
	}
	for name, content := range p.files {
		for _, secret := range w.secrets {
			if !p.allowedSecrets.has(secret) && strings.Contains(content, secret) {
				w.fail(secretIsGone, "the bytes of a secret lie in %s of %v", name, p)
			}
		}
	}
}

// wantSuccess fails on the error of a command, unless the condition of one of its places explains it.
func (w *world) wantSuccess(err error, command string, places ...*place) {
	isExplained := func(p *place) bool {
		isWarning := errors.Is(err, archive.ErrIncomplete) && !errors.Is(err, archive.ErrDamaged)
		return p.isTroubled() || p.condition == unfinished && isWarning
	}
	if err != nil && !slices.ContainsFunc(places, isExplained) {
		w.fail(exactResult, "%s has failed: %v", command, err)
	}
}

// listing is what the model predicts of a view, in the words of row.String.
type listing []string

func listingOf(rows []row) (l listing) {
	for _, r := range rows {
		l = append(l, r.String())
	}
	return l
}

// predictedRow is a whole snapshot under a number.
func predictedRow(number int64, s *snapshot, hasSecret bool) row {
	r := row{Snapshot: archive.Snapshot{Number: number}, snapshot: s, isWhole: true}
	if hasSecret {
		r.restored.add(secretInArchive)
	}
	return r
}

// wantRows checks the result of a writer, unless a mishap has made it unknowable. An interrupted
// writer may also have changed nothing, or have got as far as one of the stages.
func (w *world) wantRows(o outcome, want []row, stages ...[]row) {
	p := o.place
	if p.isTroubled() {
		return
	}
	accepted := [][]row{want}
	if o.wasInterrupted {
		accepted = append(append(accepted, o.before.basis.rows), stages...)
	} else {
		w.wantSuccess(o.err, "the command", p, &o.before)
	}
	got := listingOf(p.basis.rows)
	if !slices.ContainsFunc(accepted, func(rows []row) bool { return slices.Equal(got, listingOf(rows)) }) {
		w.fail(exactResult, "%v has %v, want %v", p, got, want)
	}
}

// verify may pass an archive only if all of it is whole, and nothing is hidden in it unreported.
func (w *world) verify() {
	p := w.pickPlace((*place).hasSnapshots)
	if p == nil {
		return
	}
	w.say("verify %v", p)
	problems := 0
	opened, err := w.open(p.name)
	if err == nil {
		observer := archive.Observer{Problem: func(archive.Problem) { problems++ }}
		_, err = archive.Verify(context.Background(), opened, archive.ReadOptions{Observer: observer})
		w.must(opened.Close())
	}
	w.sayResult(err)
	w.wantSuccess(err, "verify", p)
	if err != nil {
		return
	}
	w.wantAllWhole(p, "verify")
	if s := w.hiddenSnapshot(p); s != nil && problems == 0 {
		w.fail(rightBytes, "verify says nothing, but %v holds snapshot %v and does not list it", p, s)
	}
}

func (w *world) wantAllWhole(p *place, command string) {
	for _, r := range p.view.rows {
		if !r.isWhole {
			w.fail(rightBytes, "%s has exit 0, but snapshot %d of %v is damaged: %v", command, r.Number, p, p.view.err)
		}
	}
}

func (w *world) sayResult(err error) {
	if err != nil {
		w.say("    %s", strings.ReplaceAll(fmt.Sprint("error: ", err), "\n", "; "))
	}
}
