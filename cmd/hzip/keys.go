package main

import (
	"crypto/ecdsa"
	"errors"
	"fmt"
	"os"
	"strings"

	"filippo.io/age"
	"filippo.io/age/agessh"
	"github.com/urfave/cli/v2"
	"golang.org/x/crypto/ssh"
)

const (
	recipientFlag      = "recipient"
	identityFlag       = "identity"
	passphraseFlag     = "passphrase"
	passphraseFileFlag = "passphrase-file"
)

func recipientFlags() cli.Flag {
	return texts(recipientFlag, "encrypt to `KEY`: an age or SSH public key, or a file of them", "r")
}

func keyFlags() []cli.Flag {
	return []cli.Flag{
		texts(identityFlag, "use the age or SSH private key in `FILE`", "i"),
		toggle(passphraseFlag, "use a passphrase, which is asked for"),
		text(passphraseFileFlag, "use the passphrase in `FILE`, for the archive or for a locked SSH key"),
	}
}

// keys are what the flags give. Each identity is also a recipient, so that one flag
// serves to create an archive and to add to it.
type keys struct {
	identities []age.Identity
	recipients []age.Recipient
	locked     bool // one of them is an SSH key with a passphrase of its own
}

// keys asks for a passphrase twice if it is for a new archive.
func (s *session) keys(c *cli.Context, isNew bool) (k keys, err error) {
	for _, given := range c.StringSlice(recipientFlag) {
		if err := s.addRecipient(&k, given); err != nil {
			return k, err
		}
	}
	for _, name := range c.StringSlice(identityFlag) {
		if err := s.addIdentities(c, &k, name); err != nil {
			return k, err
		}
	}
	hasPassphrase := c.Bool(passphraseFlag) || c.IsSet(passphraseFileFlag)
	s.hasSecret = hasPassphrase || len(k.identities) > 0
	if !hasPassphrase || k.locked {
		return k, nil
	}
	if isNew && len(k.recipients) > 0 {
		return k, errors.New("an archive has either a passphrase or keys, not both")
	}
	passphrase, err := s.passphrase(c, "Passphrase", isNew)
	if err != nil {
		return k, err
	}
	identity, identityErr := age.NewScryptIdentity(passphrase)
	recipient, recipientErr := age.NewScryptRecipient(passphrase)
	if err := errors.Join(identityErr, recipientErr); err != nil {
		return k, err
	}
	identity.SetMaxWorkFactor(20) // 1 GiB; a stranger's archive could ask for more
	return keys{identities: append(k.identities, identity), recipients: append(k.recipients, recipient)}, nil
}

func isSecret(line string) bool {
	return strings.HasPrefix(line, "AGE-SECRET-KEY-") || strings.HasPrefix(line, "-----BEGIN")
}

// keyLines drops blank lines and comments.
func keyLines(lines []string) (kept []string) {
	for _, line := range lines {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' {
			kept = append(kept, line)
		}
	}
	return kept
}

func (s *session) addRecipient(k *keys, given string) error {
	lines, origin := []string{given}, "--recipient"
	if _, err := os.Stat(given); err == nil {
		if lines, err = s.readLines(given); err != nil {
			return err
		}
		origin = given
	}
	if lines = keyLines(lines); len(lines) == 0 {
		return at(origin, errors.New("it holds no key"))
	}
	for _, line := range lines {
		recipients, err := parseRecipient(line)
		if err != nil {
			return at(origin, err)
		}
		k.recipients = append(k.recipients, recipients...)
	}
	return nil
}

var errSSHKind = errors.New("of SSH keys, only ed25519 and rsa can encrypt")

// parseRecipient never repeats what may be a secret.
func parseRecipient(line string) ([]age.Recipient, error) {
	switch {
	case isSecret(line):
		return nil, withHint(errors.New("that is a private key"), "give its public key, or name its file with --identity")
	case strings.HasPrefix(line, "age1"):
		recipients, err := age.ParseRecipients(strings.NewReader(line))
		if err != nil {
			err = fmt.Errorf("the age key %s is mistyped or cut short, or needs a plugin, which hzip does not run", line)
		}
		return recipients, err
	case strings.HasPrefix(line, "ecdsa-") || strings.HasPrefix(line, "sk-"):
		return nil, errSSHKind
	case strings.HasPrefix(line, "ssh-"):
		recipient, err := agessh.ParseRecipient(line)
		return []age.Recipient{recipient}, err
	}
	return nil, errors.New("that is neither a file nor a public key of age (age1...) or SSH (ssh-ed25519, ssh-rsa)")
}

func (s *session) addIdentities(c *cli.Context, k *keys, name string) error {
	if isSecret(name) {
		return errors.New("--identity takes the name of a file, not the key, which others can see on a command line")
	}
	lines, err := s.readLines(name)
	if err != nil {
		return err
	}
	kept := keyLines(lines)
	if len(kept) == 0 || !isSecret(kept[0]) {
		return at(name, errors.New("it holds no private key of age or SSH"))
	}
	var identities []age.Identity
	if strings.HasPrefix(kept[0], "AGE-") {
		identities, err = age.ParseIdentities(strings.NewReader(strings.Join(kept, "\n")))
	} else {
		identities = make([]age.Identity, 1)
		identities[0], err = s.sshIdentity(c, name, []byte(strings.Join(kept, "\n")+"\n"))
	}
	if err != nil {
		return at(name, err)
	}
	for _, identity := range identities {
		recipient, err := recipientOf(identity)
		if err != nil {
			return at(name, err)
		}
		if _, ok := identity.(*agessh.EncryptedSSHIdentity); ok {
			k.locked = true
		}
		k.identities, k.recipients = append(k.identities, identity), append(k.recipients, recipient)
	}
	return nil
}

func (s *session) sshIdentity(c *cli.Context, name string, pem []byte) (age.Identity, error) {
	key, err := ssh.ParseRawPrivateKey(pem)
	if _, ok := key.(*ecdsa.PrivateKey); ok {
		return nil, errSSHKind
	}
	locked, ok := errors.AsType[*ssh.PassphraseMissingError](err)
	if !ok {
		return agessh.ParseIdentity(pem)
	}
	if locked.PublicKey == nil {
		return nil, withHint(errors.New("the key is in an old format, and has a passphrase"), "'ssh-keygen -p -f FILE' brings it up to date")
	}
	return agessh.NewEncryptedSSHIdentity(locked.PublicKey, pem, func() ([]byte, error) {
		passphrase, err := s.passphrase(c, "Passphrase of "+escape(name), false)
		return []byte(passphrase), err
	})
}

func recipientOf(identity age.Identity) (age.Recipient, error) {
	switch identity := identity.(type) {
	case *age.X25519Identity:
		return identity.Recipient(), nil
	case *age.HybridIdentity:
		return identity.Recipient(), nil
	case *agessh.Ed25519Identity:
		return identity.Recipient(), nil
	case *agessh.RSAIdentity:
		return identity.Recipient(), nil
	case *agessh.EncryptedSSHIdentity:
		return identity.Recipient(), nil
	}
	return nil, fmt.Errorf("keys of the kind %T are not supported", identity)
}
