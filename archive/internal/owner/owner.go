// Package owner translates between the ids and the names of users and groups,
// and says what only root restores.
package owner

import (
	"os/user"
	"strconv"
	"strings"

	"hzip/format"
)

// Names finds this system's names for ids. The zero value is ready.
type Names struct{ users, groups map[uint32]string }

// Owner returns the ids with their names, which are empty where there are none.
func (n *Names) Owner(uid, gid uint32) format.Owner {
	return format.Owner{UID: uid, GID: gid, User: remember(&n.users, uid, userName), Group: remember(&n.groups, gid, groupName)}
}

// IDs finds this system's ids for names. The zero value is ready.
type IDs struct{ users, groups map[string]int64 }

const unknown = -1

// User returns a user's id, if this system knows the name.
func (i *IDs) User(name string) (uint32, bool) { return find(&i.users, name, userID) }

// Group returns a group's id, if this system knows the name.
func (i *IDs) Group(name string) (uint32, bool) { return find(&i.groups, name, groupID) }

func find(memory *map[string]int64, name string, look func(string) int64) (uint32, bool) {
	// The C library would cut a name short at a NUL.
	if name == "" || len(name) > format.MaxName || strings.Contains(name, "\x00") {
		return 0, false
	}
	id := remember(memory, name, look)
	return uint32(id), id != unknown
}

// mostRemembered bounds what an archive full of made-up names can cost.
const mostRemembered = 4096

func remember[K comparable, V string | int64](memory *map[K]V, key K, look func(K) V) V {
	value, ok := (*memory)[key]
	if !ok {
		if *memory == nil || len(*memory) == mostRemembered {
			*memory = map[K]V{}
		}
		value = look(key)
		(*memory)[key] = value
	}
	return value
}

func userName(uid uint32) string {
	if u, err := user.LookupId(strconv.FormatUint(uint64(uid), 10)); err == nil {
		return u.Username
	}
	return ""
}

func groupName(gid uint32) string {
	if g, err := user.LookupGroupId(strconv.FormatUint(uint64(gid), 10)); err == nil {
		return g.Name
	}
	return ""
}

func userID(name string) int64 {
	if u, err := user.Lookup(name); err == nil {
		return parseID(u.Uid)
	}
	return unknown
}

func groupID(name string) int64 {
	if g, err := user.LookupGroup(name); err == nil {
		return parseID(g.Gid)
	}
	return unknown
}

func parseID(text string) int64 {
	if id, err := strconv.ParseUint(text, 10, 32); err == nil {
		return int64(id)
	}
	return unknown
}
