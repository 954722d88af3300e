package main

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"hzip/archive"
	"hzip/codec"
)

const (
	namesFlag = "names"
	longFlag  = "long"
)

func listCommand() command {
	return command{
		name: "list", args: "ARCHIVE [PATH...]", minArgs: 1, maxArgs: many, run: (*session).list,
		summary: "show the entries",
		about:   "Prints the mode, size, codec, time and path of each entry, or of those at or\nbelow the PATHs. ls is short for list.",
		examples: []string{
			"hzip list photos.hz",
			"hzip list --long photos.hz",
			"hzip list --names -0 photos.hz photos/2026 | xargs -0 ls -d",
			"hzip list --json photos.hz",
		},
		flags: slices.Concat([]cli.Flag{
			toggle(longFlag, "also print the owner and group", "l"),
			toggle(namesFlag, "print the paths alone"),
			toggle(nullFlag, "print the paths alone, unescaped, each ended by NUL", "0"),
		}, asJSON(), globbing(), excluding(), reading(), working()),
	}
}

func (s *session) list(c *cli.Context) error {
	pick, err := s.selection(c, c.Args().Tail())
	if err != nil {
		return err
	}
	tuneForListing()
	show := s.showRows(c.Bool(longFlag))
	namesOnly := c.Bool(namesFlag) || c.Bool(nullFlag)
	switch {
	case namesOnly && c.Bool(jsonFlag):
		return errors.New("--json and --names exclude each other")
	case namesOnly && c.Bool(longFlag):
		return errors.New("--long and --names exclude each other")
	case namesOnly:
		show = s.showNames(c.Bool(nullFlag))
		s.quiet = true
	case c.Bool(jsonFlag):
		show = func(h *archive.Header) error { return printJSON(s, s.listedEntry(h)) }
		s.quiet = true
	}
	return s.read(c, func(source archive.Source) error {
		s.listsForeign = isForeign(source)
		summary, err := archive.List(s.ctx, source, archive.ListOptions{Selection: pick, Observer: archive.Observer{Problem: s.sayProblem}}, show)
		err = s.pointAtHistory(source, pick, err)
		return s.sayResult(summary, err, "listed %s", contents(summary))
	})
}

func (s *session) showNames(null bool) func(*archive.Header) error {
	raw := null && !isTerminal(os.Stdout)
	end := byte('\n')
	if null {
		end = 0
	}
	return func(h *archive.Header) error {
		name := h.Path
		if !raw {
			name = escapeName(name)
		}
		_, _ = s.out.WriteString(name) // the error sticks
		return s.out.WriteByte(end)
	}
}

func (s *session) showRows(long bool) func(*archive.Header) error {
	if !long {
		return func(h *archive.Header) error { return s.showRow(h, "") }
	}
	// Rows are printed as they come, so a column widens from the first long name on.
	userWidth := 8
	groupWidth := 8
	return func(h *archive.Header) error {
		user := accountName(h.User, h.UID)
		group := accountName(h.Group, h.GID)
		userWidth = max(userWidth, min(len(user), widestAccount))
		groupWidth = max(groupWidth, min(len(group), widestAccount))
		return s.showRow(h, fmt.Sprintf(" %-*s %-*s", userWidth, user, groupWidth, group))
	}
}

const widestAccount = 32

// accountName falls back on the id. It escapes spaces, which would pass for the next column.
func accountName(name string, id uint32) string {
	if name == "" {
		return fmt.Sprint(id)
	}
	return strings.ReplaceAll(escapeName(name), " ", `\x20`)
}

func (s *session) showRow(h *archive.Header, owner string) error {
	size := fmt.Sprint(h.Size)
	coded := "-"
	rest := ""
	switch h.Type {
	case archive.TypeFile:
		if !s.listsForeign {
			coded = codecOf(h).String()
		}
		if h.Status != archive.StatusComplete {
			rest = " [" + h.Status.String() + "]"
		}
	case archive.TypeSymlink:
		rest = " -> " + escapeName(h.Link)
	case archive.TypeHardlink:
		rest = " link to " + escapeName(h.Link)
	case archive.TypeChar, archive.TypeBlock:
		size = fmt.Sprintf("%d,%d", h.Major, h.Minor)
	}
	_, err := fmt.Fprintf(s.out, "%s%s %12s  %-7s  %s  %s%s\n",
		modeOf(h), owner, size, coded, h.ModTime.Format("2006-01-02 15:04"), escapeName(h.Path), rest)
	return err
}

// codecOf returns a file's codec. A file without data has none, and is shown as raw.
func codecOf(h *archive.Header) codec.ID { return max(h.Codec, codec.Raw) }

// modeOf spells a mode as ls does.
func modeOf(h *archive.Header) []byte {
	mode := []byte("-dlhpcb"[h.Type:h.Type+1] + "rwxrwxrwx")
	for bit := range 9 {
		if h.Mode&(0o400>>bit) == 0 {
			mode[1+bit] = '-'
		}
	}
	for class, letters := range [...]string{"sS", "sS", "tT"} {
		if execute := &mode[3+3*class]; h.Mode&(0o4000>>class) != 0 {
			if *execute == 'x' {
				*execute = letters[0]
			} else {
				*execute = letters[1]
			}
		}
	}
	return mode
}

type jsonEntry struct {
	jsonPath
	Type        string   `json:"type"`
	Size        int64    `json:"size"`
	Mode        string   `json:"mode"`
	Mtime       string   `json:"mtime"`
	Codec       string   `json:"codec,omitempty"`
	XXH64       string   `json:"xxh64,omitempty"`
	SparseXXH64 string   `json:"sparse_xxh64,omitempty"`
	Status      string   `json:"status,omitempty"`
	UID         uint32   `json:"uid"`
	GID         uint32   `json:"gid"`
	User        string   `json:"user,omitempty"`
	Group       string   `json:"group,omitempty"`
	Link        string   `json:"link,omitempty"`
	ExactLink   []byte   `json:"link_base64,omitempty"`
	Major       *uint32  `json:"major,omitempty"`
	Minor       *uint32  `json:"minor,omitempty"`
	Xattrs      []string `json:"xattrs,omitempty"`
}

func entryOf(h *archive.Header) jsonEntry {
	e := jsonEntry{
		jsonPath: pathOf(h.Path), Type: h.Type.String(), Size: h.Size, Mode: fmt.Sprintf("%04o", h.Mode), Mtime: jsonTime(h.ModTime),
		UID: h.UID, GID: h.GID, User: h.User, Group: h.Group, Link: h.Link, ExactLink: exactBytes(h.Link),
		Xattrs: slices.Sorted(maps.Keys(h.Xattrs)),
	}
	switch h.Type {
	case archive.TypeChar, archive.TypeBlock:
		e.Major, e.Minor = &h.Major, &h.Minor
	case archive.TypeFile:
		e.Codec = codecOf(h).String()
		if h.Status != archive.StatusComplete {
			e.Status = h.Status.String()
		}
		if sum := fmt.Sprintf("%016x", h.XXH64); h.Sparse {
			e.SparseXXH64 = sum
		} else if h.Status != archive.StatusPending {
			e.XXH64 = sum
		}
	}
	return e
}
