package remote

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pkg/sftp"
)

// sftpServer is one account on one host. It has one session at a time.
type sftpServer struct {
	client  *Client
	address address
	command []string

	mutex   sync.Mutex
	session *sshSession

	lacksLinks atomic.Bool // a name had to be claimed, since a hard link failed
}

func (c *Client) newSFTP(a address) (server, error) {
	command, err := splitWords(cmp.Or(c.options.Getenv("HZIP_SSH"), "ssh"))
	if err != nil {
		return nil, &Error{Message: "HZIP_SSH " + err.Error()}
	}
	return &sftpServer{client: c, address: a, command: command}, nil
}

func (s *sftpServer) identity() string { return s.client.options.Getenv("HZIP_SSH") }

func (s *sftpServer) reliesOnListings() bool { return s.lacksLinks.Load() }

func (s *sftpServer) close() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.session != nil {
		s.session.kill()
		<-s.session.exited
	}
}

// connect returns the session, and starts one if the last is over.
func (s *sftpServer) connect(ctx context.Context) (*sshSession, error) {
	s.mutex.Lock()
	if s.session == nil || s.session.isOver() {
		// Ctrl-C reaches ssh too. Cleaning up after that should not ask for a password.
		mayAsk := ctx.Value(cleaningUp{}) == nil
		s.session = startSSH(s.client.life, sshArguments(s.command, s.address, mayAsk), s.client.meter)
	}
	session := s.session
	s.mutex.Unlock()

	// Someone may be typing a password. For the network, ssh has a limit of its own.
	typing := 8 * s.client.patience.stall
	watchdogOf(ctx).allow(typing)
	select {
	case <-session.ready:
		watchdogOf(ctx).allow(-typing)
		return session, session.err
	case <-ctx.Done():
		session.kill()
		return nil, ctx.Err()
	}
}

// call runs some requests. They cannot be cancelled one by one, so if they go on for long
// after ctx has ended, the session is ended too.
func (s *sftpServer) call(ctx context.Context, requests func(*sftp.Client) error) error {
	session, err := s.connect(ctx)
	if err != nil {
		return err
	}
	s.client.meter.requests.Add(1)
	done := make(chan error, 1)
	go func() { done <- requests(session.client) }()

	// All requests share one line, so any of them that moves shows that it works.
	ticks := time.NewTicker(s.client.patience.stall / 8)
	defer ticks.Stop()
	moved := session.moved.Load()
	for {
		select {
		case err := <-done:
			return session.explain(err)
		case <-ticks.C:
			if now := session.moved.Load(); now != moved {
				moved = now
				watchdogOf(ctx).touch()
			}
		case <-ctx.Done():
			timer := time.AfterFunc(s.client.patience.grace/4, session.kill)
			defer timer.Stop()
			return session.explain(<-done)
		}
	}
}

// explain takes all that is not the server's own answer for a broken connection.
func (s *sshSession) explain(err error) error {
	if own, ok := errors.AsType[*Error](err); ok {
		return own
	}
	if status, ok := errors.AsType[*sftp.StatusError](err); ok {
		if status.FxCode() == sftp.ErrSSHFxFailure {
			return &Error{Message: "the server has refused, and SFTP does not say why", Hint: "is its disk or your quota full, or read-only?"}
		}
		return &Error{Message: "the server says: " + status.Error()}
	}
	for _, answer := range []error{nil, fs.ErrNotExist, fs.ErrExist, fs.ErrPermission, ErrChanged, context.Canceled, context.DeadlineExceeded} {
		if errors.Is(err, answer) {
			return answer
		}
	}
	s.kill()
	return transient("the connection was lost")
}

func sftpInfo(info fs.FileInfo) fileInfo {
	return fileInfo{size: info.Size(), modified: info.ModTime(), mode: uint32(info.Mode().Perm())}
}

// read has many requests in flight, as package sftp sends them.
func (s *sftpServer) read(ctx context.Context, path string, p []byte, offset int64, pin *fileInfo) (n int, info fileInfo, err error) {
	err = s.call(ctx, func(c *sftp.Client) error {
		file, err := c.Open(path)
		if err != nil {
			return err
		}
		defer func() { go file.Close() }() //nolint:errcheck // it was only read, so its reply is not worth a round trip

		// Asking afterwards also shows a write that came in between.
		got, readErr := file.ReadAt(p, offset)
		stat, err := file.Stat()
		if err != nil {
			return err
		}
		info = sftpInfo(stat)
		switch {
		case stat.IsDir():
			return &Error{Message: "it is a directory", Hint: "end the name of a folder of parts with /"}
		case pin != nil && !pin.isSame(info):
			return ErrChanged
		}
		n = got
		if !errors.Is(readErr, io.EOF) {
			return readErr
		}
		if offset+int64(n) < info.size {
			n = 0 // some servers describe the file that has the name now, and not the open one
			return transient("the server has sent less than it was asked for")
		}
		return nil
	})
	return n, info, err
}

func (s *sftpServer) list(ctx context.Context, dir string, to *listing) error {
	return s.call(ctx, func(c *sftp.Client) error {
		entries, err := c.ReadDirContext(ctx, dir)
		if err != nil {
			return err
		}
		for _, entry := range entries {
			to.names[entry.Name()] = nil
			if entry.Mode().IsRegular() {
				to.names[entry.Name()] = new(sftpInfo(entry))
			}
		}
		return nil
	})
}

func (s *sftpServer) remove(ctx context.Context, path string) error {
	return s.call(ctx, func(c *sftp.Client) error { return removeIfThere(c, path) })
}
