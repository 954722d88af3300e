package main

import (
	"context"
	"os"
)

// pipe is a file whose reads and writes may block for ever, made to give way to a
// signal. Its errors name it.
type pipe struct {
	ctx    context.Context
	file   *os.File
	name   string
	blocks bool
}

func newPipe(ctx context.Context, file *os.File, name string) *pipe {
	info, err := file.Stat()
	return &pipe{ctx, file, name, err != nil || !info.Mode().IsRegular()}
}

// Fd lets the library recognise a file that it is also reading.
func (p *pipe) Fd() uintptr { return p.file.Fd() }

func (p *pipe) Read(b []byte) (int, error) { return p.call(p.file.Read, b) }

func (p *pipe) Write(b []byte) (int, error) { return p.call(p.file.Write, b) }

func (p *pipe) call(transfer func([]byte) (int, error), b []byte) (int, error) {
	type result struct {
		n   int
		err error
	}
	attempt := func() result {
		n, err := transfer(b)
		if _, ok := err.(*os.PathError); ok { //nolint:errorlint // io.EOF must stay as it is
			err = at(p.name, err)
		}
		return result{n, err}
	}
	r, err := result{}, p.ctx.Err()
	if err == nil && p.blocks {
		r, err = unlessStopped(p.ctx, attempt)
	} else if err == nil {
		r = attempt()
	}
	if err != nil {
		return 0, err
	}
	return r.n, r.err
}

// unlessStopped abandons a call when ctx is done. The process is then about to end.
func unlessStopped[T any](ctx context.Context, call func() T) (result T, err error) {
	done := make(chan T, 1)
	go func() { done <- call() }()
	select {
	case result = <-done:
		return result, nil
	case <-ctx.Done():
		return result, ctx.Err()
	}
}
