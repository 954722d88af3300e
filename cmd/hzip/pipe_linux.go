package main

import (
	"os"

	"golang.org/x/sys/unix"
)

// widen lets a pipe hold a whole block, so that its ends wait less for each other.
// For anything else, or over the user's allowance, it fails harmlessly.
func widen(file *os.File) { _, _ = unix.FcntlInt(file.Fd(), unix.F_SETPIPE_SZ, 1<<20) }
