// Package fault marks the errors that the caller can mend: bad settings or bad input.
package fault

import (
	"errors"
	"fmt"
)

// ErrInvalid matches, under errors.Is, every error made by Invalidf.
var ErrInvalid = errors.New("invalid settings or input")

type invalid struct{ error }

func (invalid) Is(target error) bool { return target == ErrInvalid }
func (e invalid) Unwrap() error      { return e.error }

// Invalidf formats an error that matches ErrInvalid and adds nothing to the message.
func Invalidf(format string, args ...any) error {
	return invalid{fmt.Errorf(format, args...)}
}
