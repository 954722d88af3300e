package remote

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"

	"hzip/archive/internal/storage"
)

const (
	// Pieces are sent while the next is filled, as many as fit this, or else one.
	maxInFlight = 32 << 20
	// An archive ends with a digest of its frames, so its size and that much of its end identify it.
	identifyingTail = 4 << 10
)

// fileUpdate uploads a file in pieces, in bounded memory. It is a storage.Update.
type fileUpdate struct {
	file
	upload upload
	how    finishOptions

	call    context.Context // that has made it
	sending context.Context
	stop    context.CancelFunc

	size     int64
	tail     []byte
	piece    []byte // the one that is being filled
	sent     int    // how many pieces have been begun
	inFlight []*sentPiece
	isBegun  bool
	isEnded  bool
	err      error // the first failure; it sticks
}

type sentPiece struct {
	data []byte
	done chan error
}

func (f file) newUpdate(ctx context.Context, w writable, old *fileInfo, how finishOptions) *fileUpdate {
	u := &fileUpdate{file: f, upload: w.newUpload(f.path, old), how: how, call: ctx}
	u.sending, u.stop = context.WithCancel(ctx)
	return u
}

func (u *fileUpdate) Size() int64 { return u.size }

func (*fileUpdate) ReadAt(context.Context, []byte, int64) (int, error) {
	return 0, errors.New("a remote file cannot be read until it is whole")
}

func (u *fileUpdate) Restrict() (tooOpen bool, err error) {
	u.how.isPrivate = true
	return u.upload.isOpenToOthers(), nil
}

func (u *fileUpdate) Write(ctx context.Context, p []byte) error {
	switch {
	case u.isEnded:
		return u.at(fs.ErrClosed)
	case u.err == nil:
		u.err = u.at(u.write(ctx, p))
	}
	return u.err
}

func (u *fileUpdate) write(ctx context.Context, p []byte) error {
	u.tail = append(u.tail, p[max(0, len(p)-identifyingTail):]...)
	u.tail = u.tail[max(0, len(u.tail)-identifyingTail):]
	for len(p) > 0 && ctx.Err() == nil {
		// A full piece waits for more, since the last one may be sent in another way.
		if len(u.piece) == u.upload.pieceSize(u.sent+1) {
			if err := u.sendPiece(ctx); err != nil {
				return err
			}
		}
		room := u.upload.pieceSize(u.sent + 1)
		if room == 0 {
			return &Error{Message: fmt.Sprintf("it is over the limit of %d bytes for one object", u.size), Hint: "write a folder, by ending the name with /"}
		}
		n := min(len(p), room-len(u.piece))
		if needed := len(u.piece) + n; needed > cap(u.piece) && needed > identifyingTail {
			u.piece = append(make([]byte, 0, room), u.piece...)
		}
		u.piece = append(u.piece, p[:n]...)
		u.size += int64(n)
		p = p[n:]
	}
	return ctx.Err()
}

func (u *fileUpdate) begin(ctx context.Context, isWhole bool) error {
	if u.isBegun {
		return nil
	}
	u.isBegun = true
	return u.do(ctx, func(ctx context.Context) error { return u.upload.begin(ctx, isWhole) })
}

func (u *fileUpdate) sendPiece(ctx context.Context) error {
	if err := u.begin(ctx, false); err != nil {
		return err
	}
	others := max(0, maxInFlight/len(u.piece)-1)
	if u.upload.isInOrder() {
		others = 0
	}
	spare, err := u.waitUntil(ctx, others)
	if err != nil {
		return err
	}
	u.sent++
	number := u.sent
	offset := u.size - int64(len(u.piece))
	piece := &sentPiece{data: u.piece, done: make(chan error, 1)}
	go func() {
		piece.done <- u.do(u.sending, func(ctx context.Context) error { return u.upload.send(ctx, number, offset, piece.data) })
	}()
	u.inFlight = append(u.inFlight, piece)
	u.piece = spare[:0]
	return nil
}

// waitUntil waits until that many pieces are left in flight, and returns the memory of another.
func (u *fileUpdate) waitUntil(ctx context.Context, left int) (spare []byte, err error) {
	for len(u.inFlight) > left && err == nil {
		oldest := u.inFlight[0]
		select {
		case err = <-oldest.done:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		spare = oldest.data
		u.inFlight[0] = nil
		u.inFlight = u.inFlight[1:]
	}
	return spare, err
}

func (u *fileUpdate) Commit(ctx context.Context, last []byte) error {
	if err := u.Write(ctx, last); err != nil {
		return err
	}
	if u.err = u.at(u.commit(ctx)); u.err != nil {
		return u.err
	}
	u.isEnded = true
	u.stop()
	u.client.cache.of(u.location, nil).Forget() // it may name files that the new archive has not
	return nil
}

func (u *fileUpdate) commit(ctx context.Context) error {
	var whole []byte
	var err error
	if u.sent == 0 {
		whole = u.piece
		err = u.begin(ctx, true)
	} else {
		err = u.sendPiece(ctx)
	}
	if err == nil {
		_, err = u.waitUntil(ctx, 0)
	}
	if err == nil {
		err = u.checkUnchanged(ctx)
	}
	if err != nil {
		return err
	}

	attempts := 0
	err = u.do(ctx, func(ctx context.Context) error {
		attempts++
		return u.upload.finish(ctx, whole, u.how)
	})
	if err != nil && attempts > 1 && u.isOurs(ctx) {
		// The reply to an earlier attempt was lost.
		_ = u.do(ctx, u.upload.abort) // the archive is whole, whatever is left beside it
		return nil
	}
	if errors.Is(err, fs.ErrExist) && u.how.pin != nil {
		return ErrChanged
	}
	return err
}

// checkUnchanged stands in for the condition of the commit, on a server that ignores that.
func (u *fileUpdate) checkUnchanged(ctx context.Context) error {
	if u.how.replace && u.how.pin == nil {
		return nil
	}
	info, err := u.stat(ctx, u.path)
	isMissing := errors.Is(err, fs.ErrNotExist)
	switch {
	case err != nil && !isMissing:
		return err
	case !u.how.replace && !isMissing:
		return fs.ErrExist
	case u.how.replace && (isMissing || !u.how.pin.isSame(info)):
		return ErrChanged
	}
	return nil
}

func (u *fileUpdate) isOurs(ctx context.Context) bool {
	found := make([]byte, len(u.tail)+1)
	n, _, err := u.read(ctx, u.path, found, u.size-int64(len(u.tail)), nil)
	return err == nil && bytes.Equal(found[:n], u.tail)
}

func (u *fileUpdate) Abort() error {
	if u.isEnded {
		return nil
	}
	u.isEnded = true
	u.stop()
	for _, piece := range u.inFlight {
		<-piece.done //nolint:errcheck // the piece is thrown away
	}
	ctx, cancel := u.cleanupContext(u.call)
	defer cancel()
	if err := u.do(ctx, u.upload.abort); err != nil {
		u.client.notice(u.at(errors.New("the unfinished upload could not be removed from the server")))
	}
	return nil
}

var _ storage.Update = (*fileUpdate)(nil)
