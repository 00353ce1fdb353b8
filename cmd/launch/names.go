package main

import (
	"regexp"
	"strings"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

// fieldNames finds the fields that a message names without braces.
type fieldNames struct{}

var bareField = regexp.MustCompile(`^(Options|Config|Preparation|Runner)\.[A-Z]\w+$`)

// quotationOrWord matches a quoted string, or a word with all that could make it part of a path.
// A quotation mark inside a word opens nothing.
var quotationOrWord = regexp.MustCompile(`(?:^|[\s\[(])"(?:[^"\\\n]|\\.)*"|[\pL\pN_./\\{-]+`)

// asFlags replaces each field in a message by its flag, but not in quoted data or in paths.
// It works on text because an error from a worker arrives as text.
func (fieldNames) asFlags(message string) string {
	return quotationOrWord.ReplaceAllStringFunc(message, func(match string) string {
		word := strings.TrimRight(match, ".")
		if bareField.MatchString(word) {
			return fault.Setting(word).Flag() + match[len(word):]
		}
		return match
	})
}
