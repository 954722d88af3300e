package model

// operation is one kind of step. Its function draws its choices from the world, and returns
// without a word if there is nothing that it could act on.
type operation struct {
	name   string
	weight int
	kind   operationKind
	run    func(*world)
}

type operationKind int

const (
	// basic operations are part of every history.
	basic operationKind = iota
	// optional operations are each left out of some histories, so that the others meet more often.
	optional
	// mishap operations are optional too, and need the archive's files or the fake clock.
	mishap
)

var operations = []operation{
	{"edit", 6, basic, (*world).edit},
	{"backup", 12, basic, (*world).backup},
	{"again", 4, basic, (*world).backUpAgain},
	{"add", 2, optional, (*world).add},
	{"pack", 2, optional, (*world).pack},
	{"discard", 1, optional, (*world).packOverBackups},
	{"copy", 8, optional, (*world).copySnapshots},
	{"rule", 4, optional, (*world).pruneByRule},
	{"remove", 3, optional, (*world).pruneByNumber},
	{"exclude", 3, optional, (*world).pruneSecret},
	{"key", 3, optional, (*world).changeKeys},
	{"repair", 3, optional, (*world).repair},
	{"verify", 2, optional, (*world).verify},
	{"unpack", 2, optional, (*world).unpackInPlace},

	{"cancel", 3, mishap, (*world).cancelNextWriter},
	{"crash", 4, mishap, (*world).crashNextWriter},
	{"repair-into", 2, mishap, (*world).repairInto},
	{"clone", 2, mishap, (*world).clone},
	{"merge", 4, mishap, (*world).merge},
	{"foreign", 2, mishap, (*world).mergeForeign},
	{"half-sync", 4, mishap, (*world).syncHalfway},
	{"old-record", 2, mishap, (*world).putOldRecordBack},
	{"lose", 2, mishap, (*world).loseFile},
	{"rot", 2, mishap, (*world).rotFile},
	{"rot-index", 1, mishap, (*world).rotIndex},
	{"clock", 2, mishap, (*world).setClock},
}
