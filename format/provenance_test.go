package format

import (
	"errors"
	"testing"
	"time"
)

func someRemoved() *Removed {
	return &Removed{IDs: []SnapshotID{{1}, {2, 3}}, UnlistedUpTo: 7, Earlier: Twin{someRef, 99}, PurgeDue: true}
}

// manifestWithProvenance has every extension.
func manifestWithProvenance() *Manifest {
	m := someManifest
	m.Features |= Format2
	m.Run = &Run{Labels: Labels{Host: "host"}}
	m.Provenance = &Provenance{
		ID: SnapshotID{9, 8}, IDOrigin: DerivedAfterPrune, Arrival: Time{-5, 6}, Dated: true, Redacted: true,
		Series: "dumps", Duration: time.Hour, Warnings: 3,
	}
	m.Removed = someRemoved()
	return &m
}

func TestProvenanceAndRemovedKeepTheirValues(t *testing.T) {
	expectParsed(t, ParseManifest, manifestWithProvenance().Append(nil), manifestWithProvenance())

	root := someRoot()
	root.Removed = someRemoved()
	expectParsed(t, ParseRoot, root.Append(nil), root)

	expectParsed(t, ParseSnapshotIDs, AppendSnapshotIDs(nil, root.Removed.IDs), root.Removed.IDs)
}

func TestRulesOfProvenanceAndRemoved(t *testing.T) {
	for name, spoil := range map[string]func(*Manifest){
		"an unknown origin":   func(m *Manifest) { m.Provenance.IDOrigin = DerivedAfterPrune + 1 },
		"a long series name":  func(m *Manifest) { m.Provenance.Series = string(make([]byte, MaxName+1)) },
		"a negative duration": func(m *Manifest) { m.Provenance.Duration = -1 },
		"too many IDs":        func(m *Manifest) { m.Removed.IDs = make([]SnapshotID, MaxRemoved+1) },
	} {
		m := manifestWithProvenance()
		spoil(m)
		if _, err := ParseManifest(m.Append(nil)); !errors.Is(err, ErrDamaged) {
			t.Errorf("%s gives the error %v", name, err)
		}
	}
}
