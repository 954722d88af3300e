package compat

import (
	"crypto/ed25519"
	"encoding/pem"
	"os"
	"path/filepath"
	"testing"

	"filippo.io/age"
	"golang.org/x/crypto/ssh"

	"hzip/archive"
)

func (w *workshop) isEncrypted() bool { return len(w.keyFlags) > 0 }

// useSecret gives the secret to each later command, in a file that flag names.
func (w *workshop) useSecret(flag, secret string) {
	w.Helper()
	path := filepath.Join(w.TempDir(), "secret")
	w.must(os.WriteFile(path, []byte(secret), 0o600))
	w.keyFlags = []string{flag, path}
}

func (w *workshop) usePassphrase(passphrase string) {
	w.useSecret("--passphrase-file", passphrase+"\n")
}

func (w *workshop) useIdentity(key *age.X25519Identity) { w.useSecret("--identity", key.String()+"\n") }

func (w *workshop) newAgeKey() *age.X25519Identity {
	w.Helper()
	key, err := age.GenerateX25519Identity()
	w.must(err)
	return key
}

// useAgeKey uses the key of the frozen archives.
func useAgeKey(w *workshop) {
	w.keyFlags = []string{"--identity", release10.inSource("testdata/key.txt")}
}

func useSSHKey(w *workshop) {
	_, key, err := ed25519.GenerateKey(nil)
	w.must(err)
	block, err := ssh.MarshalPrivateKey(key, "")
	w.must(err)
	w.useSecret("--identity", string(pem.EncodeToMemory(block)))
}

// withKeyList writes an encrypted archive, adds a second key, and goes on with the second.
func withKeyList(write func(*workshop, program)) func(*workshop, program) {
	return func(w *workshop, p program) {
		after(useAgeKey, write)(w, p)
		w.addKey(p)
	}
}

func (w *workshop) addKey(p program) {
	w.Helper()
	key := w.newAgeKey()
	w.succeed(p, "key", "add", archiveName, "--recipient", key.Recipient().String())
	w.useIdentity(key)
}

// passphraseKinds are begun by today's library, so no release can write them.
// The frozen archives stand for what the releases write with a passphrase.
func passphraseKinds() []kind {
	addKey := func(w *workshop, p program) { w.addKey(p) }
	return []kind{
		{name: "backups with a passphrase", write: after(beginWithCheapPassphrase, backedUp(1))},
		{name: "backup with a passphrase and a key", write: after(beginWithCheapPassphrase, addKey)},
	}
}

// beginWithCheapPassphrase makes a first backup. With a passphrase that a program has set,
// each command on the archive would take about a second.
func beginWithCheapPassphrase(w *workshop) {
	const passphrase = "sesame"
	recipient, err := age.NewScryptRecipient(passphrase)
	w.must(err)
	recipient.SetWorkFactor(1)
	var options archive.BackupOptions
	options.Recipients = []age.Recipient{recipient}
	options.Time = w.clock
	_, err = archive.Backup(w.Context(), w.path(archiveName), []string{w.path(source)}, options)
	w.must(err)
	w.record(1, w.sourceNow())
	w.usePassphrase(passphrase)
}

// Only this test has passphrases at their real cost, so it runs as few commands as it can.
func TestRealPassphrasesPassBetweenPrograms(t *testing.T) {
	needsReleases(t)
	forEach(t, append(releases(), today), func(t *testing.T, writer program) {
		w := newWorkshop(t)
		w.usePassphrase("sesame")
		w.backUp(writer)
		if writer != today {
			w.wantRestorable()
			return
		}
		for _, release := range releases() {
			kind{}.trial(w, release).tryUnpack(fromFile)
		}
	})
}
