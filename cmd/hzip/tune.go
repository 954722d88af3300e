package main

import "runtime"

// cores heeds the process's CPU quota and affinity.
var cores = runtime.GOMAXPROCS(0)

// tuneRuntime prepares the process for moving much data on some threads.
func tuneRuntime(threads int) {
	// With no processor idle, the scheduler takes one from each thread that is in a
	// system call for 20 µs, and wakes another thread that finds nothing to do.
	runtime.GOMAXPROCS(min(threads, cores) + 1)
	useHugePages()
}
