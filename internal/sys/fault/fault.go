// Package fault makes the errors that the caller can mend, and the messages that name a setting.
//
// A format names a setting by its Go field, in braces:
//
//	fault.Invalidf("{Options.HeaderRow} %d is past the end of %s", line, path)
//
// A Go program reads "Options.HeaderRow 9 is ...", and a user of the command "--header-row 9 is ...".
// Only the format is searched for settings, so the arguments may hold any data.
package fault

import (
	"errors"
	"fmt"
	"slices"
)

// ErrInvalid matches, under errors.Is, every error made by Invalidf.
var ErrInvalid = errors.New("invalid settings or input")

// problem is an error that keeps its message in both spellings.
type problem struct {
	text Text
	// formatted wraps the operands of %w.
	formatted error
	invalid   bool
}

func (p *problem) Error() string        { return p.text.String() }
func (p *problem) Unwrap() error        { return p.formatted }
func (p *problem) Is(target error) bool { return p.invalid && target == ErrInvalid }

// Errorf is fmt.Errorf for a format that may name settings.
func Errorf(format string, args ...any) error {
	return &problem{text: Textf(format, args...), formatted: fmt.Errorf(format, args...)}
}

// Invalidf is Errorf for an error that matches ErrInvalid. It adds nothing to the message.
func Invalidf(format string, args ...any) error {
	return &problem{text: Textf(format, args...), formatted: fmt.Errorf(format, args...), invalid: true}
}

// IsAbout reports whether an error names a setting.
func IsAbout(err error, setting Setting) bool {
	return slices.Contains(TextOf(err).Settings, setting)
}
