package seal

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"slices"
	"strings"

	"filippo.io/age"

	"hzip/format"
)

const (
	// maxPassphrases bounds the work that a stranger's archive can ask for.
	maxPassphrases = 8
	// maxName is as much of a recipient as is kept. It tells even the longest keys apart.
	maxName = 256
	// A name is sealed as a key frame would be, which no frame ever is.
	nameLayout = byte(format.FrameKey)
)

// Slot is one way to open an archive.
type Slot struct {
	// Kind is age's word for the recipient: X25519, scrypt, ssh-ed25519 and so on.
	Kind string
	// Name is the recipient, if that was recorded and the key is at hand.
	Name string

	stored format.KeySlot
}

// IsPassphrase reports whether a passphrase opens the slot.
func (s Slot) IsPassphrase() bool { return s.Kind == "scrypt" }

func (s Slot) isPostQuantum() bool { return strings.HasPrefix(s.Kind, "mlkem") }
func (s Slot) isClassic() bool     { return s.Kind == "X25519" || strings.HasPrefix(s.Kind, "ssh-") }

func countPassphrases(slots []Slot) int {
	count := 0
	for _, slot := range slots {
		if slot.IsPassphrase() {
			count++
		}
	}
	return count
}

// nameOf returns what a slot records of its recipient, which may be nothing.
func nameOf(recipient age.Recipient) string {
	var name string
	switch named := recipient.(type) {
	case *age.X25519Recipient:
		name = named.String()
	case *age.HybridRecipient:
		name = named.String()
	case interface{ KeyName() string }:
		name = named.KeyName()
	}
	return name[:min(len(name), maxName)]
}

func (k *Key) newSlot(recipient age.Recipient) (Slot, error) {
	var wrapped bytes.Buffer
	w, err := age.Encrypt(&wrapped, recipient)
	if _, isPassphrase := recipient.(*age.ScryptRecipient); isPassphrase {
		freeScryptMemory()
	}
	if err != nil {
		return Slot{}, err
	}
	if _, err := w.Write(k.secret[:]); err != nil {
		return Slot{}, err
	}
	if err := w.Close(); err != nil {
		return Slot{}, err
	}
	// A recipient may write malformed stanzas, or none, and age does not check.
	slot, err := slotOf(format.KeySlot{Wrapped: wrapped.Bytes()})
	if err != nil {
		return Slot{}, errors.New("with these recipients the archive could not be opened again")
	}
	if slot.Name = nameOf(recipient); slot.Name == "" {
		return slot, nil
	}

	// The hash keeps anyone from giving one slot the name of another.
	hash := sha256.Sum256(slot.stored.Wrapped)
	slot.stored.Name = slices.Concat(make([]byte, SaltSize), hash[:], []byte(slot.Name), make([]byte, TagSize))
	return slot, k.Seal(slot.stored.Name, nameLayout)
}

// nameIn returns "" for a name that has been tampered with.
func (k *Key) nameIn(stored format.KeySlot) string {
	const version = 2
	text, err := k.Open(slices.Clone(stored.Name), nameLayout, version)
	hash := sha256.Sum256(stored.Wrapped)
	name, isOwn := bytes.CutPrefix(text, hash[:])
	if err != nil || !isOwn {
		return ""
	}
	return string(name)
}

func slotOf(stored format.KeySlot) (Slot, error) {
	file, err := parseAgeFile(stored.Wrapped)
	if err != nil {
		return Slot{}, err
	}
	return Slot{Kind: kindOf(file.stanzas[0]), stored: stored}, nil
}

// filesIn returns the age files in the payload of a key frame. Release 1.0 wrote one for all
// recipients.
func filesIn(wrapped []byte) (files []Slot, err error) {
	if len(wrapped) > format.MaxKeySize {
		return nil, fmt.Errorf("%w: the wrapped key is over the limit of %d bytes", format.ErrDamaged, format.MaxKeySize)
	}
	list := []format.KeySlot{{Wrapped: wrapped}}
	if format.IsKeyList(wrapped) {
		if list, err = format.ParseKeyList(wrapped); err != nil {
			return nil, err
		}
	}
	for _, stored := range list {
		slot, err := slotOf(stored)
		if err != nil {
			return nil, err
		}
		files = append(files, slot)
	}
	if countPassphrases(files) > maxPassphrases {
		return nil, fmt.Errorf("%w: it has more than the limit of %d passphrases", format.ErrDamaged, maxPassphrases)
	}
	return files, nil
}

// freeScryptMemory follows each use of a passphrase, for which scrypt takes 256 MiB. The
// collector would otherwise leave that memory alone until the next use had taken as much again.
func freeScryptMemory() { debug.FreeOSMemory() }

// open returns nil if the slot is for none of the identities.
func (s Slot) open(identities []age.Identity) (*Key, error) {
	if !s.IsPassphrase() {
		return s.decrypt(identities...)
	}
	for _, identity := range identities {
		key, err := s.decrypt(identity)
		freeScryptMemory()
		if key != nil || err != nil {
			return key, err
		}
	}
	return nil, nil
}

func (s Slot) decrypt(identities ...age.Identity) (*Key, error) {
	r, err := age.Decrypt(bytes.NewReader(s.stored.Wrapped), identities...)
	if _, ok := errors.AsType[*age.NoIdentityMatchError](err); ok {
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrKey, err)
	}
	secret, err := io.ReadAll(r)
	if err != nil || len(secret) != keySize {
		return nil, fmt.Errorf("%w: the wrapped key does not hold a key", format.ErrDamaged)
	}
	return &Key{secret: [keySize]byte(secret)}, nil
}

// Kinds returns the slots in the payload of a key frame, as anyone can see them.
func Kinds(wrapped []byte) ([]Slot, error) {
	files, err := filesIn(wrapped)
	if err != nil || format.IsKeyList(wrapped) {
		return files, err
	}
	file, err := parseAgeFile(wrapped)
	var slots []Slot
	for _, stanza := range file.stanzas {
		slots = append(slots, Slot{Kind: kindOf(stanza)})
	}
	return slots, err
}

// Slots returns the key's slots, with their names. The identities are those that opened it.
func (k *Key) Slots(identities []age.Identity) ([]Slot, error) {
	slots, err := filesIn(k.wrapped)
	if err != nil {
		return nil, err
	}
	if !format.IsKeyList(k.wrapped) {
		return splitByRecipient(k.wrapped, identities)
	}
	for i := range slots {
		slots[i].Name = k.nameIn(slots[i].stored)
	}
	return slots, nil
}

// Opens reports whether one of the identities opens a slot of a public key. Trying a
// passphrase again would take a second.
func (s Slot) Opens(identities []age.Identity) bool {
	if s.IsPassphrase() || len(identities) == 0 {
		return false
	}
	key, _ := s.open(identities) // a failure is as good as a no
	return key != nil
}
