//go:build !linux

package fsys

// Cached is true where there is no way to tell.
func (File) Cached() bool { return true }

// Prefetch is a hint that only Linux is given.
func (File) Prefetch(int64) {}

// StartSync is a hint that only Linux is given.
func (File) StartSync(_, _ int64) {}
