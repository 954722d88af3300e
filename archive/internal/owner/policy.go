package owner

import (
	"errors"
	"runtime"
	"slices"
	"strings"

	"hzip/archive/internal/fsys"
	"hzip/format"
)

// SetIDBits are the set-user-id and set-group-id bits of a mode.
const SetIDBits = 0o6000

// Policy says which of an entry's metadata unpacking restores.
type Policy struct {
	NoOwner bool
	numeric bool
	root    bool
	ids     *IDs
}

// NewPolicy returns the policy of this process. With numeric, names are ignored.
func NewPolicy(noOwner, numeric bool) Policy {
	return Policy{NoOwner: noOwner, numeric: numeric, root: fsys.IsRoot(), ids: new(IDs)}
}

// Privileged reports whether owners, set-id bits, devices and the system's own
// xattrs are restored.
func (p Policy) Privileged() bool { return p.root && !p.NoOwner }

// IDs returns the owner that an entry gets. It belongs to one goroutine.
func (p Policy) IDs(o format.Owner) (uid, gid uint32) {
	if p.numeric {
		return o.UID, o.GID
	}
	if id, ok := p.ids.User(o.User); ok {
		o.UID = id
	}
	if id, ok := p.ids.Group(o.Group); ok {
		o.GID = id
	}
	return o.UID, o.GID
}

// Mode returns the mode that an entry gets.
func (p Policy) Mode(mode uint32) uint32 {
	if p.Privileged() {
		return mode
	}
	return mode &^ SetIDBits
}

// Xattrs returns the xattrs that an entry must get. Foreign ones are not among them.
func (p Policy) Xattrs(xattrs []format.Xattr) []format.Xattr {
	isLeftOut := func(x format.Xattr) bool {
		isPrivileged := strings.HasPrefix(x.Name, "security.") || strings.HasPrefix(x.Name, "trusted.")
		return IsForeignXattr(x) || isPrivileged && !p.Privileged()
	}
	if !slices.ContainsFunc(xattrs, isLeftOut) {
		return xattrs
	}
	return slices.DeleteFunc(slices.Clone(xattrs), isLeftOut)
}

// ErrForeignXattrs marks the notice that xattrs of another system were not restored.
var ErrForeignXattrs = errors.New("this system has no place for them")

// linuxNamespaces are the four of xattr(7), and those of single file systems.
var linuxNamespaces = []string{"user", "trusted", "security", "system", "bcachefs", "btrfs", "ceph", "lustre"}

// IsForeignXattr reports whether this is Linux, and the xattr is in a namespace that Linux
// lacks, as com.apple.provenance is.
func IsForeignXattr(x format.Xattr) bool {
	namespace, _, hasDot := strings.Cut(x.Name, ".")
	return runtime.GOOS == "linux" && (!hasDot || !slices.Contains(linuxNamespaces, namespace))
}
