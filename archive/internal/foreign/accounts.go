package foreign

import (
	"fmt"
	"os/user"
	"strconv"
	"strings"

	"hzip/format"
)

// account is the name of a user or a group.
type account struct {
	isGroup bool
	name    string
}

// accounts remembers the ids of names, or "" for one that is unknown. GNU tar
// writes ACLs with names alone, which mean what they mean on this system.
type accounts map[account]string

// id returns the id for a name in the ACL of a file that owner owns.
func (known accounts) id(a account, owner format.Owner) (uint32, error) {
	const maxRemembered = 4096
	switch a {
	case account{false, owner.User}:
		return owner.UID, nil
	case account{true, owner.Group}:
		return owner.GID, nil
	}
	id, ok := known[a]
	if !ok && len(a.name) <= format.MaxName {
		if len(known) == maxRemembered {
			clear(known)
		}
		id = a.lookUp()
		known[account{a.isGroup, strings.Clone(a.name)}] = id
	}
	if id == "" {
		return 0, fmt.Errorf("it names %.80q, who is unknown on this system", a.name)
	}
	return parseID(id)
}

func (a account) lookUp() string {
	if a.isGroup {
		if group, err := user.LookupGroup(a.name); err == nil {
			return group.Gid
		}
	} else if u, err := user.Lookup(a.name); err == nil {
		return u.Uid
	}
	return ""
}

func parseID(text string) (uint32, error) {
	id, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a user or group id", text)
	}
	return uint32(id), nil
}
