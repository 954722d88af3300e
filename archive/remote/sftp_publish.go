package remote

// This file gives a finished draft its name, without undoing another writer's work.
//
// A hard link creates a name only if that is free. But some servers have no links and let a
// rename overwrite, and no server can replace a file only if it is unchanged. There a writer
// claims the name: it creates a file that is its alone, and lists the directory. Of two
// writers, at least one sees the other's claim, and steps back. A writer that sees no other
// claim checks what has the name, and renames its draft.
//
// A claim that stays is broken by removing its writer's draft. That writer has then either
// renamed the draft already, which the check shows, or can never do so. So the clock decides
// only when a claim is broken, and never what is safe.

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"strings"
	"time"

	"github.com/pkg/sftp"

	"hzip/archive/internal/fsys"
)

// Drafts and claims pass for temporary files, in every release. Their names are one of these
// prefixes, a hash of the name that is wanted, and a random word that the two share.
const (
	draftPrefix = ".hzip-0"
	claimPrefix = ".hzip-1"
)

// draft is a file that is written under a temporary name.
type draft struct {
	target string // the path that it is to get
	tag    string // the same for all drafts of one target
	word   string
}

func newDraft(target string) draft {
	// The server may take upper and lower case for the same.
	sum := sha256.Sum256([]byte(strings.ToLower(path.Base(target))))
	return draft{target: target, tag: fmt.Sprintf("%X", sum)[:5], word: rand.Text()[:10]}
}

func (d draft) path() string      { return dirOf(d.target) + draftPrefix + d.tag + d.word + ".tmp" }
func (d draft) claimPath() string { return dirOf(d.target) + claimPrefix + d.tag + d.word + ".tmp" }

// publishNew gives a draft its name if that is free, and otherwise fails with fs.ErrExist.
func (s *sftpServer) publishNew(ctx context.Context, c *sftp.Client, d draft) error {
	if _, ok := c.HasExtension("hardlink@openssh.com"); ok {
		err := c.Link(d.path(), d.target)
		if err == nil {
			_ = c.Remove(d.path()) // or else a later writer does
			return nil
		}
		if !isRefusal(err) {
			return err
		}
	}
	if err := checkFree(c, d.target); err != nil {
		return err
	}
	s.lacksLinks.Store(true)
	return s.whileClaimed(ctx, c, d, func() error {
		if err := checkFree(c, d.target); err != nil {
			return err
		}
		err := c.Rename(d.path(), d.target)
		if isRefusal(err) {
			return cmp.Or(checkFree(c, d.target), err)
		}
		return err
	})
}

func checkFree(c *sftp.Client, name string) error {
	_, err := c.Lstat(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return cmp.Or(err, fs.ErrExist)
}

// publishOver puts a draft in place of a file. Unless pin is nil, any other file is ErrChanged.
func (s *sftpServer) publishOver(ctx context.Context, c *sftp.Client, d draft, pin *fileInfo) error {
	return s.whileClaimed(ctx, c, d, func() error {
		if pin != nil {
			now, err := c.Stat(d.target)
			if errors.Is(err, fs.ErrNotExist) || err == nil && !pin.isSame(sftpInfo(now)) {
				return ErrChanged
			}
			if err != nil {
				return err
			}
		}
		return renameOver(c, d)
	})
}

// renameOver puts a draft in place of whatever has its name.
func renameOver(c *sftp.Client, d draft) error {
	if _, ok := c.HasExtension("posix-rename@openssh.com"); ok {
		return c.PosixRename(d.path(), d.target)
	}
	err := c.Rename(d.path(), d.target)
	if isRefusal(err) && errors.Is(checkFree(c, d.target), fs.ErrExist) {
		return &Error{Message: "the server cannot replace a file in one step", Hint: "write under a new name"}
	}
	return err
}

// whileClaimed calls rename while no other writer can rename a draft to the same name.
func (s *sftpServer) whileClaimed(ctx context.Context, c *sftp.Client, d draft, rename func() error) error {
	defer func() { _ = c.Remove(d.claimPath()) }() // or else the next writer breaks the claim
	if err := s.claim(ctx, c, d); err != nil {
		return err
	}
	err := rename()
	if errors.Is(err, fs.ErrNotExist) {
		return ErrChanged // another writer has broken the claim
	}
	return err
}

// claim returns once the draft's claim is the only one.
func (s *sftpServer) claim(ctx context.Context, c *sftp.Client, d draft) error {
	firstSeen := map[draft]time.Time{}
	for tries := 1; ; tries++ {
		if err := createEmpty(c, d.claimPath()); err != nil {
			return err
		}
		others, err := otherClaims(ctx, c, d)
		if err != nil {
			return err
		}
		mustWait := false
		for _, other := range others {
			if firstSeen[other].IsZero() {
				firstSeen[other] = time.Now()
			}
			if time.Since(firstSeen[other]) < s.client.patience.claim {
				mustWait = true
			} else if err := breakClaim(c, other); err != nil {
				return err
			}
		}
		if !mustWait {
			return nil
		}

		if err := removeIfThere(c, d.claimPath()); err != nil {
			return err
		}
		const mostDoublings = 4
		if err := s.client.pause(ctx, backoff(s.client.patience, min(tries, mostDoublings))); err != nil {
			return err
		}
	}
}

// createEmpty does not mind if an earlier attempt has made the file.
func createEmpty(c *sftp.Client, name string) error {
	file, err := c.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return err
	}
	return file.Close()
}

// otherClaims returns the drafts of the other writers that claim the same name. An account
// that may not list the directory sees none, and has only the check before the rename.
func otherClaims(ctx context.Context, c *sftp.Client, own draft) ([]draft, error) {
	entries, err := c.ReadDirContext(ctx, dirOf(own.target))
	if errors.Is(err, fs.ErrPermission) {
		return nil, nil
	}
	var others []draft
	for _, entry := range entries {
		rest, isClaim := strings.CutPrefix(entry.Name(), claimPrefix+own.tag)
		other := own
		other.word = strings.TrimSuffix(rest, ".tmp")
		if isClaim && fsys.IsTempName(entry.Name()) && other != own {
			others = append(others, other)
		}
	}
	return others, err
}

// breakClaim removes the draft first, so that its writer never goes on without a claim.
func breakClaim(c *sftp.Client, d draft) error {
	if err := removeIfThere(c, d.path()); err != nil {
		return err
	}
	return removeIfThere(c, d.claimPath())
}

func removeIfThere(c *sftp.Client, name string) error {
	err := c.Remove(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
