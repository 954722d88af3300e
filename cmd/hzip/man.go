package main

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"
)

func manCommand() command {
	return command{
		name: "man", run: (*session).man,
		summary:  "print the manual page",
		about:    "Prints the manual page, as roff.",
		examples: []string{"hzip man | man -l -"},
	}
}

// roff keeps text from being taken for requests, and its hyphens searchable.
func roff(text string) string {
	text = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "~", `\(ti`, "\n.", "\n\\&.", "\n\n", "\n.PP\n").Replace(text)
	return `\&` + text
}

func verbatim(lines ...string) string {
	return ".PP\n.RS 2\n.nf\n" + roff(strings.Join(lines, "\n")) + "\n.fi\n.RE"
}

func (s *session) man(*cli.Context) error {
	s.println(fmt.Sprintf(".TH HZIP 1 \"\" \"hzip %s\"\n.ad l\n.nh\n.SH NAME\nhzip \\- %s", version, tagline))
	s.println(".SH SYNOPSIS\n.B hzip\nCOMMAND [FLAGS] ARGUMENTS\n.SH DESCRIPTION\n" + roff(strings.ReplaceAll(overview, "\n", "\n\n")) + "\n.SH COMMANDS")
	for _, c := range commands() {
		s.println(".SS " + roff("hzip "+c.name+" "+c.args) + "\n" + roff(c.about) + "\n" + verbatim(c.examples...))
		for _, flag := range c.flags {
			names, value, usage := flagParts(flag)
			s.println(fmt.Sprintf(".TP\n\\fB%s\\fR \\fI%s\\fR\n%s", roff(strings.Join(names, ", ")), value, roff(usage)))
		}
	}
	s.println(".SH EXIT STATUS\n" + verbatim(exitCodes) + "\n.SH ENVIRONMENT\n" + verbatim(environment))
	return nil
}
