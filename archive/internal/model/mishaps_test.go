package model

// This file has what people and disks do to an archive's files.

import (
	"slices"

	"hzip/format"
)

func (p *place) hasFiles() bool     { return len(p.files.names(isStored)) > 0 }
func (p *place) isUsedFolder() bool { return p.isFolder() && p.hasFiles() }

// replaceFiles is a mishap, after which the place has these files.
func (w *world) replaceFiles(p *place, f files) {
	w.say("    %s", p.files.changes(f))
	p.condition = troubled
	w.writeFiles(p.dir, f)
	w.refresh(p)
	// An archive that has lost sight of a snapshot cannot know what was excluded from it.
	p.scrubbed.keepOnly(p.view.snapshots().has)
}

// clone copies an archive's files, as cp -a does. Both copies are used from then on.
func (w *world) clone() {
	from := w.pickPlace((*place).hasFiles)
	if from == nil {
		return
	}
	l := from.layout
	if from.isFolder() {
		l = pickOf(w, localFolder, remoteFolder)
	}
	to := w.newPlace(l, from)
	w.say("cp -a %v %v", from, to)
	to.ledger = from.ledger
	w.writeFiles(to.dir, from.files)
	w.refresh(to)
}

// pickFolders returns two folders, which are copies of one archive or are not. If there are no such
// folders, it returns nil, and spends the step on making one for a later step.
func (w *world) pickFolders(areCopies bool) (from, to *place) {
	var pairs [][2]*place
	for _, a := range w.places {
		for _, b := range w.places {
			if a != b && a.isUsedFolder() && b.isUsedFolder() && (a.origin == b.origin) == areCopies {
				pairs = append(pairs, [2]*place{a, b})
			}
		}
	}
	switch {
	case len(pairs) > 0:
	case areCopies:
		w.clone()
	default:
		w.backUpInto(w.newPlace(localFolder))
	}
	pair := pick(w, pairs)
	return pair[0], pair[1]
}

// mix gives a folder these files, of which some come from another folder.
func (w *world) mix(from, to *place, f files) {
	to.takeIn(from.ledger)
	w.replaceFiles(to, f)
}

func (w *world) merge()        { w.copyOver(w.pickFolders(true)) }
func (w *world) mergeForeign() { w.copyOver(w.pickFolders(false)) }

// copyOver copies all files of one folder into another, with or without overwriting.
func (w *world) copyOver(from, to *place) {
	switch {
	case to == nil:
	case w.oneIn(2):
		w.say("cp -a %v. %v", from, to)
		w.mix(from, to, to.files.with(from.files))
	default:
		w.say("cp -a --no-clobber %v. %v", from, to)
		w.mix(from, to, from.files.with(to.files))
	}
}

// syncHalfway is a sync from one copy of a folder to another that stops before it is done.
func (w *world) syncHalfway() {
	from, to := w.pickFolders(true)
	if to == nil {
		return
	}
	names := from.files.names(isStored) // the records come first
	var arrived []string
	switch w.random.IntN(4) {
	case 0:
		arrived = names[:w.random.IntN(len(names)+1)]
	case 1:
		arrived = slices.DeleteFunc(names, func(string) bool { return w.oneIn(3) })
	default:
		arrived = from.files.names(isPart)
	}
	w.say("sync %v to %v halfway", from, to)
	w.mix(from, to, to.files.with(from.files.only(set[string](arrived).has)))
}

// putOldRecordBack restores an earlier record of a folder, beside the current one or in its place.
func (w *world) putOldRecordBack() {
	p := w.pickPlace(func(p *place) bool { return len(p.oldRecords) > 1 })
	if p == nil {
		return
	}
	name := pick(w, p.oldRecords.names(isRecord))
	rest := p.files
	if w.oneIn(2) {
		rest = p.files.only(isPart)
	}
	w.say("put an old record back into %v", p)
	w.replaceFiles(p, rest.with(files{name: p.oldRecords[name]}))
}

func (w *world) loseFile() {
	p := w.pickPlace((*place).isUsedFolder)
	if p == nil {
		return
	}
	lost := pick(w, p.files.names(pickOf(w, isStored, isStored, isRecord)))
	w.say("lose a file of %v", p)
	w.replaceFiles(p, p.files.only(func(name string) bool { return name != lost }))
}

// rotFile changes one byte, in a frame of any kind.
func (w *world) rotFile() {
	p := w.pickPlace((*place).hasFiles)
	if p == nil {
		return
	}
	name := pick(w, p.files.names(isStored))
	frames := framesIn(p.files[name])
	if len(frames) == 0 {
		return
	}
	f := pick(w, frames)
	at := f.start + int(w.random.Float64()*float64(format.FrameHeaderSize+f.Length))
	w.say("rot byte %d of a %v frame in %v", at-f.start, f.Type, p)
	p.hasRottenData = true
	w.replaceFiles(p, p.files.with(files{name: rotted(p.files[name], at)}))
}

// rotIndex spoils every copy of the index pages, and nothing else.
func (w *world) rotIndex() {
	p := w.pickPlace((*place).hasFiles)
	if p == nil {
		return
	}
	rotten := files{}
	for name, content := range p.files {
		for _, f := range framesIn(content) {
			if f.Type == format.FrameIndex {
				content = rotted(content, f.start+format.FrameHeaderSize+f.Length/2)
			}
		}
		rotten[name] = content
	}
	w.say("rot every index page of %v", p)
	p.hasRottenIndex = true
	w.replaceFiles(p, rotten)
}

// rotted adds to a byte, so that rotting it again does not mend it.
func rotted(content string, at int) string {
	changed := []byte(content)
	changed[at]++
	return string(changed)
}

// frameAt is a frame, and where its header is in a file.
type frameAt struct {
	format.Frame
	start int
}

// framesIn finds the whole frames of a file, and the frames nested within a part's frames.
func framesIn(content string) (frames []frameAt) {
	data := []byte(content)
	for start := 0; ; start++ {
		skipped := format.FindFrame(data[start:])
		if skipped < 0 {
			return frames
		}
		start += skipped
		f, err := format.ParseFrame(data[start:])
		if err == nil && start+format.FrameHeaderSize+f.Length <= len(data) {
			frames = append(frames, frameAt{Frame: f, start: start})
		}
	}
}
