package restore

import (
	"errors"
	"io/fs"
	"math"
	"slices"

	"hzip/archive/internal/acl"
	"hzip/archive/internal/fsys"
	"hzip/archive/internal/owner"
	"hzip/format"
)

// metadata is what an entry gets besides its content, as far as the policy allows.
type metadata struct {
	uid, gid uint32
	mode     uint32
	mtime    format.Time
	xattrs   []format.Xattr
	foreign  []format.Xattr // of another system; only a few file systems, such as a Mac's share, take them
	aclClash error          // why a rule of an ACL in xattrs is not as stored
	symlink  bool
	dropACLs bool
	current  *fsys.Info // how the node is now, if that is known
}

// creationMode returns the permissions to create a file with. Its final ones save a call,
// but are safe only if they let in the same people whoever owns the file.
func (m *metadata) creationMode() uint32 {
	const (
		private        = 0o600
		groupAndOthers = 0o077
		bothRead       = 0o044
		bothExecute    = 0o011
	)
	shared := m.mode & groupAndOthers
	isPrivateOrPublic := shared == 0 || shared&^bothExecute == bothRead
	if isPrivateOrPublic && len(m.xattrs) == 0 && !m.dropACLs {
		return m.mode & 0o777
	}
	return private
}

func (m *metadata) hasOwnerAlready() bool {
	return m.current != nil && m.current.UID == m.uid && m.current.GID == m.gid
}

func (r *Restorer) metadataOf(e *format.Entry, mayHaveACLs bool) metadata {
	isSymlink := e.Type == format.TypeSymlink
	m := metadata{
		mode:     r.Policy.Mode(e.Mode),
		mtime:    e.Mtime,
		symlink:  isSymlink,
		dropACLs: mayHaveACLs && !isSymlink,
	}
	m.xattrs, m.aclClash = r.Policy.LocalXattrs(e)
	for _, x := range e.Xattrs {
		if owner.IsForeignXattr(x) {
			m.foreign = append(m.foreign, x)
		}
	}
	if r.Policy.Privileged() {
		m.uid, m.gid = r.Policy.IDs(e.Owner)
	}
	return m
}

// apply sets a node's metadata, on any worker. The order matters: a change of owner clears
// set-id bits and capabilities, and a mode can forbid setting xattrs.
func (r *Restorer) apply(node fsys.Node, m *metadata) (refusals []refusal) {
	note := func(what string, err error) {
		if err != nil {
			refusals = append(refusals, refusal{what: what, why: err})
		}
	}
	mode := m.mode
	if r.Policy.Privileged() && !m.hasOwnerAlready() {
		note("owner", chown(node, m.uid, m.gid))
		if refusals != nil {
			mode &^= owner.SetIDBits // they would grant the rights of the wrong owner
		}
	}
	if m.dropACLs {
		note("ACL", node.DropACLs())
	}
	if !setForeignXattrs(node, m.foreign) {
		note("xattrs of another system, such as macOS,", owner.ErrForeignXattrs)
	}
	// Setting an ACL sets the mode, which can forbid setting "user." xattrs. In reverse
	// order of their names, those come first.
	for _, x := range slices.Backward(m.xattrs) {
		err := node.SetXattr(x)
		if err == nil {
			continue
		}
		refusals = append(refusals, xattrRefusal(x, err))
		if list, ok := acl.FromXattr(x); ok && x.Name == acl.AccessXattr {
			mode = list.ModeWithout(mode)
		}
	}
	note("part of an ACL", m.aclClash)
	hasMode := m.current != nil && m.current.Mode == mode && len(m.xattrs) == 0
	takesMode := !m.symlink || fsys.SymlinksHaveModes
	if takesMode && !hasMode {
		note("mode", node.Chmod(mode))
	}
	note("time", setMtime(node, m.mtime))
	return refusals
}

// setForeignXattrs reports whether the node has taken them all.
func setForeignXattrs(node fsys.Node, xattrs []format.Xattr) bool {
	tookAll := true
	for _, x := range xattrs {
		if node.SetXattr(x) != nil {
			tookAll = false
		}
	}
	return tookAll
}

func chown(node fsys.Node, uid, gid uint32) error {
	if uid == math.MaxUint32 || gid == math.MaxUint32 {
		return fs.ErrInvalid // the system would take it for "leave as it is"
	}
	return node.Chown(uid, gid)
}

// setMtime sets the time. Some file systems silently clamp one that does not fit in
// 31 bits, so it reads such a time back.
func setMtime(node fsys.Node, t format.Time) error {
	const fatResolution = 2 // seconds
	if err := node.SetMtime(t); err != nil {
		return err
	}
	if 0 <= t.Sec && t.Sec <= math.MaxInt32 {
		return nil
	}
	info, err := node.Stat()
	if err != nil {
		return nil // nothing says that the time is wrong
	}
	if info.Mtime.Sec > t.Sec || t.Sec-info.Mtime.Sec > fatResolution {
		return errors.New("the file system cannot hold that date")
	}
	return nil
}
