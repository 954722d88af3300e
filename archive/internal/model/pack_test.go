package model

import (
	"context"
	"slices"

	"hzip/archive"
)

// pack makes a new archive, or is aimed at one that exists. With --force it may replace a packed
// archive, but never backups.
func (w *world) pack() {
	p := w.pickPlace(anyPlace)
	if w.oneIn(3) {
		p = w.newPlace(w.drawLayout())
	}
	isFree := p.condition == sound && p.isNew()
	if w.oneIn(4) {
		w.runPack(p, packing{mustWork: isFree})
		return
	}
	force := archive.CreateOptions{Replace: true}
	w.runPack(p, packing{options: force, flag: " --force", doomed: p.packedSnapshots(), mustWork: isFree || p.isJustPacked})
}

func (p *place) allSnapshots() set[*snapshot] {
	all := p.held
	all.add(p.basis.snapshots()...)
	return all
}

func (p *place) packedSnapshots() set[*snapshot] {
	packed := p.allSnapshots()
	packed.keepOnly(func(s *snapshot) bool { return s.isPacked })
	return packed
}

// packOverBackups needs an option that release 1.1 lacks. The rest of the model does not.
func (w *world) packOverBackups() {
	p := w.pickPlace(anyPlace)
	discard := archive.CreateOptions{DiscardBackups: true}
	w.runPack(p, packing{options: discard, flag: " --discard-backups", doomed: p.allSnapshots(), mustWork: true})
}

// packing is what a pack may do to the archive that is there.
type packing struct {
	options  archive.CreateOptions
	flag     string
	doomed   set[*snapshot]
	mustWork bool
}

func (w *world) runPack(p *place, how packing) {
	from := w.pickSource()
	s := w.newSnapshot(from, false)
	s.isPacked = true
	options := archive.PackOptions{CreateOptions: how.options}
	var flags, excludeFlag string
	options.WriteOptions, flags = w.drawWriteOptions()
	options.WalkOptions, excludeFlag = w.drawExclusion(s, from)
	options.Recipients = w.firstRecipients()
	options.Remote = w.remote()
	w.say("pack %s%s%s %s %v, as %v", flags, how.flag, excludeFlag, from.path, p, s)

	p.allowedSecrets.add(s.secret)
	o := w.write(p, how.doomed, func(ctx context.Context) error {
		_, err := archive.PackFile(ctx, p.name, []string{from.path}, options)
		return err
	})
	if o.err == nil {
		w.wantWhole(p, s)
	}
	if p.basis.hasWhole(s) || how.mustWork {
		w.wantRows(o, []row{predictedRow(1, s, s.secret != "")})
	}
	if p.basis.hasWhole(s) {
		p.origin = s.name
		p.highest = 1
		p.pruned = nil
		p.scrubbed = nil
		p.isJustPacked = o.err == nil
		p.keys = slices.Clone(w.keys[:len(options.Recipients)])
	}
}
