package model

// This file has the commands key and repair.

import (
	"context"
	"errors"
	"os"
	"slices"

	"filippo.io/age"

	"hzip/archive"
)

// changeKeys adds a key, or removes one.
func (w *world) changeKeys() {
	p := w.pickPlace((*place).hasSnapshots)
	if p == nil || !w.isEncrypted() {
		return
	}
	options := archive.ChangeKeysOptions{Remote: w.remote()}
	var want []age.Identity
	if len(p.keys) > 1 && w.oneIn(2) {
		slot := w.random.IntN(len(p.keys))
		w.say("key remove %d %v", slot+1, p)
		options.Remove = []int{slot + 1}
		want = slices.Delete(slices.Clone(p.keys), slot, slot+1)
	} else {
		w.say("key add %v", p)
		key := w.newKey()
		options.Add = func() ([]age.Recipient, error) { return []age.Recipient{key.Recipient()}, nil }
		want = append(slices.Clone(p.keys), key)
	}
	options.Identities = w.keys

	o := w.write(p, nil, func(ctx context.Context) error {
		_, err := archive.ChangeKeys(ctx, p.name, options)
		return err
	})
	w.wantRows(o, o.before.basis.rows)
	got := w.keysThatOpen(p)
	isUnchanged := o.wasInterrupted && slices.Equal(got, p.keys)
	if !p.isTroubled() && !isUnchanged && !slices.Equal(got, want) {
		w.fail(exactResult, "%d keys open %v, and they are not the %d that should", len(got), p, len(want))
	}
	if o.err == nil && options.Add != nil && !slices.Contains(got, want[len(want)-1]) {
		w.fail(rightBytes, "key add has exit 0, but the key does not open %v", p)
	}
	p.keys = got
}

// keysThatOpen tries each key alone. Slots are in the order in which their keys were made.
func (w *world) keysThatOpen(p *place) (keys []age.Identity) {
	name := p.name
	if completed := w.completedFiles(p); completed != nil {
		_, name = w.layOut(completed, p.layout)
	}
	for _, key := range w.keys {
		opened, err := archive.OpenFile(context.Background(), name, archive.OpenOptions{Identities: []age.Identity{key}, Remote: w.remote()})
		if err == nil {
			keys = append(keys, key)
			w.must(opened.Close())
		} else if !errors.Is(err, archive.ErrKey) {
			w.wantSuccess(err, "opening "+p.label, p)
		}
	}
	return keys
}

// repair mends a folder in place. The mended copy of a file takes the file's place.
func (w *world) repair() {
	p := w.pickPlace((*place).isTroubled)
	if p == nil {
		p = w.pickPlace(func(p *place) bool { return p.condition == sound && p.hasSnapshots() })
	}
	if p == nil {
		return
	}
	w.say("repair %v", p)
	o := w.write(p, nil, func(ctx context.Context) error {
		if p.isFolder() {
			_, err := archive.RepairFolder(ctx, p.name, archive.RepairFolderOptions{Remote: w.remote()})
			return err
		}
		mended, err := repairFile(ctx, p.files)
		return errors.Join(err, os.WriteFile(p.name, []byte(mended[fileName]), 0o600))
	})
	w.wantRows(o, o.before.basis.rows)
	if o.err == nil {
		w.wantAllWhole(p, "repair")
	}
}

// repairInto writes a mended copy of a folder. With --force that may replace another copy of the
// folder, but must lose no snapshot that the mended copy lacks.
func (w *world) repairInto() {
	from, to := w.pickFolders(!w.oneIn(4))
	if to == nil {
		return
	}
	w.say("repair --force %v %v", from, to)
	to.takeIn(from.ledger)
	to.condition = troubled
	o := w.write(to, from.released, func(ctx context.Context) error {
		_, err := archive.RepairFolder(ctx, from.name, archive.RepairFolderOptions{Into: to.name, Replace: true, Remote: w.remote()})
		return err
	})
	if o.err == nil {
		w.wantAllWhole(to, "repair")
	}
}
