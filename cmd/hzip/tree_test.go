package main

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
)

func noise(seed string, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8(sha256.Sum256([]byte(seed))).Read(data) // it never fails
	return data
}

func dna(seed string, size int) []byte {
	data := noise(seed, size)
	for i, b := range data {
		data[i] = "ACGT"[b%4]
	}
	return data
}

func prose(seed string, size int) []byte {
	words := strings.Fields("the keeper of an old lighthouse counted every ship that passed before morning, and wrote their names down.")
	var data []byte
	for _, b := range noise(seed, size/2+1) {
		data = append(append(data, words[int(b)%len(words)]...), ' ')
	}
	return data[:size]
}

func repeats(seed string, size int) []byte { return bytes.Repeat(dna(seed, size/20), 20) }

func writeFile(name string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(name), 0o755); err != nil {
		return err
	}
	return os.WriteFile(name, data, 0o644)
}

// tree describes, by path, the mode, time and content of all that is in a directory.
type tree map[string]string

func readTree(root string) (tree, error) {
	found := tree{}
	err := filepath.Walk(root, func(path string, info fs.FileInfo, err error) error {
		if err != nil {
			return err
		}
		var data []byte
		var target string
		switch info.Mode().Type() {
		case 0:
			data, err = os.ReadFile(path)
		case fs.ModeSymlink:
			target, err = os.Readlink(path)
		}
		found[path[len(root):]] = fmt.Sprintf("%v %d %.8x %q", info.Mode(), info.ModTime().UnixNano(), sha256.Sum256(data), target)
		return err
	})
	return found, err
}

func (got tree) equals(want tree) error {
	for path := range want {
		if got[path] != want[path] {
			return fmt.Errorf("%q is {%s}, want {%s}", path, got[path], want[path])
		}
	}
	for path := range got {
		if want[path] == "" {
			return fmt.Errorf("%q should not exist", path)
		}
	}
	return nil
}
