// Package element has the element types of the Beam graph, and their coders.
//
// Every collection is a KV<int64, *Box[T]> for one of the types T here. A key is the number of a
// block of the mesh, or the Key of a trial's row block, whose group is called that row block's owner.
package element

import (
	"bytes"
	"context"
	"reflect"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/exec"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/typex"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/meshntf/meshntf/internal/sys/wire"
)

// Label is part of every element. A group is sorted by it before use, so the order of arrival changes nothing.
type Label struct {
	Trial int
	// From is the number of the block, row or chunk of input that the element comes from.
	From int64
}

func (l *Label) label() *Label { return l }

// body is a pointer to an element.
type body interface {
	label() *Label
	code(*wire.Codec)
}

// Box hides an element's fields from Beam, which would walk them for each transform that it builds.
type Box[T any] struct {
	content T
	// encoded is kept because Beam encodes many an element twice, the first time only to measure it.
	// So an element that changes after it was emitted needs a new box.
	encoded []byte
}

// Of boxes an element.
func Of[T any](content T) *Box[T] { return &Box[T]{content: content} }

// Open returns the element.
func (b *Box[T]) Open() *T { return &b.content }

func (b *Box[T]) body() body        { return any(&b.content).(body) }
func (b *Box[T]) encoding() *[]byte { return &b.encoded }

type (
	// Emit is the emitter of a collection of T.
	Emit[T any] = func(int64, *Box[T])
	// Next is the iterator over a group of T.
	Next[T any] = func(**Box[T]) bool
)

// anyBox is a pointer to a Box.
type anyBox interface {
	body() body
	encoding() *[]byte
}

func codeBox(c *wire.Codec, box *anyBox) {
	content := (*box).body()
	wire.Int(c, &content.label().Trial)
	wire.Int(c, &content.label().From)
	content.code(c)
}

// Workers find a function by its name, which instances of a generic function share. So one pair serves every type.
func encode(value beam.T) ([]byte, error) {
	box := value.(anyBox)
	kept := box.encoding()
	if *kept != nil {
		return *kept, nil
	}
	data, err := wire.Marshal(&box, codeBox)
	if err == nil {
		*kept = data
	}
	return data, err
}

func decode(t reflect.Type, data []byte) (beam.T, error) {
	box := reflect.New(t.Elem()).Interface().(anyBox)
	_, err := wire.Decode(bytes.NewReader(data), int64(len(data)), func(c *wire.Codec, _ *struct{}) { codeBox(c, &box) })
	return box, err
}

func init() {
	beam.RegisterFunction(encode)
	beam.RegisterFunction(decode)
}

// declare makes T known to Beam.
func declare[T any]() {
	beam.RegisterCoder(reflect.TypeFor[*Box[T]](), encode, decode)
	register.Iter1[*Box[T]]()
	exec.RegisterEmitter(reflect.TypeFor[Emit[T]](), func(next exec.ElementProcessor) exec.ReusableEmitter {
		return &forgetfulEmitter[T]{next: next}
	})
}

// forgetfulEmitter replaces Beam's, which holds on to its last element until the worker ends.
// With a stage for every iteration, that would keep every iteration's factors.
type forgetfulEmitter[T any] struct {
	next  exec.ElementProcessor
	ctx   context.Context
	blank exec.FullValue
}

func (e *forgetfulEmitter[T]) Init(ctx context.Context, pane typex.PaneInfo, windows []typex.Window, at typex.EventTime) error {
	e.ctx = ctx
	e.blank = exec.FullValue{Pane: pane, Windows: windows, Timestamp: at}
	return nil
}

func (e *forgetfulEmitter[T]) Value() any {
	return func(key int64, box *Box[T]) {
		value := e.blank
		value.Elm = key
		value.Elm2 = box
		if err := e.next.ProcessElement(e.ctx, &value); err != nil {
			panic(err) // as Beam's emitters do; the runner recovers it
		}
		value.Elm2 = nil
	}
}
