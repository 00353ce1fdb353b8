package fault

import (
	"strings"
	"unicode"
)

// Setting is a field of a struct of settings, such as "Options.HeaderRow".
type Setting string

// irregularFlags are those that do not follow from the field's name.
var irregularFlags = map[Setting]string{
	"Config.CacheBytes":       "--cache",
	"Config.Inputs":           "--input",
	"Options.Constraints":     "--constraint",
	"Options.UnlistedMissing": "--missing unlisted",
	"Options.UnlistedZero":    "--missing nan",
	"Runner.BeamFlags":        "--beam-flag",
	"Runner.Log":              "--beam-log",
	"Runner.Name":             "--runner",
}

// Flag returns what sets s on the command line, such as "--header-row".
func (s Setting) Flag() string {
	if flag, ok := irregularFlags[s]; ok {
		return flag
	}
	_, field, _ := strings.Cut(string(s), ".")
	return "--" + JoinWords(field, '-')
}

// JoinWords spells a Go name in lower case, with a separator between its words.
func JoinWords(name string, separator rune) string {
	var text strings.Builder
	afterLower := false
	for _, letter := range name {
		if afterLower && unicode.IsUpper(letter) {
			text.WriteRune(separator)
		}
		text.WriteRune(unicode.ToLower(letter))
		afterLower = unicode.IsLower(letter)
	}
	return text.String()
}
