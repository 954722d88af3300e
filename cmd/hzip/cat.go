package main

import (
	"os"
	"slices"

	"github.com/urfave/cli/v2"

	"hzip/archive"
)

func catCommand() command {
	return command{
		name: "cat", args: "ARCHIVE PATH...", minArgs: 2, maxArgs: many, heavy: true, run: (*session).cat,
		summary:  "write files to standard output",
		about:    "Writes the content of files to standard output, reading only the blocks that\nhold them.",
		examples: []string{"hzip cat src.hz src/README.md", "hzip cat --snapshot 3 work.hz work/notes.txt | less"},
		flags:    slices.Concat(reading(), working()),
	}
}

func (s *session) cat(c *cli.Context) error {
	widen(os.Stdout)
	return s.read(c, func(source archive.Source) error {
		paths := slashed(c.Args().Tail())
		_, err := archive.Cat(s.ctx, s.out, source, paths, s.readOptions())
		return s.pointAtHistory(source, archive.Selection{Paths: paths}, err)
	})
}
