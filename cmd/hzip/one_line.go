package main

import (
	"slices"
	"strings"
)

// oneLine returns the message of an error, with the errors that were joined in it on one line,
// each said once. A line feed in a file's name stays, for escape to spell out.
func oneLine(err error) string {
	var kept []string
	for _, message := range messagesIn(err) {
		// An earlier message may have the same cause, behind a path.
		if !slices.ContainsFunc(kept, func(earlier string) bool { return strings.HasSuffix(earlier, message) }) {
			kept = append(kept, message)
		}
	}
	return strings.Join(kept, "; ")
}

// messagesIn cuts an error's message wherever errors.Join has put a line feed.
func messagesIn(err error) []string {
	message := err.Error()
	if !strings.Contains(message, "\n") {
		return []string{message}
	}
	var causes []error
	switch wrapper := err.(type) { //nolint:errorlint // it takes the error apart, one layer at a time
	case interface{ Unwrap() []error }:
		causes = wrapper.Unwrap()
	case interface{ Unwrap() error }:
		causes = []error{wrapper.Unwrap()}
	}

	messages := []string{""}
	for i, cause := range causes {
		if cause == nil {
			continue
		}
		before, after, found := strings.Cut(message, cause.Error())
		if !found {
			continue
		}
		inner := messagesIn(cause)
		if isJoined := i > 0 && before == "\n"; !isJoined {
			messages[len(messages)-1] += before + inner[0]
			inner = inner[1:]
		}
		messages = append(messages, inner...)
		message = after
	}
	messages[len(messages)-1] += message
	return messages
}
