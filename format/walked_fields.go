package format

// This file marshals a Walk.

import (
	"fmt"
	"slices"
)

type walkWriter struct {
	out  []byte
	rows int
}

func (w *walkWriter) walk(walk *Walk) {
	w.count(len(walk.Sources))
	var before []string
	for _, source := range walk.Sources {
		for _, path := range [...]string{source.Stored, source.Base, source.Dir, source.RealDir} {
			w.out = appendString(w.out, path)
		}
		w.out = appendSize(w.out, int(source.Kind))
		// Most sources have the same patterns.
		differs := !slices.Equal(source.Exclude, before)
		w.out = appendBool(w.out, differs)
		if differs {
			w.strings(source.Exclude)
		}
		before = source.Exclude
	}
	w.count(len(walk.IgnoreFiles))
	for _, file := range walk.IgnoreFiles {
		w.out = appendString(w.out, file.Dir)
		w.out = appendString(w.out, file.Prefix)
		w.out = appendBool(w.out, file.Afresh)
		w.strings(file.Rules)
	}
	w.strings(walk.Omitted)
	w.count(len(walk.RemovedPaths))
	for _, digest := range walk.RemovedPaths {
		w.out = append(w.out, digest[:]...)
	}
	w.strings(walk.Links)
	for _, flag := range [...]bool{walk.ExcludeCaches, walk.RulesLost, walk.LinksLost, walk.Top != nil} {
		w.out = appendBool(w.out, flag)
	}
	if walk.Top != nil {
		w.out = appendTop(w.out, walk.Top)
	}
}

func (w *walkWriter) count(n int) {
	w.rows += n
	w.out = appendSize(w.out, n)
}

func (w *walkWriter) strings(list []string) {
	w.count(len(list))
	for _, s := range list {
		w.out = appendString(w.out, s)
	}
}

func appendTop(dst []byte, top *Entry) []byte {
	dst = appendSize(dst, top.Mode)
	dst = appendSize(dst, top.Owner.UID)
	dst = appendSize(dst, top.Owner.GID)
	dst = appendString(dst, top.Owner.User)
	dst = appendString(dst, top.Owner.Group)
	dst = appendTime(dst, top.Mtime)
	return appendXattrs(dst, top)
}

// appendXattrs appends an entry's xattrs, and the accounts that its ACLs name.
func appendXattrs(dst []byte, e *Entry) []byte {
	dst = appendSize(dst, len(e.Xattrs))
	for _, x := range e.Xattrs {
		dst = appendString(dst, x.Name)
		dst = appendString(dst, x.Value)
	}
	dst = appendBool(dst, len(e.Accounts) > 0)
	if len(e.Accounts) > 0 {
		dst = appendAccounts(dst, e.Accounts)
	}
	return dst
}

type walkParser struct {
	*cursor
	room int // for rows
}

func (c *cursor) walk() *Walk {
	if len(c.rest) > MaxWalkSize {
		c.fail(fmt.Sprintf("the record of its walk is over the limit of %d bytes", MaxWalkSize))
	}
	p := walkParser{cursor: c, room: MaxWalkRows}
	walk := new(Walk)
	var exclude []string
	for n := p.rows("source count"); n > 0 && c.err == nil; n-- {
		source := WalkSource{Stored: p.text(), Base: p.text(), Dir: p.text(), RealDir: p.text()}
		source.Kind = SourceKind(c.upTo(int64(OtherSource), "kind of source"))
		if c.bool("patterns flag") {
			exclude = p.strings("pattern count")
		}
		source.Exclude = exclude
		walk.Sources = append(walk.Sources, source)
	}
	for n := p.rows("ignore file count"); n > 0 && c.err == nil; n-- {
		file := IgnoreFile{Dir: p.text(), Prefix: p.text(), Afresh: c.bool("afresh flag"), Rules: p.strings("rule count")}
		walk.IgnoreFiles = append(walk.IgnoreFiles, file)
	}
	walk.Omitted = p.strings("omitted path count")
	for n := p.rows("removed path count"); n > 0 && c.err == nil; n-- {
		var digest PathDigest
		copy(digest[:], c.take(len(digest)))
		walk.RemovedPaths = append(walk.RemovedPaths, digest)
	}
	walk.Links = p.strings("link count")
	walk.ExcludeCaches = c.bool("caches flag")
	walk.RulesLost = c.bool("lost rules flag")
	walk.LinksLost = c.bool("lost links flag")
	if c.bool("top directory flag") {
		walk.Top = p.top()
	}
	return walk
}

func (p *walkParser) rows(name string) int {
	n := p.count(p.room, name)
	p.room -= n
	return n
}

func (p *walkParser) text() string { return p.string(MaxWalkSize, "length of a path or a pattern") }

func (p *walkParser) strings(name string) []string {
	var list []string
	for n := p.rows(name); n > 0 && p.err == nil; n-- {
		list = append(list, p.text())
	}
	return list
}

func (p *walkParser) top() *Entry {
	top := &Entry{Type: TypeDir, Mode: uint32(p.upTo(0o7777, "mode"))}
	top.Owner.UID = p.uint32("user id")
	top.Owner.GID = p.uint32("group id")
	top.Owner.User = p.string(MaxName, "user name length")
	top.Owner.Group = p.string(MaxName, "group name length")
	top.Mtime = p.time()
	for n := p.count(MaxXattrs, "xattr count"); n > 0 && p.err == nil; n-- {
		name := p.string(MaxName, "xattr name length")
		value := p.string(maxTopXattrBytes, "xattr value length")
		top.Xattrs = append(top.Xattrs, Xattr{Name: name, Value: value})
	}
	if p.bool("accounts flag") {
		top.Accounts = p.accounts(MaxAccounts)
	}
	return top
}
