package remote

// A file is written under a temporary name, synced, checked, and only then given its own.

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"
	"time"

	"github.com/pkg/sftp"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/storage"
)

const (
	privateFile = 0o600
	privateDir  = 0o700
)

// dirOf ends in a slash. It does not clean the path, which would change what follows a symlink.
func dirOf(file string) string {
	dir, _ := path.Split(file)
	return dir
}

// put never uses a temporary name twice. After an attempt whose reply was lost, that name may
// be a link to the committed file.
func (s *sftpServer) put(ctx context.Context, path string, data []byte, how putOptions) error {
	return s.call(ctx, func(c *sftp.Client) error {
		d := newDraft(path)
		err := writeDraft(ctx, c, d, data, how)
		switch {
		case err != nil:
		case how.replace:
			err = renameOver(c, d)
		default:
			err = s.publishNew(ctx, c, d)
		}
		if err != nil {
			_ = c.Remove(d.path()) // or else a later writer does
		}
		// A name that is taken may be ours, from an attempt that was cut off before this sync.
		isInPlace := err == nil || errors.Is(err, fs.ErrExist)
		if how.isFleeting || !isInPlace {
			return err
		}
		return cmp.Or(syncDir(c, dirOf(path)), err)
	})
}

func writeDraft(ctx context.Context, c *sftp.Client, d draft, data []byte, how putOptions) error {
	file, _, err := createDraft(c, d.path(), how.mode)
	if err != nil {
		return err
	}
	err = cmp.Or(writeAt(ctx, c, file, data, 0, !how.isFleeting), file.Close())
	if err != nil || how.isFleeting {
		return err
	}
	return checkStored(c, d.path(), int64(len(data)), samplesOf(data, 0))
}

// createDraft also returns the mode that the server gives a new file. A server without modes
// may refuse to set one.
func createDraft(c *sftp.Client, temp string, mode uint32) (file *sftp.File, usual fileInfo, err error) {
	if file, err = c.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL); err != nil {
		return nil, fileInfo{}, err
	}
	stat, err := file.Stat()
	if err != nil {
		return nil, fileInfo{}, errors.Join(err, file.Close())
	}
	if uint32(stat.Mode().Perm()) != mode {
		_ = file.Chmod(fs.FileMode(mode))
	}
	return file, sftpInfo(stat), nil
}

func writeAt(ctx context.Context, c *sftp.Client, file *sftp.File, data []byte, offset int64, mustSync bool) error {
	const inFlight = 64
	_, err := file.Seek(offset, io.SeekStart)
	if err == nil && len(data) > 0 {
		_, err = file.ReadFromWithConcurrency(stoppableReader{ctx: ctx, from: bytes.NewReader(data)}, inFlight)
	}
	if err == nil && mustSync && canSync(c) {
		// Nothing moves while the server's disk catches up.
		watchdogOf(ctx).allow(time.Duration(len(data)>>20) * time.Second)
		err = file.Sync()
	}
	return cmp.Or(err, ctx.Err())
}

type stoppableReader struct {
	ctx  context.Context
	from io.Reader
}

func (r stoppableReader) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	return r.from.Read(p)
}

func canSync(c *sftp.Client) bool {
	version, _ := c.HasExtension("fsync@openssh.com")
	return version == "1"
}

// syncDir makes names durable, on a server that lets a directory be opened as OpenSSH's does.
func syncDir(c *sftp.Client, dir string) error {
	if !canSync(c) {
		return nil
	}
	file, err := c.Open(dir)
	if err == nil {
		err = file.Sync()
		go file.Close() //nolint:errcheck // nothing was written through it
	}
	if isRefusal(err) {
		return nil
	}
	return err
}

// isRefusal tells the server's "no" from a broken connection.
func isRefusal(err error) bool {
	_, isStatus := errors.AsType[*sftp.StatusError](err)
	return isStatus || errors.Is(err, fs.ErrPermission) || errors.Is(err, fs.ErrNotExist)
}

// clock makes a file, and looks at its time.
func (s *sftpServer) clock(ctx context.Context, dir string) (now time.Time, err error) {
	err = s.call(ctx, func(c *sftp.Client) error {
		temp := dir + fsys.TempName()
		file, info, err := createDraft(c, temp, privateFile)
		if err != nil {
			return err
		}
		now = info.modified
		err = file.Close()
		_ = c.Remove(temp) // the lock's holder may have tidied it away, or else a later writer does
		return err
	})
	return now, err
}

// makeFolder makes a new folder private. Files get the permissions of the directory of parts,
// so its owner can open it to others.
func (s *sftpServer) makeFolder(ctx context.Context, dir string) (folder folderInfo, err error) {
	err = s.call(ctx, func(c *sftp.Client) error {
		parts, err := c.Stat(dir + storage.PartsDir)
		if err == nil {
			folder.fileMode = uint32(parts.Mode().Perm()) & 0o666
		}
		if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		folder.fileMode = privateFile
		if folder.madeTop, err = makeDir(c, strings.TrimRight(dir, "/")); err != nil {
			return err
		}
		folder.madeParts, err = makeDir(c, dir+storage.PartsDir)
		return err
	})
	return folder, err
}

func makeDir(c *sftp.Client, dir string) (made bool, err error) {
	if err := c.Mkdir(dir); err != nil {
		if info, statErr := c.Stat(dir); statErr == nil && info.IsDir() {
			return false, nil
		}
		return false, err
	}
	_ = c.Chmod(dir, privateDir) // a server without modes may refuse
	return true, syncDir(c, dirOf(dir))
}

// unmakeFolder relies on a directory that is not empty staying.
func (s *sftpServer) unmakeFolder(ctx context.Context, dir string, made folderInfo) {
	if !made.madeParts {
		return
	}
	_ = s.call(ctx, func(c *sftp.Client) error {
		if err := c.RemoveDirectory(dir + storage.PartsDir); err != nil || !made.madeTop {
			return err
		}
		return c.RemoveDirectory(dir)
	})
}
