package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/columns"
	"github.com/meshntf/meshntf/internal/format/reader/text"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// DetectJSON reports whether the file starts with an object of JSON, or with a list of them.
func DetectJSON(h *text.Head) bool {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(h.Data[h.Start:]))
	if decoder.PeekKind() == '[' {
		_, _ = decoder.ReadToken() // a fault would show in the next step
	}
	token, err := decoder.ReadToken()
	if err != nil || token.Kind() != '{' {
		return false
	}
	_, err = decoder.ReadToken()
	return err == nil && decoder.PeekKind() != 0
}

// DescribeJSON is Describe for JSON Lines. The columns are the keys of the first rows, in the order that they come.
func DescribeJSON(h *text.Head, req columns.Request) (*input.Description, *Layout, error) {
	if req.Layout == input.Matrix {
		return nil, nil, h.Invalidf(0, "JSON Lines have no {Options.Layout} matrix; use {Options.Layout} wide")
	}
	o := newObjects(nil)
	o.learning = true
	s := &sample{}
	at := int(h.Start)
	for line := range bytes.Lines(h.Data[at:]) {
		if len(s.rows) == sampleRows {
			break
		}
		fields, err := o.split(line)
		if err != nil {
			return nil, nil, h.Invalidf(at, "%v", err)
		}
		r := row{at: at}
		for _, field := range fields {
			r.fields = append(r.fields, string(field))
		}
		if fields != nil {
			s.rows = append(s.rows, r)
		}
		at += len(line)
	}
	s.complete = h.Complete && at == len(h.Data)
	h.Decimal = text.Point
	l := &Layout{Keys: o.keys, Width: len(o.keys), AllKeys: len(req.Modes) == 0 || req.Layout == input.Wide && req.Value == ""}
	d := &input.Description{Format: "JSON Lines"}
	if err := l.choose(d, s.table(h, o.keys, s.rows), req, false); err != nil {
		return nil, nil, h.Invalidf(int(h.Start), "%v", err)
	}
	return d, l, nil
}

// objects splits lines of JSON into fields. A key of an inner object is called outer.inner.
type objects struct {
	keys    []string
	columns map[string]int
	// learning makes a column of each new key, and strict refuses it.
	learning, strict bool

	decoder  *jsontext.Decoder
	line     bytes.Buffer
	path     []byte
	fields   [][]byte
	unquoted []byte
}

func newObjects(keys []string) *objects {
	o := &objects{keys: keys, columns: map[string]int{}, fields: make([][]byte, len(keys))}
	o.decoder = jsontext.NewDecoder(&o.line)
	for column, key := range keys {
		o.columns[key] = column
	}
	return o
}

var errNotLines = errors.New("this line is not one whole object, as JSON Lines have; for a list of objects, convert it with jq -c '.[]'")

// split returns a field for each key, which is empty for null or no value. They are valid until the next call.
// It returns nil for a blank line.
func (o *objects) split(line []byte) ([][]byte, error) {
	line = bytes.TrimSpace(bytes.TrimPrefix(line, []byte(text.ByteOrderMark)))
	if len(line) == 0 {
		return nil, nil
	}
	if line[0] != '{' || line[len(line)-1] != '}' {
		return nil, errNotLines
	}
	o.line = *bytes.NewBuffer(line)
	o.decoder.Reset(&o.line)
	o.path = o.path[:0]
	o.unquoted = o.unquoted[:0]
	clear(o.fields)
	if err := o.readObject(); err != nil {
		return nil, err
	}
	if _, err := o.decoder.ReadToken(); !errors.Is(err, io.EOF) {
		return nil, errNotLines
	}
	return o.fields, nil
}

func invalidJSON(err error) error {
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return fmt.Errorf("the line is not valid JSON at byte %d: %w", syntax.ByteOffset+1, syntax.Err)
	}
	return err
}

func (o *objects) readObject() error {
	if _, err := o.decoder.ReadToken(); err != nil {
		return invalidJSON(err)
	}
	outer := len(o.path)
	for o.decoder.PeekKind() != '}' {
		key, err := o.decoder.ReadValue()
		if err == nil {
			o.path, err = jsontext.AppendUnquote(o.path[:outer], key)
		}
		if err != nil {
			return invalidJSON(err)
		}
		if o.decoder.PeekKind() == '{' {
			o.path = append(o.path, '.')
			err = o.readObject()
		} else {
			err = o.readField()
		}
		if err != nil {
			return err
		}
	}
	_, err := o.decoder.ReadToken()
	return invalidJSON(err)
}

// mostKeys bounds the columns of objects whose keys are data.
const mostKeys = 16_384

func (o *objects) readField() error {
	value, err := o.decoder.ReadValue()
	if err != nil {
		return invalidJSON(err)
	}
	column, known := o.columns[string(o.path)]
	switch {
	case known:
	case o.learning && len(o.keys) == mostKeys:
		return fmt.Errorf("the objects have more than %d different keys", mostKeys)
	case o.learning:
		column = len(o.keys)
		o.columns[string(o.path)] = column
		o.keys = append(o.keys, string(o.path))
		o.fields = append(o.fields, nil)
	case o.strict && value.Kind() != 'n':
		return fault.Errorf("the key %.40q is in none of the first %d rows; choose the columns with {Options.Modes} and {Options.Value}", o.path, sampleRows)
	default:
		return nil
	}
	start := len(o.unquoted)
	if value.Kind() == '"' {
		o.unquoted, err = jsontext.AppendUnquote(o.unquoted, value)
	} else if value.Kind() != 'n' {
		o.unquoted = append(o.unquoted, value...)
	}
	o.fields[column] = o.unquoted[start:]
	return err
}

var booleans = map[string][]byte{"false": []byte("0"), "true": []byte("1")}

// nextObject is nextRow for JSON Lines.
func (p *parser) nextObject(block []byte, at int) (next int, holdsData bool, err error) {
	next = at + bytes.IndexByte(block[at:], '\n') + 1
	fields, err := p.objects.split(block[at:next])
	if fields == nil {
		return next, false, err
	}
	p.fields = append(p.fields[:0], fields...)
	for _, column := range p.Values {
		number, isBoolean := booleans[string(fields[column])]
		if isBoolean && !slices.Contains(p.Modes, column) {
			p.fields[column] = number
		}
	}
	return next, true, nil
}
