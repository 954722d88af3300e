package main

// Anyone who knows a public key can make an archive for it, and then knows that archive's
// key. If such an archive took the place of a real one, the next backup would hand its maker
// the data. So this machine remembers the keys that it has met, as empty files:
//
//	hzip/keys/FINGERPRINT          made here, adopted, or backed up under from here
//	hzip/places/HASH/FINGERPRINT   seen in the archive whose path has that hash
//
// Files that are only ever created need no lock, and cannot be left half written.

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"hzip/archive"
)

const adoptFlag = "adopt"

func adopting() []cli.Flag {
	return []cli.Flag{toggle(adoptFlag, "go on although the archive has another key than when it was last seen")}
}

var errKeyChanged = errors.New("its key is not the one that it had before, so someone may have replaced it")

// knownKeys is what this machine remembers of the archive at one place.
type knownKeys struct {
	trusted string   // the directory of the keys that are good anywhere
	places  []string // a directory for each spelling of the archive's path
}

func stateDir() (string, error) {
	// The XDG Base Directory Specification says to ignore a relative path.
	if dir := os.Getenv("XDG_STATE_HOME"); filepath.IsAbs(dir) {
		return filepath.Join(dir, "hzip"), nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", err
	}
	// System accounts often have a home that is not meant to exist.
	if _, err := os.Stat(home); err != nil {
		return "", err
	}
	return filepath.Join(home, ".local", "state", "hzip"), nil
}

func keysAt(name string) (knownKeys, error) {
	dir, err := stateDir()
	if err != nil {
		return knownKeys{}, err
	}
	k := knownKeys{trusted: filepath.Join(dir, "keys")}
	if name == stdio {
		return k, nil
	}
	spellings, err := spellingsOfPlace(name)
	for _, spelling := range spellings {
		hash := sha256.Sum256([]byte(spelling))
		k.places = append(k.places, filepath.Join(dir, "places", hex.EncodeToString(hash[:16])))
	}
	return k, err
}

// spellingsOfPlace gives a path both as it is and without symlinks. Otherwise an archive
// would pass for a new one behind a link, whether the user's or an intruder's.
func spellingsOfPlace(name string) ([]string, error) {
	if archive.IsRemote(name) {
		return []string{strings.TrimRight(shown(name), "/")}, nil
	}
	path, err := filepath.Abs(name)
	if err != nil {
		return nil, err
	}
	spellings := []string{path}
	if parent, err := filepath.EvalSymlinks(filepath.Dir(path)); err == nil {
		spellings = append(spellings, filepath.Join(parent, filepath.Base(path)))
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		spellings = append(spellings, target)
	}
	return slices.Compact(spellings), nil
}

// isStranger reports whether the place has had other keys, and this one is not trusted.
func (k knownKeys) isStranger(fingerprint string) (bool, error) {
	if _, err := os.Lstat(filepath.Join(k.trusted, fingerprint)); err == nil {
		return false, nil
	}
	var failure error
	for _, place := range k.places {
		seen, err := os.ReadDir(place)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			failure = err
		}
		isThis := func(key os.DirEntry) bool { return key.Name() == fingerprint }
		if len(seen) > 0 && !slices.ContainsFunc(seen, isThis) {
			return true, nil
		}
	}
	return false, failure
}

func remember(fingerprint string, dirs ...string) error {
	for _, dir := range dirs {
		name := filepath.Join(dir, fingerprint)
		if _, err := os.Lstat(name); err == nil {
			continue
		}
		if err := os.MkdirAll(dir, 0o700); err != nil {
			return err
		}
		file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE, 0o600)
		if err != nil {
			return err
		}
		if err := errors.Join(file.Sync(), file.Close()); err != nil {
			return err
		}
	}
	return nil
}

// keyUse is what a command is about to do under a key.
type keyUse struct {
	adopts bool
	// addsData means that it trusts the key with new data. Merely pruning a stranger's
	// archive must not make its key good elsewhere.
	addsData bool
}

// trust fails with errKeyChanged, or with why nothing can be remembered.
func trust(name string, key archive.Key, use keyUse) error {
	known, err := keysAt(name)
	if err != nil {
		return err
	}
	if key.Fresh || use.adopts {
		return remember(key.Fingerprint, append(known.places, known.trusted)...)
	}
	stranger, err := known.isStranger(key.Fingerprint)
	switch {
	case err != nil:
		return err
	case stranger:
		return errKeyChanged
	case use.addsData:
		return remember(key.Fingerprint, append(known.places, known.trusted)...)
	}
	return remember(key.Fingerprint, known.places...)
}

// keyGuard returns the check of a command that adds to the archive name, or rewrites it.
func (s *session) keyGuard(name string, use keyUse) func(archive.Key) error {
	return func(key archive.Key) error {
		s.usesKey = true
		s.madeKey = key.Fresh
		err := trust(name, key, use)
		if errors.Is(err, errKeyChanged) {
			return withHint(err, "if you put another archive of your own there, give --adopt once; otherwise move it away, and start a new one")
		}
		if err != nil {
			s.note("%s: its key cannot be remembered, so a replaced archive would go unnoticed: %v; set XDG_STATE_HOME", shown(name), err)
		}
		return nil
	}
}

// keyRecorder returns the check of a command that makes a new archive. It is silent where
// nothing can be remembered, since most such archives are never added to.
func keyRecorder(name string) func(archive.Key) error {
	return func(key archive.Key) error {
		_ = trust(name, key, keyUse{})
		return nil
	}
}

// sawKey remembers the first key that a reader sees at a place, and says so if it sees
// another. Reading does not make a key trusted elsewhere: the archive may be a stranger's.
func (s *session) sawKey(name, fingerprint string) {
	if fingerprint == "" {
		return
	}
	known, err := keysAt(name)
	if err != nil {
		return // a reader loses nothing by that, and a writer will say so
	}
	stranger, err := known.isStranger(fingerprint)
	if stranger {
		s.note("%s: %v", name, errKeyChanged)
	} else if err == nil {
		_ = remember(fingerprint, known.places...)
	}
}
