package parallel

import (
	"fmt"
	"runtime"
	"runtime/debug"
)

// Recover stops a panic and sets *err to an error with its value and the stack on which it began, even if that was
// another goroutine of For. If the value is an error, *err wraps it. Defer Recover itself, not a function that calls it.
func Recover(err *error) {
	value := recover()
	if value != nil {
		*err = newFailure(value)
	}
}

// failure is a panic, or a call of runtime.Goexit if value is nil.
type failure struct {
	value any
	stack []byte
}

// newFailure takes the result of recover. Called from the same deferred function, it still sees the stack that failed.
func newFailure(value any) *failure {
	if inner, ok := value.(*failure); ok {
		return inner
	}
	return &failure{value, debug.Stack()}
}

func (f *failure) Error() string { return fmt.Sprintf("panic: %v\n\n%s", f.value, f.stack) }

func (f *failure) Unwrap() error {
	err, _ := f.value.(error)
	return err
}

// repeat fails in the same way on the calling goroutine.
func (f *failure) repeat() {
	if f.value == nil {
		runtime.Goexit()
	}
	panic(f)
}
