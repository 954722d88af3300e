package main

import (
	"errors"
	"fmt"
	"slices"

	"hzip/archive"
)

// maxLookedUp bounds the search for a hint, since each path is looked for in every snapshot.
const maxLookedUp = 20

// pointAtHistory gives a better hint to the error for a path or a glob that selects nothing,
// if another snapshot has it. It passes any other error on.
func (s *session) pointAtHistory(source archive.Source, wanted archive.Selection, err error) error {
	a, hasSnapshots := source.(*archive.Archive)
	if !hasSnapshots || finished(err) || !errors.Is(err, archive.ErrNoMatch) {
		return err
	}
	for _, lookup := range []struct {
		command string
		look    search
		names   []string
	}{{"history", (*archive.Archive).History, wanted.Paths}, {"find", (*archive.Archive).Find, wanted.Globs}} {
		for _, name := range lookup.names[:min(len(lookup.names), maxLookedUp)] {
			versions, _ := lookup.look(a, s.ctx, name, archive.ReadOptions{}) // without them the usual hint stays
			if other := latestOther(versions, a.Snapshot().Number); other != 0 {
				return withHint(err, fmt.Sprintf("snapshot %d has it, which --snapshot %[1]d reads; 'hzip %s ARCHIVE %s' shows each version",
					other, lookup.command, name))
			}
		}
	}
	return err
}

// latestOther returns the latest snapshot that has one of the versions. It is 0 if there is
// none, or if the snapshot that was read has one.
func latestOther(versions []archive.Version, read int64) (latest int64) {
	for _, version := range versions {
		if slices.Contains(version.Snapshots, read) {
			return 0
		}
		latest = max(latest, slices.Max(version.Snapshots))
	}
	return latest
}
