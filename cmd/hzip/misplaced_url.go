package main

// This file refuses a URL where a local path belongs. Taken for a path, it would be echoed
// with its password, or become the name of a directory.

import (
	"errors"
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"hzip/archive"
)

// mayBeURL reports whether the argument at index i, of count, names an archive.
func (c command) mayBeURL(i, count int) bool {
	switch {
	case c.name == "copy" || c.name == "convert" || c.name == "repair":
		return true
	case strings.HasPrefix(c.args, "ARCHIVE"):
		return i == 0
	default:
		return strings.HasSuffix(c.args, "ARCHIVE") && i == count-1
	}
}

// refuseMisplacedURLs also refuses a local name where a URL was most likely meant.
func (c command) refuseMisplacedURLs(ctx *cli.Context) error {
	for i, arg := range ctx.Args().Slice() {
		if !archive.IsRemote(arg) || c.mayBeURL(i, ctx.NArg()) {
			continue
		}
		if strings.HasPrefix(c.args, "PATH...") {
			err := at(shown(arg), errors.New("a source must be on this machine"))
			return withHint(err, "the archive comes last: hzip "+c.name+" "+c.args)
		}
		err := at(shown(arg), errors.New("only an archive can be a URL"))
		return withHint(err, "the arguments are: hzip "+c.name+" "+c.args)
	}
	return refuseSCPName(c.createdArchive(ctx.Args().Slice()))
}

// refuseURLValue refuses a URL as the value of a flag that takes a file, a path or a key.
func refuseURLValue(flag cli.Flag, value string) error {
	_, kind, _ := flagParts(flag)
	isLocal := kind == "FILE" || kind == "PATH" || kind == "KEY"
	if isLocal && archive.IsRemote(value) {
		return fmt.Errorf("--%s is %s, but only an archive can be a URL", flag.Names()[0], shown(value))
	}
	return nil
}
