package problem

import (
	"fmt"
	"slices"
	"strings"
)

const maxGroups = 64

type group struct {
	severity    Severity
	what, first string
	why         error
	count       int
}

// Groups gathers problems that tend to hit every entry alike, to report each kind
// once. The zero value is ready.
type Groups struct{ groups []group }

// Add counts a problem: what happened to the entry at path, and why.
func (g *Groups) Add(severity Severity, what, path string, why error) {
	i := slices.IndexFunc(g.groups, func(known group) bool {
		return known.severity == severity && known.what == what && (len(g.groups) >= maxGroups || known.why.Error() == why.Error())
	})
	if i < 0 {
		g.groups = append(g.groups, group{severity, what, strings.Clone(path), why, 1})
		return
	}
	g.groups[i].count++
}

// Report adds one problem for each kind to log.
func (g *Groups) Report(log *Log) {
	for _, kind := range g.groups {
		what := kind.what
		if kind.count > 1 {
			what += fmt.Sprintf(", as with %d more", kind.count-1)
		}
		log.Add(kind.severity, kind.first, fmt.Errorf("%s: %w", what, kind.why))
	}
	g.groups = nil
}
