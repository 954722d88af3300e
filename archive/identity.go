package archive

import (
	"errors"
	"io"
	"slices"

	"hzip/archive/internal/fsys"
	"hzip/format"
)

// existing stands for the file name in a dry run.
func existing(name string) *Output {
	o := &Output{name: name}
	if id, ok := fsys.IDAt(name); ok {
		o.ids = []fsys.ID{id}
	}
	return o
}

// idsWritten returns the files that writing to w changes, as far as is known.
func idsWritten(w io.Writer) []fsys.ID {
	switch w := w.(type) {
	case *Output:
		return w.ids
	case fsys.OSFile:
		return idsOf(w)
	}
	return nil
}

// idsRead returns the file that r reads, if it is one.
func idsRead(r io.ReaderAt) []fsys.ID {
	if file, ok := r.(fsys.OSFile); ok {
		return idsOf(file)
	}
	return nil
}

func idsOf(file fsys.OSFile) []fsys.ID {
	if info, err := fsys.FileOf(file).Stat(); err == nil && info.Type == format.TypeFile {
		return []fsys.ID{info.ID}
	}
	return nil
}

func refuseSameFile(input []fsys.ID, w io.Writer) error {
	if len(input) > 0 && slices.Contains(idsWritten(w), input[0]) {
		return errors.New("the input and the output are the same file")
	}
	return nil
}
