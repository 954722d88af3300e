package fsys

import (
	"errors"
	"strings"
	"unicode/utf8"
)

// ErrEscapes marks a name that this system would take for a path or a device.
var ErrEscapes = errors.New("on Windows the name would mean another path or a device")

// checkWindowsName builds everywhere so that it is tested everywhere.
func checkWindowsName(name string) error {
	stem, _, _ := strings.Cut(name, ".")
	switch {
	case strings.ContainsAny(name, `\:`) || isWindowsDevice(strings.ToUpper(strings.TrimRight(stem, " "))):
		return ErrEscapes
	case strings.ContainsAny(name, `<>"|?*`) || strings.ContainsFunc(name, func(r rune) bool { return r < ' ' }):
		return errors.New("the name holds a character that Windows forbids")
	case strings.HasSuffix(name, ".") || strings.HasSuffix(name, " "):
		return errors.New("the name ends in a dot or a space, which Windows drops")
	case !utf8.ValidString(name):
		return errors.New("the name is not UTF-8, so Windows cannot hold it")
	}
	return nil
}

func isWindowsDevice(stem string) bool {
	switch stem {
	case "CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$":
		return true
	}
	isPort := strings.HasPrefix(stem, "COM") || strings.HasPrefix(stem, "LPT")
	return isPort && utf8.RuneCountInString(stem) == 4 && strings.Contains("0123456789¹²³", stem[3:])
}
