// Package seal encrypts frames under a random archive key, and wraps that key
// with age.
//
// Each frame has an AES-256-GCM key of its own, derived from 32 random bytes
// stored with it. Nothing is counted, so a crash or a copied archive cannot
// make a key and nonce repeat.
package seal

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"errors"
)

const (
	keySize = 32

	// SaltSize is the length of what precedes the ciphertext.
	SaltSize = 32
	// TagSize is the length of what follows it.
	TagSize = 16
)

var errForged = errors.New("it fails authentication")

// Key is an archive key. It is safe for concurrent use.
type Key struct{ secret [keySize]byte }

// NewKey returns a fresh random key.
func NewKey() *Key {
	k := new(Key)
	_, _ = rand.Read(k.secret[:]) // documented never to fail
	return k
}

// Derive returns a key for one purpose, from which no other can be told.
func (k *Key) Derive(purpose string) ([]byte, error) {
	return hkdf.Expand(sha256.New, k.secret[:], "hzip 1 "+purpose, keySize)
}

func (k *Key) frameCipher(salt []byte) (cipher.AEAD, error) {
	key, err := k.Derive("frame " + string(salt))
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCM(block)
}

// Seal encrypts payload in place and binds it to layout. The payload's first
// SaltSize and last TagSize bytes are room, and the rest is plaintext.
func (k *Key) Seal(payload []byte, layout byte) error {
	salt, text := payload[:SaltSize], payload[SaltSize:len(payload)-TagSize]
	_, _ = rand.Read(salt) // documented never to fail
	aead, err := k.frameCipher(salt)
	if err != nil {
		return err
	}
	aead.Seal(text[:0], make([]byte, aead.NonceSize()), text, []byte{layout})
	return nil
}

// Open decrypts payload in place and returns the plaintext.
func (k *Key) Open(payload []byte, layout byte) ([]byte, error) {
	if len(payload) < SaltSize+TagSize {
		return nil, errForged
	}
	aead, err := k.frameCipher(payload[:SaltSize])
	if err != nil {
		return nil, err
	}
	text := payload[SaltSize:]
	if text, err = aead.Open(text[:0], make([]byte, aead.NonceSize()), text, []byte{layout}); err != nil {
		return nil, errForged
	}
	return text, nil
}
