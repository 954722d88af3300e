package restore

import (
	"errors"
	"fmt"
	"syscall"

	"hzip/archive/internal/owner"
	"hzip/archive/internal/problem"
	"hzip/format"
)

// refusal is a part of an entry's metadata that the destination did not take.
type refusal struct {
	what string
	why  error
	// xattrSize is the length of the name and the value, if it is an xattr.
	xattrSize int
}

func xattrRefusal(x format.Xattr, why error) refusal {
	return refusal{
		what:      fmt.Sprintf("xattr %.255q", x.Name),
		why:       why,
		xattrSize: len(x.Name) + len(x.Value),
	}
}

func (r *Restorer) refused(path string, refusals []refusal) {
	for _, refusal := range refusals {
		what := refusal.what + " not restored"
		if r.isTooLarge(path, refusal) {
			// The system's own words would blame the disk, or an "argument list".
			why := fmt.Errorf("%s: at %d bytes it is too large for the room that the destination gives a file's xattrs", what, refusal.xattrSize)
			r.Log.Add(problem.Warning, path, why)
			continue
		}
		severity := problem.Warning
		if errors.Is(refusal.why, owner.ErrForeignXattrs) {
			severity = problem.Notice // tar does not count that as a failure either
		}
		r.groups.Add(severity, what, path, refusal.why)
	}
}

// isTooLarge reports whether an xattr was refused for its size. On ext4 all of a file's
// xattrs share one block, and ENOSPC means that this block is full, unless the disk is.
func (r *Restorer) isTooLarge(path string, refusal refusal) bool {
	const largestBlock = 64 << 10
	switch {
	case refusal.xattrSize == 0:
		return false
	case errors.Is(refusal.why, syscall.E2BIG) || errors.Is(refusal.why, syscall.ERANGE):
		return true
	case !errors.Is(refusal.why, syscall.ENOSPC):
		return false
	}
	dir, _, err := r.aside.Parent(path)
	if err != nil {
		return false
	}
	free, err := dir.FreeSpace()
	return err != nil || free >= int64(refusal.xattrSize)+largestBlock
}
