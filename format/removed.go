package format

// MaxRemoved is the most IDs of removed snapshots that one list holds.
const MaxRemoved = 1 << 20

// Removed says which snapshots have been pruned from an archive, so that a copy does not bring
// them back. A folder has it in its root, and a file in the manifest of its first snapshot.
type Removed struct {
	// IDs are in the order of their removal.
	IDs []SnapshotID
	// UnlistedUpTo is 0 unless release 1.0 or 1.1, which kept no list, has pruned the archive.
	// It is then the highest number of a snapshot that was there afterwards.
	UnlistedUpTo int64

	// The other fields are zero in a file.

	// Earlier points to frames with the IDs that were removed before the IDs above.
	Earlier Twin
	// PurgeDue means that paths were taken out of the snapshots, and that their data may
	// still be stored.
	PurgeDue bool
}

func (r *Removed) append(dst []byte) []byte {
	dst = AppendSnapshotIDs(dst, r.IDs)
	dst = appendSize(dst, r.UnlistedUpTo)
	dst = appendTwin(dst, r.Earlier)
	return appendBool(dst, r.PurgeDue)
}

func (c *cursor) removed() *Removed {
	r := new(Removed)
	r.IDs = c.snapshotIDs()
	r.UnlistedUpTo = c.upTo(MaxNumber, "snapshot number")
	r.Earlier = c.twin()
	r.PurgeDue = c.bool("purge flag")
	return r
}

// AppendSnapshotIDs appends a list of at most MaxRemoved IDs to dst.
func AppendSnapshotIDs(dst []byte, ids []SnapshotID) []byte {
	dst = appendSize(dst, len(ids))
	for _, id := range ids {
		dst = append(dst, id[:]...)
	}
	return dst
}

// ParseSnapshotIDs parses the decoded payload of a FrameRemoved.
func ParseSnapshotIDs(b []byte) ([]SnapshotID, error) {
	c := cursor{rest: b, what: "list of removed snapshots"}
	ids := c.snapshotIDs()
	return ids, c.finish()
}

func (c *cursor) snapshotIDs() []SnapshotID {
	var ids []SnapshotID
	for n := c.count(MaxRemoved, "count of removed snapshots"); n > 0 && c.err == nil; n-- {
		ids = append(ids, SnapshotID(c.digest()))
	}
	return ids
}
