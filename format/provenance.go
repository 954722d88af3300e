package format

import "time"

// SnapshotID tells one snapshot from every other, in whichever archive it is.
type SnapshotID [16]byte

// IDOrigin says how a snapshot got its ID.
type IDOrigin uint8

// The origins of an ID.
const (
	// RandomID was drawn by the backup.
	RandomID IDOrigin = iota
	// DerivedID was worked out from a snapshot that had none: a packed archive, or a backup
	// by release 1.0 or 1.1.
	DerivedID
	// DerivedAfterPrune is a DerivedID from an archive that release 1.0 or 1.1 had pruned. That
	// prune may have taken paths out, so copies of the snapshot may have another ID.
	DerivedAfterPrune
)

// Provenance says which snapshot a manifest describes, and how it was made. It stays with
// the snapshot through every copy, prune and change of keys.
type Provenance struct {
	ID       SnapshotID
	IDOrigin IDOrigin
	// Arrival orders the snapshots of a series as they were made. It is the time at which the
	// backup began, moved past the series' earlier arrivals if the clock said otherwise.
	Arrival Time
	// Dated means that the user chose the snapshot's time.
	Dated bool
	// Redacted means that a prune has taken paths out of the snapshot.
	Redacted bool
	// Series, if not empty, names the snapshot's series in place of its sources.
	Series string
	// Duration is how long the backup took. It is 0 if that is not known.
	Duration time.Duration
	// Warnings counts the backup's warnings.
	Warnings int64
}

func (p *Provenance) append(dst []byte) []byte {
	dst = append(dst, p.ID[:]...)
	dst = appendSize(dst, int(p.IDOrigin))
	dst = appendTime(dst, p.Arrival)
	dst = appendBool(dst, p.Dated)
	dst = appendBool(dst, p.Redacted)
	dst = appendString(dst, p.Series)
	dst = appendSize(dst, int64(p.Duration))
	return appendSize(dst, p.Warnings)
}

func (c *cursor) provenance() *Provenance {
	p := new(Provenance)
	p.ID = SnapshotID(c.digest())
	p.IDOrigin = IDOrigin(c.upTo(int64(DerivedAfterPrune), "origin of the id"))
	p.Arrival = c.time()
	p.Dated = c.bool("dated flag")
	p.Redacted = c.bool("redacted flag")
	p.Series = c.string(MaxName, "series name length")
	p.Duration = time.Duration(c.size("duration"))
	p.Warnings = c.size("warning count")
	return p
}
