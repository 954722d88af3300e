package overwrite

// This file judges an archive that is one file. Only pack and convert write a first run that
// is not deduplicated, so a file is a pack if it has such a run and nothing after it.

import (
	"context"
	"errors"

	"hzip/archive/internal/foreign"
	"hzip/archive/internal/index"
	"hzip/archive/internal/payload"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/storage"
	"hzip/format"
)

// judgeFile returns nil if a file holds no backups.
func judgeFile(ctx context.Context, r storage.Reader) error {
	if isBlank, err := index.NeverStarted(ctx, r); isBlank || err != nil {
		return err
	}
	head := make([]byte, min(r.Size(), foreign.SniffSize))
	if err := storage.Fill(ctx, r, head, 0); err != nil {
		return err
	}
	features, headErr := format.ParsePreamble(head)
	isOtherFile := errors.Is(headErr, format.ErrNotArchive)
	switch {
	case isOtherFile && foreign.Sniff(head) != foreign.Unknown:
		return nil
	case headErr == nil && features&format.InFolder != 0:
		return doubt("it is one file of a folder of parts")
	}

	// An archive whose start is lost is still recognized by its frames.
	a, err := index.Recognize(ctx, r)
	if errors.Is(err, format.ErrNotArchive) {
		return nil
	}
	if err != nil {
		return doubtIfUnreadable(err)
	}
	if a.Features&format.Deduplicated != 0 {
		return lossOfFile(ctx, r, a.Features)
	}
	err = judgeRuns(ctx, r, a)
	if errors.Is(err, errLaterRun) {
		return lossOfFile(ctx, r, a.Features)
	}
	return doubtIfUnreadable(err)
}

// lossOfFile describes a file that a backup, a copy or a prune has written to.
func lossOfFile(ctx context.Context, r storage.Reader, features format.Features) error {
	if features&format.Encrypted != 0 {
		return errEncryptedBackups
	}
	const skipTail = true // as while a writer is at work
	a, err := index.Open(ctx, r, nil, skipTail)
	if err != nil {
		return doubtIfUnreadable(err)
	}
	if a.Last != nil && a.Last.Features&format.Deduplicated == 0 {
		return doubt("a backup that is unfinished or damaged follows its packed snapshot")
	}
	return lossOfSnapshots(ctx, a)
}

var (
	errLaterRun   = errors.New("the file has a run that is not a pack's")
	errUnknownEnd = problem.Damaged("nothing shows where its first snapshot ends")
)

// judgeRuns returns nil if a file ends with a first run that is not deduplicated.
func judgeRuns(ctx context.Context, r storage.Reader, a *index.Archive) error {
	footer, stored, err := lastFrame(ctx, r, format.FrameFooter)
	switch {
	case err != nil:
		return err
	case stored != nil && footer.Flags&format.Sealed == 0:
		m, err := format.ParseManifest(stored)
		if err == nil && (m.Start != 0 || m.Features&format.Deduplicated != 0) {
			return errLaterRun
		}
		return err
	case a.HeadLost:
		return problem.Damaged("its preamble is lost")
	case stored != nil && footer.Flags&format.OfFormat2 != 0:
		if payload.OriginOf(footer, stored).RunStart() != 0 {
			return errLaterRun
		}
		return nil
	}
	return followFirstRun(ctx, r)
}

// followFirstRun goes from header to header. That is slower than reading the last footer,
// but works where the footer is missing, or is sealed in format 1 and so does not show its run.
func followFirstRun(ctx context.Context, r storage.Reader) error {
	offset := int64(format.PreambleSize)
	var footerSize int64 // known once the manifest, which the footer repeats, has been passed
	for r.Size()-offset >= format.FrameHeaderSize {
		frame, err := headerAt(ctx, r, offset)
		switch {
		case problem.IsDamage(err) && r.Size()-offset <= footerSize:
			return nil // only the footer is damaged
		case problem.IsDamage(err):
			return errUnknownEnd
		case err != nil:
			return err
		case frame.Type == format.FrameManifest:
			footerSize = frame.End() - offset
		case frame.Type == format.FrameFooter && frame.End() < r.Size():
			return judgeAfterFirstRun(ctx, r, frame.End())
		}
		offset = frame.End()
	}
	return nil
}

func judgeAfterFirstRun(ctx context.Context, r storage.Reader, offset int64) error {
	if _, err := headerAt(ctx, r, offset); err != nil {
		if problem.IsDamage(err) {
			return problem.Damaged("other bytes follow its packed snapshot")
		}
		return err
	}
	return errLaterRun
}
