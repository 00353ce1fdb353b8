package main

import (
	"regexp"
	"strings"
)

// fieldNames maps a field that the libraries name in their messages, such as Options.HeaderRow,
// to the flag that sets it.
type fieldNames map[string]string

// quotationOrWord matches a quoted string, or a word with all that could make it part of a path.
// A quotation mark inside a word opens nothing.
var quotationOrWord = regexp.MustCompile(`(?:^|[\s\[(])"(?:[^"\\\n]|\\.)*"|[\pL\pN_./\\-]+`)

// asFlags replaces each field in a message by its flag, but not in quoted data or in paths.
// It works on text because an error from a worker arrives as text.
func (names fieldNames) asFlags(message string) string {
	return quotationOrWord.ReplaceAllStringFunc(message, func(match string) string {
		word := strings.TrimRight(match, ".")
		if flag, ok := names[word]; ok {
			return flag + match[len(word):]
		}
		return match
	})
}
