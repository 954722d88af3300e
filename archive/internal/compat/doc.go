// Package compat holds only tests. They run the program of each release in releases.txt
// beside today's, and check that scripts and archives pass between the two.
//
// Run them with .ci/compat, which builds the programs. Without it they are skipped.
package compat
