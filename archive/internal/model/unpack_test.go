package model

import (
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"hzip/archive"
	"hzip/archive/internal/treetest"
)

// unpackInPlace rolls this host's sources back with unpack --update --delete.
func (w *world) unpackInPlace() {
	p := w.pickPlace((*place).hasSnapshots)
	if p == nil {
		return
	}
	etc := w.sources[0]
	dest := filepath.Dir(etc.path)
	chosen := p.view.latest()
	var choice archive.Choice
	flags := ""
	if w.oneIn(2) {
		chosen = pick(w, p.view.rows)
		choice.Number = chosen.Number
		flags = fmt.Sprint(" --snapshot ", chosen.Number)
	}
	if !chosen.isWhole {
		return
	}
	w.say("unpack --update --delete%s %v %s", flags, p, dest)

	before := treetest.Read(w, dest)
	err := w.unpack(p, choice, dest)
	w.sayResult(err)
	after := treetest.Read(w, dest)

	if after[secretInArchive] == "" {
		w.fail(nothingLost, "unpack has deleted the secret, which was excluded from snapshot %d", chosen.Number)
	}
	isGuess := choice.Number == 0 && len(distinctLabels(p.view.rows)) > 1
	backsUpEtc := func(r row) bool { return r.Host == etc.host && slices.Contains(r.Sources(), etc.path) }
	if isGuess && chosen.Host == otherHost && slices.ContainsFunc(p.view.rows, backsUpEtc) {
		if changed := difference(after, before); changed != "" || err == nil {
			w.fail(nothingLost, "unpack has taken another host's snapshot for this host's: %s", changed)
		}
	}
	if isRefused := err != nil && maps.Equal(after, before); !isGuess || !isRefused {
		w.wantSuccess(err, "unpack", p)
	}
	if wrong := difference(after, rolledBack(before, chosen)); err == nil && wrong != "" {
		w.fail(rightBytes, "unpack has exit 0, but %s", wrong)
	}
}

func distinctLabels(rows []row) (labels set[string]) {
	for _, r := range rows {
		labels.add(r.labels())
	}
	return labels
}

func (w *world) unpack(p *place, choice archive.Choice, dest string) error {
	opened, err := w.open(p.name)
	if err != nil {
		return err
	}
	defer func() { w.must(opened.Close()) }()
	chosen, err := opened.Select(context.Background(), choice)
	if err != nil {
		return err
	}
	_, err = archive.Unpack(context.Background(), chosen, dest, archive.UnpackOptions{Update: true, Delete: true})
	return err
}

// rolledBack returns the state that a directory must have after a snapshot was unpacked over it.
func rolledBack(before treetest.State, chosen row) treetest.State {
	want := maps.Clone(chosen.snapshot.state)
	for path, description := range before {
		isOutside := chosen.snapshot.state[topName(path)] == ""
		if isOutside || path == secretInArchive && !chosen.hasSecret() {
			want[path] = description
		}
	}
	return want
}
