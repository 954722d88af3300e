package main

// This file deals with the keys of an archive that a command creates.

import (
	"sync"

	"filippo.io/age"
	"github.com/urfave/cli/v2"

	"hzip/archive"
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
	return unwrapWithAny(keys.identities, stanzas)
}

// noteNewArchive says what the user might otherwise learn only from the next backup, or too
// late. It follows the backup or copy that has created the archive.
func (s *session) noteNewArchive(c *cli.Context, name string) {
	// A backup also encrypts to its --identity. The --identity of a copy is meant for the source.
	isOnlyForRecipients := c.IsSet(recipientFlag) && (!hasSecretFlag(c) || c.Command.Name == "copy")
	switch {
	case s.quiet:
	case s.madeKey && isOnlyForRecipients:
		s.note("%s: adding to it again will need a recipient's private key: give --identity FILE from now on", shown(name))
	case !s.usesKey && archive.IsRemote(name):
		s.note("%s: it is not encrypted, so whoever can read it on the server can read your files; "+
			"--identity FILE or --passphrase encrypts a new archive", shown(name))
	}
}
