package model

// This file runs a command that writes to an archive, and may interrupt it.

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"hzip/archive"
	"hzip/archive/internal/fsys"
)

type interruption int

const (
	noInterruption interruption = iota
	// cancellation lets the writer clean up, as after Ctrl-C.
	cancellation
	// crash leaves the files as they were at one moment.
	crash
)

func (w *world) cancelNextWriter() { w.interruption = cancellation }
func (w *world) crashNextWriter()  { w.interruption = crash }

var errCrashed = errors.New("it has crashed")

// outcome is what a writer has done to a place.
type outcome struct {
	place          *place
	before         place
	err            error
	wasInterrupted bool
}

// write runs a writer that has been told to remove the doomed snapshots, and checks that it has
// lost nothing else.
func (w *world) write(p *place, doomed set[*snapshot], writer func(context.Context) error) outcome {
	o := outcome{place: p, before: *p}
	o.wasInterrupted, o.err = w.interrupt(p, writer)
	w.sayResult(o.err)
	o.err = w.heedLeftovers(p, o.err)
	if o.wasInterrupted && !p.isTroubled() {
		p.condition = unfinished
	}
	w.refresh(p)
	if changes := o.before.files.changes(p.files); changes != "" && p.isFolder() {
		w.say("    %s", changes)
		w.remember(p, o.before)
	}
	w.checkNothingLost(p, o.before, doomed)
	w.checkSecretIsGone(p)

	p.released.add(doomed...)
	for _, s := range o.before.basis.snapshots() {
		if doomed.has(s) && !p.basis.snapshots().has(s) {
			p.pruned.add(s)
		}
	}
	if o.before.view != p.view {
		p.isJustPacked = false
	}
	if p.condition == unfinished && !o.wasInterrupted && p.view.err == nil && p.view == p.basis {
		p.condition = sound
	}
	return o
}

// interrupt runs a writer, with the interruption that is due. If the writer finishes too soon,
// the interruption waits for the next writer.
func (w *world) interrupt(p *place, writer func(context.Context) error) (wasInterrupted bool, err error) {
	kind := w.interruption
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	trap := &trap{dir: p.dir, cancel: cancel, callsLeft: 1 + w.random.IntN(pickOf(w, 6, 12, 24))}
	if kind != noInterruption {
		fsys.Fault = trap.count
		defer func() { fsys.Fault = nil }()
	}
	err = writer(ctx)
	w.must(trap.err)
	if trap.files == nil {
		return false, err
	}
	w.interruption = noInterruption
	if kind == crash {
		w.writeFiles(p.dir, trap.files)
		return true, errCrashed
	}
	return err != nil, err
}

// trap cancels a writer at one of its calls that change the disk, and keeps the files as they were
// at that moment. Putting those back undoes whatever the writer has cleaned up.
type trap struct {
	dir    string
	cancel func()

	mutex     sync.Mutex
	callsLeft int
	files     files // nil until the trap is sprung
	err       error
}

func (t *trap) count(op fsys.Op) error {
	if op == fsys.OpRead || op == fsys.OpClose {
		return nil
	}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.callsLeft--
	if t.callsLeft == 0 {
		t.files, t.err = loadFiles(t.dir)
		t.cancel()
	}
	return nil
}

// heedLeftovers does what a warning of temporary files beside a single file asks: it deletes them.
// That warning comes last, so the error names it only if nothing else was wrong.
func (w *world) heedLeftovers(p *place, err error) error {
	if p.isFolder() || !errors.Is(err, archive.ErrIncomplete) {
		return err
	}
	leftovers := w.readFiles(p.dir).names(fsys.IsTempName)
	if len(leftovers) == 0 || !strings.Contains(err.Error(), leftovers[0]) {
		return err
	}
	for _, name := range leftovers {
		w.say("    rm %s", name)
		w.must(os.Remove(filepath.Join(p.dir, name)))
	}
	return nil
}
