package remote

import (
	"cmp"
	"context"
	"io/fs"
	"os"

	"github.com/pkg/sftp"
)

// sftpUpload is a draft that is written piece by piece, in order, through one handle. Some
// servers cannot seek, and some empty a file whenever it is opened for writing. So the draft is
// opened again only if the session is lost.
type sftpUpload struct {
	*sftpServer
	draft     draft
	old       *fileInfo
	usualMode uint32
	isBegun   bool
	isWhole   bool // its one piece is still to be sent

	file        *sftp.File // nil once it is closed
	openedBy    *sftp.Client
	wasReopened bool

	size      int64    // of the pieces that the server has confirmed
	samples   []sample // of the confirmed pieces
	isChecked bool
}

func (s *sftpServer) newUpload(path string, old *fileInfo) upload {
	return &sftpUpload{sftpServer: s, draft: newDraft(path), old: old}
}

func (*sftpUpload) pieceSize(int) int { return 8 << 20 }
func (*sftpUpload) isInOrder() bool   { return true }

func (u *sftpUpload) isOpenToOthers() bool { return u.old != nil && u.old.mode&groupOrOthersRead != 0 }

func (u *sftpUpload) begin(ctx context.Context, isWhole bool) error {
	if err := u.abort(ctx); err != nil {
		return err
	}
	u.isBegun = true
	u.isWhole = isWhole
	u.draft = newDraft(u.draft.target)
	return u.call(ctx, func(c *sftp.Client) error {
		file, info, err := createDraft(c, u.draft.path(), privateFile)
		u.file = file
		u.openedBy = c
		u.usualMode = info.mode
		return err
	})
}

// send syncs each piece. If the server restarted unnoticed, one sync at the end would
// succeed on a file with holes.
func (u *sftpUpload) send(ctx context.Context, _ int, offset int64, data []byte) error {
	return u.call(ctx, func(c *sftp.Client) error {
		if err := u.reopenIfLost(c); err != nil {
			return err
		}
		if err := writeAt(ctx, c, u.file, data, offset, true); err != nil {
			return err
		}
		u.size = offset + int64(len(data))
		u.samples = append(u.samples, samplesOf(data, offset)...)
		return nil
	})
}

func (u *sftpUpload) reopenIfLost(c *sftp.Client) error {
	if u.openedBy == c {
		return nil
	}
	file, err := c.OpenFile(u.draft.path(), os.O_WRONLY)
	if err != nil {
		return err
	}
	u.file = file
	u.openedBy = c
	u.wasReopened = true
	info, err := file.Stat()
	if err == nil && info.Size() < u.size {
		return errNotStored
	}
	return err
}

// closeFile has nothing to do if the handle was lost with its session.
func (u *sftpUpload) closeFile(c *sftp.Client) error {
	file := u.file
	u.file = nil
	if file == nil || u.openedBy != c {
		return nil
	}
	return file.Close()
}

func (u *sftpUpload) finish(ctx context.Context, whole []byte, how finishOptions) error {
	if u.isWhole {
		if err := u.send(ctx, 1, 0, whole); err != nil {
			return err
		}
		u.isWhole = false
	}
	return u.call(ctx, func(c *sftp.Client) (err error) {
		if err := u.closeAndCheck(c); err != nil {
			return err
		}
		_ = c.Chmod(u.draft.path(), u.finalMode(how)) // a server without modes may refuse
		if how.replace {
			err = u.publishOver(ctx, c, u.draft, how.pin)
		} else {
			err = u.publishNew(ctx, c, u.draft)
		}
		// A refusal may mean that an attempt has got this far, and was cut off before the sync.
		return cmp.Or(syncDir(c, dirOf(u.draft.target)), err)
	})
}

// closeAndCheck reads back the start and the end of the draft, or of every piece if the
// draft had to be opened again.
func (u *sftpUpload) closeAndCheck(c *sftp.Client) error {
	if u.isChecked {
		return nil
	}
	if err := u.closeFile(c); err != nil {
		return err
	}
	samples := u.samples
	if !u.wasReopened && len(samples) > 0 {
		samples = []sample{samples[0], samples[len(samples)-1]}
	}
	err := checkStored(c, u.draft.path(), u.size, samples)
	u.isChecked = err == nil
	return err
}

func (u *sftpUpload) finalMode(how finishOptions) fs.FileMode {
	switch {
	case u.old != nil:
		return fs.FileMode(u.old.mode)
	case how.isPrivate:
		return privateFile
	}
	return fs.FileMode(u.usualMode)
}

func (u *sftpUpload) abort(ctx context.Context) error {
	if !u.isBegun {
		return nil
	}
	return u.call(ctx, func(c *sftp.Client) error {
		_ = u.closeFile(c) // its content is thrown away
		return breakClaim(c, u.draft)
	})
}
