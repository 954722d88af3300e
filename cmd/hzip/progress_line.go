package main

// This file words the line of the progress bar, so that it fits the terminal.

import (
	"fmt"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	barWidth       = 15
	narrowBarWidth = 5
)

// figures are the parts of the line. All are worked out from the same two counts, so they agree.
type figures struct {
	share               float64 // negative if the total is not known
	amount, rate, times string
}

func figuresOf(done, total int64, elapsed time.Duration) figures {
	rate := float64(done) / elapsed.Seconds()
	f := figures{share: -1, amount: bytesIn(done), rate: bytesIn(int64(rate)) + "/s", times: elapsed.Round(time.Second).String()}
	if total <= 0 {
		return f
	}
	total = max(total, done) // files may have grown since they were measured
	f.share = max(0, float64(done)/float64(total))
	_, unit, _ := strings.Cut(bytesIn(total), " ")
	f.amount = strings.TrimSuffix(f.amount, " "+unit) + "/" + bytesIn(total)
	const longest = 999 * time.Hour
	left := time.Duration(min(float64(total-done)/rate, longest.Seconds())) * time.Second
	f.times += ":" + left.String()
	return f
}

// line leaves out a verb that is empty, and a bar of no width.
func (f figures) line(verb string, barWidth int, details ...string) string {
	var words []string
	if verb != "" {
		words = append(words, verb)
	}
	if f.share >= 0 {
		words = append(words, fmt.Sprintf("%3d%%", int(100*f.share)))
	}
	if f.share >= 0 && barWidth > 0 {
		filled := int(f.share * float64(barWidth))
		words = append(words, "|"+strings.Repeat("█", filled)+strings.Repeat(" ", barWidth-filled)+"|")
	}
	if len(details) > 0 {
		words = append(words, "("+strings.Join(details, ", ")+")")
	}
	return strings.Join(append(words, "["+f.times+"]"), " ")
}

// progressLine returns the whole line, for a terminal that is wide enough.
func progressLine(verb string, done, total int64, elapsed time.Duration) string {
	f := figuresOf(done, total, elapsed)
	return f.line(verb, barWidth, f.amount, f.rate)
}

// fittingProgressLine gives up one detail after another until the line fits. The share and the
// time that is left always stay. Traffic is empty unless the archive is on a server.
func fittingProgressLine(columns int, verb, traffic string, done, total int64, elapsed time.Duration) string {
	withTraffic := verb
	if traffic != "" {
		withTraffic += " (" + traffic + ")"
	}
	f := figuresOf(done, total, elapsed)
	for _, line := range []string{
		progressLine(withTraffic, done, total, elapsed),
		f.line(withTraffic, narrowBarWidth, f.amount, f.rate),
		progressLine(verb, done, total, elapsed),
		f.line(verb, narrowBarWidth, f.amount, f.rate),
		f.line(verb, narrowBarWidth, f.amount),
		f.line(verb, 0, f.amount),
		f.line(verb, 0),
	} {
		// Clearing the rest of the line would erase a character in the last column.
		if utf8.RuneCountInString(line) < columns {
			return line
		}
	}
	return f.line("", 0)
}
