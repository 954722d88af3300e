//go:build !windows

package main

import (
	"errors"
	"os"
	"syscall"
)

const errDiskFull = syscall.ENOSPC

func readerQuit(err error) bool { return errors.Is(err, syscall.EPIPE) }

func understandsEscapes(*os.File) bool { return os.Getenv("TERM") != "dumb" }
