package archive

import (
	"context"
	"errors"
	"fmt"
	"io"

	"hzip/archive/internal/foreign"
	"hzip/format"
)

// Import writes to w an archive of what the tar or zip in r holds. It tells them
// apart by content; a tar may be compressed with gzip, zstd, bzip2 or xz. For a zip,
// r must also be an [io.ReaderAt] and an [io.Seeker], as a file is.
func Import(ctx context.Context, w io.Writer, r io.Reader, options WriteOptions) (Summary, error) {
	out, err := options.newOutput(w)
	if err != nil {
		return Summary{}, err
	}
	if file, ok := r.(seekable); ok {
		if err := refuseSameFile(idsRead(file), w); err != nil {
			return Summary{}, err
		}
		r = restOf(file)
	}
	writing, err := startWriting(newRun(options.Observer), &options, out, nil)
	if err != nil {
		return Summary{}, err
	}
	rooted, err := foreign.Import(ctx, r, writing.store, writing.Log)
	if errors.Is(err, foreign.ErrNeedsSeek) {
		err = fmt.Errorf("a zip keeps its directory at the end, so %w", ErrNeedsSeek)
	}
	return writing.finish(&format.Manifest{Number: 1, Features: rootedIf(rooted)}, err)
}

type seekable interface {
	io.ReadSeeker
	io.ReaderAt
}

// restOf returns what is left of a file as a section, unless it turns out to be a pipe.
func restOf(file seekable) io.Reader {
	start, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return file
	}
	end, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return file
	}
	return io.NewSectionReader(file, start, end-start)
}
