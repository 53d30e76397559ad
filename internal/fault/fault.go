// Package fault tells the user's mistakes from the program's failures, which
// is what decides between exit codes 2 and 1.
package fault

import (
	"errors"
	"fmt"
)

type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

// Input marks err as caused by bad usage or bad input. It passes nil through.
func Input(err error) error {
	if err == nil {
		return nil
	}
	return inputError{err}
}

// Inputf formats an error, as fmt.Errorf does, and marks it as Input does.
func Inputf(format string, args ...any) error { return Input(fmt.Errorf(format, args...)) }

// IsInput reports whether err, or an error that it wraps, was marked.
func IsInput(err error) bool { return errors.As(err, new(inputError)) }

// ExitCode returns 0 for nil, 2 for bad usage or input, and 1 for the rest.
func ExitCode(err error) int {
	switch {
	case err == nil:
		return 0
	case IsInput(err):
		return 2
	}
	return 1
}
