package main

// This file deals with the keys of an archive that a command creates.

import (
	"errors"
	"sync"

	"filippo.io/age"
	"github.com/urfave/cli/v2"
)

// hasSecretFlag reports whether the flags give a key that can open an archive.
func hasSecretFlag(c *cli.Context) bool {
	return c.IsSet(identityFlag) || c.Bool(passphraseFlag) || c.IsSet(passphraseFileFlag)
}

// newArchiveKeys returns the keys that pack or convert encrypts to. It asks for a passphrase only the first time.
func (s *session) newArchiveKeys(c *cli.Context) (keys, error) {
	if s.newKeys == nil {
		s.newKeys = sync.OnceValues(func() (keys, error) { return s.keys(c, brandNew) })
	}
	return s.newKeys()
}

// newArchiveIdentity tries the keys of a new archive on the archive that it is to replace.
// That is seldom needed, so the keys are read, and a passphrase asked for, only on use.
type newArchiveIdentity struct {
	session *session
	flags   *cli.Context
}

func (n newArchiveIdentity) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	keys, err := n.session.newArchiveKeys(n.flags)
	if err != nil {
		return nil, err
	}
	for _, identity := range keys.identities {
		if fileKey, err := identity.Unwrap(stanzas); !errors.Is(err, age.ErrIncorrectIdentity) {
			return fileKey, err
		}
	}
	return nil, age.ErrIncorrectIdentity
}
