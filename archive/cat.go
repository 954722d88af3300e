package archive

import (
	"context"
	"errors"
	"fmt"
	"io"

	"hzip/archive/internal/extract"
	"hzip/archive/internal/index"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/selection"
	"hzip/format"
)

// Cat writes the content of the files at paths to w, in that order. It writes
// nothing that has failed a checksum: a damaged file ends early.
func Cat(ctx context.Context, w io.Writer, source Source, paths []string, options ReadOptions) (Summary, error) {
	r := newRun(options.Observer)
	entries, err := source.begin(ctx, r, index.Request{})
	if err != nil {
		return r.end(err)
	}
	named := extract.NewNamed(entries, paths, &r.log)
	err = r.pipeline(named, options.Threads, extract.Options{Ordered: true, Marked: problem.Warning}).Run(ctx, catSink{w})
	return r.endReading(source, selection.Missing(named.Missing), err)
}

type catSink struct{ w io.Writer }

func (s catSink) Begin(e *format.Entry) (extract.Target, error) {
	switch e.Type {
	case format.TypeFile:
		return &catFile{entry: e, out: zeroFiller{w: s.w}}, nil
	case format.TypeDir:
		return nil, problem.At(e.Path, errors.New("it is a directory"))
	case format.TypeSymlink:
		return nil, problem.At(e.Path, errors.New("it is a symlink to "+e.Link))
	}
	return nil, problem.At(e.Path, fmt.Errorf("it is a %s entry, which has no content", Type(e.Type)))
}

type catFile struct {
	extract.Nothing
	out   zeroFiller
	entry *format.Entry
}

func (f *catFile) Write(_ int, p []byte, offset int64) error { return f.out.writeAt(p, offset) }

func (f *catFile) Close(_ int, failure error) error {
	if failure != nil {
		return nil
	}
	return f.out.writeAt(nil, f.entry.Size)
}

// zeroFiller writes at rising offsets, with zeros in the gaps.
type zeroFiller struct {
	w      io.Writer
	offset int64
}

var zeros [64 << 10]byte

func (z *zeroFiller) writeAt(p []byte, offset int64) error {
	for z.offset < offset {
		if err := z.write(zeros[:min(int64(len(zeros)), offset-z.offset)]); err != nil {
			return err
		}
	}
	return z.write(p)
}

func (z *zeroFiller) write(p []byte) (err error) {
	if len(p) > 0 {
		_, err = z.w.Write(p)
	}
	z.offset += int64(len(p))
	return err
}
