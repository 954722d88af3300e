package foreign

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"hzip/archive/internal/problem"
	"hzip/format"
)

// Errors of NewReader and Reader.Next.
var (
	ErrUnknown   = errors.New("not a tar or zip archive")
	ErrNeedsSeek = errors.New("a zip keeps its directory at the end, so it cannot be read from a pipe")
)

const bufferSize = 64 << 10

// Options say how to read an archive. The zero value gives the defaults.
type Options struct {
	// Names is the encoding of those names in a zip that do not state theirs.
	Names NameEncoding
}

// Member is an entry of a tar or zip. Its paths are tidy, but may be unsafe. Extents, Sum,
// Codec and Linked are unset: in a tar, a later hard link may name any member.
type Member struct {
	*format.Entry
	// Name is the path as the archive spells it.
	Name string
	// Regions says where in a file its data lies. The rest is holes.
	Regions []format.Span
	// Unreadable, if set, is why the file's data cannot be had.
	Unreadable error
}

// memberReader reads the members of one archive format.
type memberReader interface {
	io.Reader
	next() (Member, error)
}

// Reader reads the members of a tar or zip, in the archive's order.
//
// What affects a member that Next does not give goes to the log. Damage wraps
// format.ErrTruncated or format.ErrDamaged. An error ends the reading unless IsLocal says otherwise.
type Reader struct {
	*reading
	members memberReader
}

// reading is what reading tar and reading zip share.
type reading struct {
	ctx      context.Context
	kind     Kind
	log      *problem.Log
	notices  notices
	failure  error     // of the caller's reader, which is no fault of the archive
	decoders io.Closer // nil unless one holds memory that must be released
	top      *format.Entry
}

// NewReader tells the kind of archive from its content. A zip must come as an
// *io.SectionReader, and a plain tar is quicker that way. The Reader must be closed.
func NewReader(ctx context.Context, r io.Reader, options Options, log *problem.Log) (*Reader, error) {
	shared := &reading{ctx: ctx, log: log, notices: notices{log: log}}
	source := &source{Reader: r, failure: &shared.failure}
	raw := bufio.NewReaderSize(source, bufferSize)
	var err error
	if shared.kind, err = SniffStream(ctx, raw); err != nil {
		return nil, err
	}
	file, isFile := r.(*io.SectionReader)
	if shared.kind == Unknown && isFile {
		if shared.kind, err = KindOfFile(file); err != nil {
			return nil, err
		}
	}

	var members memberReader
	switch shared.kind {
	case Zip:
		if !isFile {
			return nil, ErrNeedsSeek
		}
		members, err = newZipReader(shared, sourceAt{file, &shared.failure}, file.Size(), options.Names)
	case Tar, Unknown: // an empty tar is all zeros, so only reading it will tell
		members = newTarReader(shared, raw, file)
	default:
		source.extendPadding = shared.kind != TarCompress // it has no end of its own, so zeros would be data
		members, err = newCompressedTar(shared, raw)
	}
	if err != nil {
		return nil, shared.explain(err)
	}
	if options.Names.IsSet() && shared.kind != Zip {
		shared.notices.once("the name encoding is for zips; a tar's names are taken as they are")
	}
	return &Reader{reading: shared, members: members}, nil
}

// Next passes over what is left of the current member, and returns the next, or io.EOF.
func (r *Reader) Next() (Member, error) {
	for {
		if err := r.interruption(); err != nil {
			return Member{}, err
		}
		m, err := r.members.next()
		if err != nil {
			return Member{}, err
		}
		m.Name = m.Path
		m.Path = r.tidy(m.Path)
		if m.Type == format.TypeHardlink {
			m.Link = r.tidy(m.Link)
		}
		if m.Path != "" || m.Type != format.TypeDir {
			m.Path = cmp.Or(m.Path, m.Name) // a file named "." is refused under that name
			return m, nil
		}
		r.top = new(m.Clone())
	}
}

// Read reads the current file's regions, one after the other. A wrong checksum comes
// together with the last bytes.
func (r *Reader) Read(p []byte) (int, error) { return r.members.Read(p) }

// Top returns the entry, without a path, of the member for the root directory, "./".
// It is nil unless Next has passed over such a member.
func (r *Reader) Top() *format.Entry { return r.top }

// Close releases the decoders. It does not close the underlying reader.
func (r *Reader) Close() {
	if r.decoders != nil {
		_ = r.decoders.Close() // it only repeats the error of Read
	}
}

// tidy drops empty and "." components. It keeps "..", for Check to refuse.
func (r *reading) tidy(path string) string {
	if strings.HasPrefix(path, "/") {
		r.notices.once(`removed the leading "/" from member names`)
	}
	var names []string
	for name := range strings.SplitSeq(path, "/") {
		if name != "" && name != "." {
			names = append(names, name)
		}
	}
	return strings.Join(names, "/")
}

// interruption returns what stopped the reading from outside, if anything did.
func (r *reading) interruption() error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	return r.failure
}

// explain gives an error from a decoder its cause and class.
func (r *reading) explain(err error) error {
	switch {
	case r.interruption() != nil:
		return r.interruption()
	case errors.Is(err, errors.ErrUnsupported), errors.Is(err, ErrUnknown):
		return err
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return format.ErrTruncated
	}
	return fmt.Errorf("%w: %w", format.ErrDamaged, err)
}

// localError costs one member its data.
type localError struct{ error }

func (e localError) Unwrap() error { return e.error }

// IsLocal reports whether an error of Read concerns only the current member, so that the
// reading can go on.
func IsLocal(err error) bool {
	_, ok := errors.AsType[localError](err)
	return ok
}

// logLoss reports why a member's data cannot be had.
func logLoss(log *problem.Log, name string, err error) {
	if problem.IsDamage(err) {
		log.Add(problem.Damage, name, err)
	} else {
		log.Add(problem.Warning, name, err)
	}
}

// unsupported is a feature or a size that may be valid but is not read here.
type unsupported string

func (u unsupported) Error() string { return string(u) }
func (unsupported) Unwrap() error   { return errors.ErrUnsupported }

func overLimit(what string, limit int) error {
	return unsupported(fmt.Sprintf("%s is over the limit of %d", what, limit))
}
