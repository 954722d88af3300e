// Package model is a test, and has no code of its own. It plays random histories of commands
// and mishaps on a few archives, and checks three things after every step:
//
//   - Exit 0 means right bytes.
//   - No writer has made anything unrecoverable, unless it was told to remove it.
//   - A secret that was excluded stays gone.
//
// Until an archive has met with a mishap, the model also knows exactly which snapshots the
// archive must list, and under which numbers.
//
// A failure prints its seed, and its steps. Played alone, a failing history is also cut down to the
// steps that matter. The variable HZIP_MODEL chooses the histories, with any of these words:
//
//	seed=17         start at this seed
//	seed=fresh      start at a random seed
//	count=200       play this many seeds; with seed, the default is 1
//	time=5m         play seed after seed for this long
//	only=copy,rot   use only these operations
//	skip=2,5        leave these steps out
//
// For example:
//
//	HZIP_MODEL='seed=fresh count=200' go test -count=1 -run 'TestHistories$' ./archive/internal/model
//
// To add an operation, write one function, and give it a row in operations_test.go.
package model
