// Package element has the element types of the Beam graph, and their coders.
//
// Every collection is a KV<int64, *Box[T]> for one of the types T here. A key is the number of a
// block of the mesh, or the Key of a trial's row block, whose group is called that row block's owner.
package element

import (
	"bytes"
	"reflect"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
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
	// spilled is set if the box has no content, but refers to elements in the store.
	spilled *spilled
}

// Of boxes an element.
func Of[T any](content T) *Box[T] { return &Box[T]{content: content} }

// Open returns the element.
func (b *Box[T]) Open() *T { return &b.content }

func (b *Box[T]) body() body           { return any(&b.content).(body) }
func (b *Box[T]) encoding() *[]byte    { return &b.encoded }
func (b *Box[T]) reference() **spilled { return &b.spilled }

type (
	// Emit is the emitter of a collection of T.
	Emit[T any] = func(int64, *Box[T])
	// EmitAny is the emitter of a stage that passes on boxes of any type, with their timestamps.
	EmitAny = func(beam.EventTime, int64, beam.T)
	// Next is the iterator over a group of T.
	Next[T any] = func(**Box[T]) bool
)

// anyBox is a pointer to a Box.
type anyBox interface {
	body() body
	encoding() *[]byte
	reference() **spilled
}

// newBox returns an empty one, given the type of its pointer.
func newBox(t reflect.Type) anyBox { return reflect.New(t.Elem()).Interface().(anyBox) }

func codeBox(c *wire.Codec, box *anyBox) {
	content := (*box).body()
	wire.Int(c, &content.label().Trial)
	wire.Int(c, &content.label().From)
	content.code(c)
}

func codeBoxOrReference(c *wire.Codec, box *anyBox) {
	reference := (*box).reference()
	wire.Optional(c, reference, codeSpilled)
	if *reference == nil {
		codeBox(c, box)
	}
}

// EncodedSize returns the bytes that a box would take on its way to the runner.
func EncodedSize(box any) (int64, error) {
	data, err := encode(box)
	return int64(len(data)), err
}

// Workers find a function by its name, which instances of a generic function share. So one pair serves every type.
func encode(value beam.T) ([]byte, error) {
	box := value.(anyBox)
	kept := box.encoding()
	if *kept != nil {
		return *kept, nil
	}
	data, err := wire.Marshal(&box, codeBoxOrReference)
	if err == nil {
		*kept = data
	}
	return data, err
}

func decode(t reflect.Type, data []byte) (beam.T, error) {
	box := newBox(t)
	_, err := wire.Decode(bytes.NewReader(data), int64(len(data)), func(c *wire.Codec, _ *struct{}) { codeBoxOrReference(c, &box) })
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
	registerEmitter(func(e *forgetfulEmitter) Emit[T] {
		return func(key int64, box *Box[T]) { e.emit(e.blank.Timestamp, key, box) }
	})
}
