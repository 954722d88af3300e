package remote

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/pkg/sftp"

	"hzip/testdata/servertest"
)

// bridgeFlag makes the test binary stand in for ssh.
const bridgeFlag = "bridge-to"

// bridge joins standard input and output to a server on loopback, and returns an exit code.
func bridge(address string) int {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		return 1
	}
	go func() {
		_, _ = io.Copy(conn, os.Stdin)
		_ = conn.Close()
	}()
	_, _ = io.Copy(os.Stdout, conn)
	return 0
}

// laxServer is an SFTP server like "rclone serve sftp --vfs-cache-mode writes". It empties a
// file whenever that is opened for writing, has no hard links, and lets a rename overwrite.
type laxServer struct {
	// before, if set, sees each write and each command first. A write that it refuses is
	// confirmed but not stored.
	before func(r *sftp.Request, offset int64) (proceed bool)
	latest atomic.Pointer[net.Conn]
}

func (l *laxServer) start(t *testing.T) site {
	if testing.Short() || runtime.GOOS != "linux" {
		t.Skip("servers run only on Linux, and not with -short")
	}
	program, err := os.Executable()
	must(t, err)
	dir := t.TempDir()
	address := servertest.Listen(t, func(conn net.Conn) {
		l.latest.Store(&conn)
		handlers := sftp.Handlers{FileGet: l, FilePut: l, FileCmd: l, FileList: l}
		_ = sftp.NewRequestServer(conn, handlers).Serve() // the client reports what has gone wrong
	})
	return site{url: "sftp://127.0.0.1" + dir, dir: dir, env: env{"HZIP_SSH": fmt.Sprintf("'%s' %s %s", program, bridgeFlag, address)}}
}

func (l *laxServer) hangUp() { _ = (*l.latest.Load()).Close() }

func (*laxServer) Fileread(r *sftp.Request) (io.ReaderAt, error) { return os.Open(r.Filepath) }

func (l *laxServer) Filewrite(r *sftp.Request) (io.WriterAt, error) {
	file, err := os.Create(r.Filepath)
	return laxFile{File: file, server: l, request: r}, err
}

type laxFile struct {
	*os.File
	server  *laxServer
	request *sftp.Request
}

func (f laxFile) WriteAt(p []byte, offset int64) (int, error) {
	if f.server.before != nil && !f.server.before(f.request, offset) {
		return len(p), nil
	}
	return f.File.WriteAt(p, offset)
}

func (l *laxServer) Filecmd(r *sftp.Request) error {
	if l.before != nil {
		l.before(r, 0)
	}
	switch r.Method {
	case "Setstat":
		return nil
	case "Rename":
		if err := os.Rename(r.Filepath, r.Target); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return sftp.ErrSSHFxNoSuchFile
	case "Remove", "Rmdir":
		return os.Remove(r.Filepath)
	case "Mkdir":
		return os.Mkdir(r.Filepath, 0o700)
	}
	return sftp.ErrSSHFxOpUnsupported
}

func (*laxServer) Filelist(r *sftp.Request) (sftp.ListerAt, error) {
	if r.Method != "List" {
		info, err := os.Stat(r.Filepath)
		return fileList{info}, err
	}
	dir, err := os.Open(r.Filepath)
	if err != nil {
		return nil, err
	}
	infos, err := dir.Readdir(-1)
	return fileList(infos), errors.Join(err, dir.Close())
}

type fileList []fs.FileInfo

func (l fileList) ListAt(to []fs.FileInfo, offset int64) (int, error) {
	if offset >= int64(len(l)) {
		return 0, io.EOF
	}
	return copy(to, l[offset:]), nil
}
