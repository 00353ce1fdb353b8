package input

import (
	"regexp"
	"strings"
)

var safeWord = regexp.MustCompile(`^[\pL\pN_./:,=+@%-]+$`)

// ShellWord quotes text, if need be, so that a suggested command can be pasted into a POSIX shell.
func ShellWord(text string) string {
	if safeWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
