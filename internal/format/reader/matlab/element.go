package matlab

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/meshntf/meshntf/internal/format/reader/packed"
)

// The types of element that need their own handling.
const (
	typeUint8      = 2
	typeArray      = 14
	typeCompressed = 15
)

var numberTypes = map[uint32]packed.Type{
	1: {Kind: packed.Int, Size: 1}, 2: {Kind: packed.Uint, Size: 1},
	3: {Kind: packed.Int, Size: 2}, 4: {Kind: packed.Uint, Size: 2},
	5: {Kind: packed.Int, Size: 4}, 6: {Kind: packed.Uint, Size: 4},
	7: {Kind: packed.Float, Size: 4}, 9: {Kind: packed.Float, Size: 8},
	12: {Kind: packed.Int, Size: 8}, 13: {Kind: packed.Uint, Size: 8},
}

// maxTextBytes bounds the parts of a header that are read into memory.
const maxTextBytes = 1 << 20

var errDamaged = errors.New("the MAT-file is damaged")

// element is a typed run of bytes. Its positions count from the start of the decompressed region.
type element struct {
	kind        uint32
	start, size int64
	// next is where the following element starts.
	next int64
}

// scanner reads the elements of one variable, forwards only.
type scanner struct {
	stream   *packed.Stream
	region   packed.Region
	order    binary.ByteOrder
	position int64
	next     int64
}

func (s *scanner) Read(p []byte) (int, error) {
	n, err := s.stream.Read(p)
	s.position += int64(n)
	return n, err
}

func (s *scanner) seek(position int64) error {
	if position < s.position {
		return errDamaged
	}
	_, err := io.CopyN(io.Discard, s, position-s.position)
	return err
}

// element skips the rest of the previous element and reads the next tag, leaving s at that element's content.
func (s *scanner) element() (element, error) {
	if err := s.seek(s.next); err != nil {
		return element{}, err
	}
	var word [4]byte
	if _, err := io.ReadFull(s, word[:]); err != nil {
		return element{}, err
	}
	kind := s.order.Uint32(word[:])
	// Content of up to four bytes is stored inside the tag, with its size in the upper half of the first word.
	smallSize := int64(kind >> 16)
	if smallSize > 0 {
		if smallSize > 4 {
			return element{}, errDamaged
		}
		s.next = s.position + 4
		return element{kind & 0xffff, s.position, smallSize, s.next}, nil
	}
	if _, err := io.ReadFull(s, word[:]); err != nil {
		return element{}, err
	}
	size := int64(s.order.Uint32(word[:]))
	s.next = s.position + (size+7)&^7
	return element{kind, s.position, size, s.next}, nil
}

// bytes reads the next element, which must be short.
func (s *scanner) bytes() ([]byte, error) {
	e, err := s.element()
	if err != nil {
		return nil, err
	}
	if e.size > maxTextBytes {
		return nil, errDamaged
	}
	content := make([]byte, e.size)
	_, err = io.ReadFull(s, content)
	return content, err
}

func (s *scanner) name() (string, error) {
	content, err := s.bytes()
	return string(content), err
}

// numbers reads the tag of the next element, and returns where its numbers are and how many there are.
func (s *scanner) numbers() (packed.Strip, int64, error) {
	e, err := s.element()
	if err != nil {
		return packed.Strip{}, 0, err
	}
	return s.strip(e)
}

func (s *scanner) strip(e element) (packed.Strip, int64, error) {
	t, ok := numberTypes[e.kind]
	if !ok || e.size%int64(t.Size) != 0 {
		return packed.Strip{}, 0, errDamaged
	}
	t.BigEndian = s.order == binary.BigEndian
	return packed.Strip{Region: s.region, Skip: e.start, Fields: []packed.Type{t}}, e.size / int64(t.Size), nil
}

func (s *scanner) lengths() ([]int, error) {
	strip, count, err := s.numbers()
	if err != nil {
		return nil, err
	}
	return packed.ReadLengths(s, strip.Fields[0], count)
}

// The classes of array that need their own handling.
const (
	classCell   = 1
	classStruct = 2
	classObject = 3
	classChar   = 4
	classSparse = 5
	classDouble = 6
	classUint64 = 15
	classOpaque = 17
)

var classNames = map[byte]string{
	classCell: "cell", classStruct: "struct", classChar: "char", classSparse: "sparse", classDouble: "double", 7: "single",
	8: "int8", 9: "uint8", 10: "int16", 11: "uint16", 12: "int32", 13: "uint32", 14: "int64", classUint64: "uint64",
	16: "function",
}

// array is the header of a variable or of one of its fields.
type array struct {
	name, className  string
	class            byte
	complex, logical bool
	shape            []int
	// fields are those of a single struct or object.
	fields []string
	end    int64
}

func (a *array) numeric() bool { return a.class >= classDouble && a.class <= classUint64 }

func (a *array) String() string {
	if a.class == classObject || a.class == classOpaque {
		return a.className + " object"
	}
	return strings.TrimSpace(packed.FormatShape(a.shape) + " " + a.className)
}

// array reads the header of the next array, leaving s before its values or fields.
func (s *scanner) array() (*array, error) {
	e, err := s.element()
	if err != nil {
		return nil, err
	}
	if e.kind != typeArray {
		return nil, fmt.Errorf("%w: an element of type %d is where an array belongs", errDamaged, e.kind)
	}
	a := &array{end: e.next, class: classDouble, shape: []int{0, 0}}
	if e.size == 0 { // an empty field, [], may have no header
		return a, nil
	}
	s.next = e.start
	if err := s.readFlags(a); err != nil {
		return nil, err
	}
	if a.class != classOpaque {
		a.shape, err = s.lengths()
		if err != nil {
			return nil, err
		}
	}
	a.name, err = s.name()
	if err != nil {
		return nil, err
	}
	return a, s.readClass(a)
}

func (s *scanner) readFlags(a *array) error {
	content, err := s.bytes()
	if err != nil {
		return err
	}
	if len(content) < 4 {
		return errDamaged
	}
	flags := s.order.Uint32(content)
	a.class = byte(flags)
	a.logical = flags&0x200 != 0
	a.complex = flags&0x800 != 0
	a.className = classNames[a.class]
	return nil
}

// readClass reads the name of an object's class, and the names of its fields or a struct's.
func (s *scanner) readClass(a *array) (err error) {
	if a.class == classOpaque {
		if _, err := s.element(); err != nil { // the type system
			return err
		}
	}
	if a.class == classObject || a.class == classOpaque {
		a.className, err = s.name()
		if err != nil {
			return err
		}
	}
	if a.class != classObject && a.class != classStruct || packed.Cells(a.shape) != 1 {
		return nil
	}
	width, err := s.lengths()
	if err != nil {
		return err
	}
	names, err := s.bytes()
	if err != nil {
		return err
	}
	for len(width) == 1 && width[0] > 0 && len(names) >= width[0] {
		name, _, _ := bytes.Cut(names[:width[0]], []byte{0})
		a.fields = append(a.fields, string(name))
		names = names[width[0]:]
	}
	return nil
}

// eachField reads the header of each field of a and calls visit, until visit reports done.
// The header of a must be the last thing that s read.
func (s *scanner) eachField(a *array, visit func(field *array) (done bool, err error)) error {
	for _, name := range a.fields {
		field, err := s.array()
		if err != nil {
			return err
		}
		field.name = name
		done, err := visit(field)
		if done || err != nil {
			return err
		}
		s.next = field.end
	}
	return nil
}
