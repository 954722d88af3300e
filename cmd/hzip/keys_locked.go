package main

// This file has the keys that ask for a passphrase of their own accord.

import (
	"bytes"
	"errors"
	"io"
	"os"
	"runtime/debug"
	"slices"

	"filippo.io/age"
	"filippo.io/age/armor"
	"github.com/urfave/cli/v2"
)

// asker is the identity of whoever is at the terminal. It asks once, when an archive turns
// out to have a passphrase.
type asker struct {
	ask        func() ([]string, error)
	identities []age.Identity
}

func (a *asker) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	if !slices.ContainsFunc(stanzas, func(stanza *age.Stanza) bool { return stanza.Type == "scrypt" }) {
		return nil, age.ErrIncorrectIdentity
	}
	if a.identities == nil {
		spellings, err := a.ask()
		if err != nil {
			return nil, err
		}
		if a.identities, err = passphraseIdentities(spellings); err != nil {
			return nil, err
		}
	}
	return unwrapWithAny(a.identities, stanzas)
}

// unwrapWithAny tries one identity after another.
func unwrapWithAny(identities []age.Identity, stanzas []*age.Stanza) ([]byte, error) {
	for _, identity := range identities {
		fileKey, err := identity.Unwrap(stanzas)
		debug.FreeOSMemory() // a passphrase takes 256 MiB, to which the next one would add
		if !errors.Is(err, age.ErrIncorrectIdentity) {
			return fileKey, err
		}
	}
	return nil, age.ErrIncorrectIdentity
}

// mayAsk reports whether a person seems to be there. A script whose input and messages are both
// redirected gets an error instead, even if it was started from a terminal.
func mayAsk() bool { return isTerminal(os.Stdin) || isTerminal(os.Stderr) }

func (s *session) newAsker(c *cli.Context) *asker {
	return &asker{ask: func() ([]string, error) {
		s.hasSecret = true
		return s.passphrase(c, "Passphrase", existing)
	}}
}

// ageFileIn returns a reader of the age file that data is, armored or not, or else nil.
func ageFileIn(data []byte) io.Reader {
	switch {
	case bytes.HasPrefix(data, []byte("age-encryption.org/")):
		return bytes.NewReader(data)
	case bytes.HasPrefix(bytes.TrimSpace(data), []byte(armor.Header)):
		return armor.NewReader(bytes.NewReader(data))
	}
	return nil
}

// unlockIdentityFile decrypts a file of keys that was encrypted with age -p.
func (s *session) unlockIdentityFile(c *cli.Context, name string, file io.Reader) ([]byte, error) {
	const limit = 16 << 20
	wasAsked := false
	plain, err := age.Decrypt(file, &asker{ask: func() ([]string, error) {
		wasAsked = true
		return s.passphrase(c, "Passphrase of "+escape(name), existing)
	}})
	_, isMismatch := errors.AsType[*age.NoIdentityMatchError](err)
	switch {
	case isMismatch && wasAsked:
		return nil, errors.New("its passphrase is not the one given")
	case isMismatch:
		return nil, withHint(errors.New("it is encrypted with age to a key, not with a passphrase"), "give it as --identity <(age -d -i KEY FILE)")
	case err != nil:
		return nil, err
	}
	return io.ReadAll(io.LimitReader(plain, limit))
}
