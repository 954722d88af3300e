//go:build !linux

package treetest

import "io/fs"

func systemState(T, string, string, fs.FileInfo, map[uint64]string) string { return "" }
