package fault

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Text is a message, or a part of one, as each kind of reader gets it.
type Text struct {
	// Fields names each setting by its Go field, and Flags by its flag.
	Fields, Flags string
	// Settings are those that it names.
	Settings []Setting
}

var showsFlags bool

// ShowFlags makes this process's errors and notes name flags. Only the command calls it, from an init function.
func ShowFlags() { showsFlags = true }

// String returns the spelling that this process shows.
func (t Text) String() string {
	if showsFlags {
		return t.Flags
	}
	return t.Fields
}

// IsEmpty reports whether t says nothing.
func (t Text) IsEmpty() bool { return t.Fields == "" }

// Sprintf is fmt.Sprintf for a note that may name settings. For a part of another message, use Textf.
func Sprintf(format string, args ...any) string { return Textf(format, args...).String() }

var placeholder = regexp.MustCompile(`\{[A-Z]\w+\.[A-Z]\w+\}`)

// Textf formats a message in both spellings. An argument that is a Setting, a Text or an error is spelled along with it.
func Textf(format string, args ...any) Text {
	if false {
		_ = fmt.Errorf(format, args...) // go vet then checks the callers' formats
	}
	var settings []Setting
	flagFormat := placeholder.ReplaceAllStringFunc(format, func(match string) string {
		setting := Setting(withoutBraces(match))
		settings = append(settings, setting)
		return setting.Flag()
	})
	fieldFormat := placeholder.ReplaceAllStringFunc(format, withoutBraces)
	fieldArgs := slices.Clone(args)
	flagArgs := slices.Clone(args)
	for i, arg := range args {
		part := textOfArgument(arg)
		if part.Settings != nil {
			// An error suits %w as well as %s and %v.
			fieldArgs[i] = errors.New(part.Fields)
			flagArgs[i] = errors.New(part.Flags)
			settings = append(settings, part.Settings...)
		}
	}
	return Text{
		Fields:   fmt.Errorf(fieldFormat, fieldArgs...).Error(),
		Flags:    fmt.Errorf(flagFormat, flagArgs...).Error(),
		Settings: settings,
	}
}

func withoutBraces(match string) string { return strings.Trim(match, "{}") }

func textOfArgument(arg any) Text {
	switch arg := arg.(type) {
	case Setting:
		return Text{Fields: string(arg), Flags: arg.Flag(), Settings: []Setting{arg}}
	case Text:
		return arg
	case error:
		return TextOf(arg)
	}
	return Text{}
}

// TextOf returns an error's message, also through the wrappers of other packages.
func TextOf(err error) Text {
	var causes []error
	switch err := err.(type) { //nolint:errorlint // this is the walk along the chain
	case *problem:
		return err.text
	case interface{ Unwrap() error }:
		causes = []error{err.Unwrap()}
	case interface{ Unwrap() []error }:
		causes = err.Unwrap()
	case nil:
		return Text{}
	}
	text := Text{Fields: err.Error(), Flags: err.Error()}
	for _, cause := range causes {
		part := TextOf(cause)
		if part.Settings != nil {
			text.Fields = strings.Replace(text.Fields, cause.Error(), part.Fields, 1)
			text.Flags = strings.Replace(text.Flags, cause.Error(), part.Flags, 1)
			text.Settings = append(text.Settings, part.Settings...)
		}
	}
	return text
}

const encodedForm = "%q %q %q"

// Encode writes an error's message for another process, which may show the other spelling.
func Encode(err error) []byte {
	text := TextOf(err)
	var names []string
	for _, setting := range text.Settings {
		names = append(names, string(setting))
	}
	return fmt.Appendf(nil, encodedForm, text.Fields, text.Flags, strings.Join(names, " "))
}

// Decode reads what Encode wrote. It takes anything else for a plain message.
func Decode(data []byte) Text {
	var text Text
	var names string
	if _, err := fmt.Sscanf(string(data), encodedForm, &text.Fields, &text.Flags, &names); err != nil {
		return Textf("%s", data)
	}
	for name := range strings.FieldsSeq(names) {
		text.Settings = append(text.Settings, Setting(name))
	}
	return text
}
