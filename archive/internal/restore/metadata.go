package restore

import (
	"errors"
	"io/fs"
	"math"
	"slices"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/owner"
	"hzip/archive/internal/problem"
	"hzip/format"
)

type metadata struct {
	uid, gid uint32
	mode     uint32
	mtime    format.Time
	xattrs   []format.Xattr
	symlink  bool
	dropACLs bool
}

// refusal is a part of an entry's metadata that the destination did not take.
type refusal struct {
	what string
	why  error
}

func (r *Restorer) metadataOf(e *format.Entry, mayHaveACLs bool) metadata {
	m := metadata{
		mode: r.Policy.Mode(e.Mode), mtime: e.Mtime, xattrs: r.Policy.Xattrs(e.Xattrs),
		symlink: e.Type == format.TypeSymlink, dropACLs: mayHaveACLs && e.Type != format.TypeSymlink,
	}
	if r.Policy.Privileged() {
		m.uid, m.gid = r.Policy.IDs(e.Owner)
	}
	return m
}

// apply is safe on any worker. Its order matters: a change of owner clears set-id
// bits and capabilities, and a mode can forbid setting xattrs.
func (r *Restorer) apply(node fsys.Node, m *metadata) (refusals []refusal) {
	note := func(what string, err error) {
		if err != nil {
			refusals = append(refusals, refusal{what, err})
		}
	}
	mode := m.mode
	if r.Policy.Privileged() {
		if note("owner", chown(node, m.uid, m.gid)); refusals != nil {
			mode &^= owner.SetIDBits // they would grant the rights of the wrong owner
		}
	}
	if m.dropACLs {
		note("ACL", node.DropACLs())
	}
	// Backward, "user." goes ahead of the ACL, which sets the mode.
	for _, x := range slices.Backward(m.xattrs) {
		note("xattrs", node.SetXattr(x))
	}
	if !m.symlink || fsys.SymlinksHaveModes {
		note("mode", node.Chmod(mode))
	}
	note("time", setMtime(node, m.mtime))
	return refusals
}

func chown(node fsys.Node, uid, gid uint32) error {
	if uid == math.MaxUint32 || gid == math.MaxUint32 {
		return fs.ErrInvalid // the system would take it for "leave as it is"
	}
	return node.Chown(uid, gid)
}

// setMtime looks at what became of a time that some file systems would clamp
// without a word.
func setMtime(node fsys.Node, t format.Time) error {
	const fatResolution = 2
	if err := node.SetMtime(t); err != nil || 0 <= t.Sec && t.Sec <= math.MaxInt32 {
		return err
	}
	if info, err := node.Stat(); err == nil && (info.Mtime.Sec > t.Sec || t.Sec-info.Mtime.Sec > fatResolution) {
		return errors.New("the file system cannot hold that date")
	}
	return nil
}

func (r *Restorer) refused(path string, refusals []refusal) {
	for _, refusal := range slices.Compact(refusals) {
		r.groups.Add(problem.Warning, refusal.what+" not restored", path, refusal.why)
	}
}
