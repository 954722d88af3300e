package main

import (
	"errors"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"hzip/archive"
)

const (
	excludeFlag       = "exclude"
	excludeFromFlag   = "exclude-from"
	gitignoreFlag     = "gitignore"
	excludeCachesFlag = "exclude-caches"
	oneFileSystemFlag = "one-file-system"
	filesFromFlag     = "files-from"
	globFlag          = "glob"
)

func excluding() []cli.Flag {
	return []cli.Flag{
		texts(excludeFlag, "leave out what `PATTERN` matches, in gitignore syntax"),
		texts(excludeFromFlag, "read such patterns from `FILE`"),
	}
}

func globbing() []cli.Flag {
	return []cli.Flag{texts(globFlag, "take only what `PATTERN` matches, in gitignore syntax")}
}

func walking() []cli.Flag {
	return append(excluding(),
		toggle(gitignoreFlag, "obey .gitignore files"),
		toggle(excludeCachesFlag, "leave out the content of directories marked by CACHEDIR.TAG"),
		toggle(oneFileSystemFlag, "do not enter other file systems"),
		texts(filesFromFlag, "also store the paths that `FILE` lists, under those paths"),
		toggle(nullFlag, "NUL, not a newline, ends each path in that list", "0"),
		toggle(dryRunFlag, "print what would be stored, and write nothing", "n"),
	)
}

// excludes puts the command line's patterns last, where they prevail.
func (s *session) excludes(c *cli.Context) (patterns []string, err error) {
	for _, name := range c.StringSlice(excludeFromFlag) {
		lines, err := s.readLines(name)
		if err != nil {
			return nil, err
		}
		patterns = append(patterns, lines...)
	}
	return append(patterns, c.StringSlice(excludeFlag)...), nil
}

func (s *session) selection(c *cli.Context, paths []string) (archive.Selection, error) {
	if slices.Contains(paths, "") {
		return archive.Selection{}, errors.New("a path is empty")
	}
	exclude, err := s.excludes(c)
	return archive.Selection{Paths: paths, Globs: c.StringSlice(globFlag), Exclude: exclude}, err
}

// walkOptions also splits the arguments into the sources and the archive.
func (s *session) walkOptions(c *cli.Context) (o archive.WalkOptions, sources []string, name string, err error) {
	args := c.Args().Slice()
	if sources, name = args[:len(args)-1], args[len(args)-1]; len(sources) == 0 && !c.IsSet(filesFromFlag) {
		return o, nil, "", usageError(c.Command.Name, "usage: hzip "+c.Command.Name+" "+c.Command.ArgsUsage)
	}
	o = archive.WalkOptions{
		Gitignore: c.Bool(gitignoreFlag), ExcludeCaches: c.Bool(excludeCachesFlag),
		OneFileSystem: c.Bool(oneFileSystemFlag), DryRun: c.Bool(dryRunFlag),
	}
	for _, list := range c.StringSlice(filesFromFlag) {
		paths, err := s.readPaths(list, c.Bool(nullFlag))
		if err != nil {
			return o, nil, "", err
		}
		o.Listed = append(o.Listed, paths...)
	}
	o.Exclude, err = s.excludes(c)
	return o, sources, name, err
}

func (s *session) readPaths(name string, null bool) (paths []string, err error) {
	if null {
		var data []byte
		data, err = s.readFile(name)
		paths = strings.Split(string(data), "\x00")
	} else if paths, err = s.readLines(name); slices.ContainsFunc(paths, func(p string) bool { return strings.Contains(p, "\x00") }) {
		err = withHint(at(name, errors.New("the list holds NUL bytes")), "add --null")
	}
	return slices.DeleteFunc(paths, func(path string) bool { return path == "" || !null && strings.TrimSpace(path) == "" }), err
}
