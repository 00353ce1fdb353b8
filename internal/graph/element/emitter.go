package element

import (
	"context"
	"reflect"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/exec"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/typex"
)

func init() {
	registerEmitter(func(e *forgetfulEmitter) EmitAny { return e.emit })
}

// registerEmitter has Beam use a forgetfulEmitter for the functions that bind makes of one.
func registerEmitter[Func any](bind func(*forgetfulEmitter) Func) {
	exec.RegisterEmitter(reflect.TypeFor[Func](), func(next exec.ElementProcessor) exec.ReusableEmitter {
		e := &forgetfulEmitter{next: next}
		e.function = bind(e)
		return e
	})
}

// forgetfulEmitter replaces Beam's, which holds on to its last element until the worker ends.
// With a stage for every iteration, that would keep every iteration's factors.
type forgetfulEmitter struct {
	next     exec.ElementProcessor
	function any
	ctx      context.Context
	blank    exec.FullValue
}

func (e *forgetfulEmitter) Init(ctx context.Context, pane typex.PaneInfo, windows []typex.Window, at typex.EventTime) error {
	e.ctx = ctx
	e.blank = exec.FullValue{Pane: pane, Windows: windows, Timestamp: at}
	return nil
}

func (e *forgetfulEmitter) Value() any { return e.function }

func (e *forgetfulEmitter) emit(at beam.EventTime, key int64, box beam.T) {
	value := e.blank
	value.Timestamp = at
	value.Elm = key
	value.Elm2 = box
	if err := e.next.ProcessElement(e.ctx, &value); err != nil {
		panic(err) // as Beam's emitters do; the runner recovers it
	}
	value.Elm2 = nil
}
