package overwrite

// This file judges a folder of parts. Every run in a folder is deduplicated, so a pack is known
// by its manifest, which has no time, or without the key by the mark format.Packed.

import (
	"context"
	"errors"

	"filippo.io/age"

	"hzip/archive/internal/index"
	"hzip/archive/internal/payload"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/seal"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// judgeFolder returns nil if a folder holds no backups. The identity may be nil.
func judgeFolder(ctx context.Context, folder storage.Parted, identity age.Identity) error {
	if lost := folder.LostRecord(); lost != nil {
		return doubt(lost.Error())
	}
	for _, remark := range folder.Remarks() {
		if remark.Severity > problem.Notice {
			return doubt(remark.Err.Error()) // the history in use may be a pack, and the other not
		}
	}
	err := judgeSnapshots(ctx, folder, nil)
	if errors.Is(err, seal.ErrKey) {
		err = judgeEncrypted(ctx, folder, identity)
	}
	return doubtIfUnreadable(err)
}

// judgeSnapshots reads the folder's list of snapshots.
func judgeSnapshots(ctx context.Context, folder storage.Parted, identities []age.Identity) error {
	a, err := index.Open(ctx, folder, identities, false)
	if err != nil {
		return err
	}
	isPack := a.Last != nil && a.HighestNumber() == 1 && a.Last.Time == (format.Time{}) && a.Last.Labels().Host == ""
	if isPack {
		return nil
	}
	return lossOfSnapshots(ctx, a)
}

// judgeEncrypted goes by what shows without the key, and tries the identity only if that is not enough.
func judgeEncrypted(ctx context.Context, folder storage.Parted, identity age.Identity) error {
	manifest, stored, err := lastFrame(ctx, folder, format.FrameManifest)
	if err != nil {
		return err
	}
	if stored != nil && payload.OriginOf(manifest, stored).RunStart() != 0 {
		return errEncryptedBackups
	}
	if stored != nil {
		if isPack, err := isOnlyRunPacked(ctx, folder, manifest); isPack || err != nil {
			return err
		}
	}
	if identity != nil {
		err := judgeSnapshots(ctx, folder, []age.Identity{identity})
		if !errors.Is(err, seal.ErrKey) {
			return err
		}
	}
	return doubt("it is encrypted, and nothing shows that it was only packed")
}

// isOnlyRunPacked judges a folder that ends with the manifest of its first run.
func isOnlyRunPacked(ctx context.Context, folder storage.Parted, manifest format.Frame) (bool, error) {
	var preamble [format.PreambleSize]byte
	if err := storage.Fill(ctx, folder, preamble[:], 0); err != nil {
		return false, err
	}
	features, err := format.ParsePreamble(preamble[:])
	if errors.Is(err, format.ErrNotArchive) {
		return false, nil // a prune has freed the preamble, or its part is lost
	}
	if err != nil || features&format.Packed != 0 {
		return err == nil, err
	}
	return hasNoRoomForTime(ctx, folder, manifest)
}
