package matlab

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/format/reader/packed"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

var errComplex = errors.New("it is complex; save its real part or its magnitude")

func (a *array) has(fields ...string) bool {
	return !slices.ContainsFunc(fields, func(name string) bool { return !slices.Contains(a.fields, name) })
}

// The Tensor Toolbox's classes are known by their fields, so that struct(X) serves as well.
func (a *array) isTensor() bool   { return a.has("data", "size") }
func (a *array) isSptensor() bool { return a.has("subs", "vals", "size") }

func (a *array) fitness() int {
	switch {
	case a.isTensor() || a.isSptensor():
		return packed.Fitness([]int{2, 2, 2})
	case a.numeric() || a.class == classSparse:
		return packed.Fitness(a.shape)
	}
	return 0
}

// layout locates the entries of the array whose header s has just read.
func (s *scanner) layout(a *array) (*packed.Layout, error) {
	switch {
	case a.numeric():
		values, err := s.values(a)
		return dense(a.shape, values), err
	case a.class == classSparse:
		return s.sparseMatrix(a)
	case a.isTensor() || a.isSptensor():
		return s.toolboxTensor(a)
	case a.isDataset():
		return s.dataset(a)
	case a.className == "ktensor" || a.className == "ttensor":
		return nil, fmt.Errorf("it is a %s, not data; save full(%s)", a.className, a.name)
	case len(a.fields) > 0:
		return nil, fault.Errorf("it is a %v with the fields %q; pick one with {Options.Variable} %s.FIELD", a, a.fields, a.name)
	}
	return nil, fmt.Errorf("it is a %v; save a numeric array, a tensor or an sptensor", a)
}

func dense(shape []int, values packed.Strip) *packed.Layout {
	return &packed.Layout{Format: DenseFormat, Shape: shape, Dense: true, FirstFastest: true, Strips: []packed.Strip{values}}
}

// values locates the numbers of a full array, which may be stored in a narrower type than its class.
func (s *scanner) values(a *array) (packed.Strip, error) {
	switch {
	case !a.numeric():
		return packed.Strip{}, fmt.Errorf("%s is a %v, not a full numeric array", a.name, a)
	case a.complex:
		return packed.Strip{}, errComplex
	case packed.Cells(a.shape) == 0:
		return packed.Strip{}, errors.New("it has no entries")
	}
	strip, count, err := s.numbers()
	if err == nil && count != packed.Cells(a.shape) {
		err = fmt.Errorf("%w: %d values for the shape %s", errDamaged, count, packed.FormatShape(a.shape))
	}
	return strip, err
}

// sparseMatrix locates a matrix in compressed columns. Its last pointer is the number of entries;
// the arrays of rows and values may be longer.
func (s *scanner) sparseMatrix(a *array) (*packed.Layout, error) {
	if a.complex {
		return nil, errComplex
	}
	rows, room, err := s.numbers()
	if err != nil {
		return nil, err
	}
	pointers, pointerCount, err := s.numbers()
	if err != nil {
		return nil, err
	}
	if len(a.shape) != 2 || pointerCount != int64(a.shape[1])+1 {
		return nil, errDamaged
	}
	if err := s.seek(pointers.Skip + (pointerCount-1)*pointers.Width()); err != nil {
		return nil, err
	}
	last, err := packed.ReadLengths(s, pointers.Fields[0], 1)
	if err != nil {
		return nil, err
	}
	count := int64(last[0])
	values, err := s.sparseValues(a, count)
	if err == nil && count > room {
		err = errDamaged
	}
	return &packed.Layout{
		Format: SparseFormat, Shape: a.shape, Count: count, Strips: []packed.Strip{rows, values},
		Rows: &packed.CompressedRows{Modes: []int{1}, Pointers: pointers},
	}, err
}

func (s *scanner) sparseValues(a *array, count int64) (packed.Strip, error) {
	e, err := s.element()
	if err != nil {
		return packed.Strip{}, err
	}
	// MATLAB tags the values of a logical matrix as doubles, but writes a byte for each.
	t, ok := numberTypes[e.kind]
	if a.logical && ok && e.size < count*int64(t.Size) {
		e.kind = typeUint8
	}
	values, room, err := s.strip(e)
	if err == nil && count > room {
		err = errDamaged
	}
	return values, err
}

// toolboxFields holds what was found in the fields of a tensor or sptensor.
type toolboxFields struct {
	size       []int
	strips     map[string]packed.Strip
	shapes     map[string][]int
	incomplete bool
}

func (t *toolboxFields) read(s *scanner, field *array) (err error) {
	switch field.name {
	case "data", "subs", "vals":
		t.shapes[field.name] = field.shape
		t.strips[field.name], err = s.values(field)
	case "size":
		var strip packed.Strip
		strip, err = s.values(field)
		if err == nil {
			t.size, err = packed.ReadLengths(s, strip.Fields[0], packed.Cells(field.shape))
		}
	case "type":
		if field.class == classChar {
			var text string
			text, err = s.name()
			t.incomplete = strings.ReplaceAll(text, "\x00", "") == "incomplete" // it may be UTF-16
		}
	}
	return err
}

func (s *scanner) toolboxTensor(a *array) (*packed.Layout, error) {
	t := toolboxFields{strips: map[string]packed.Strip{}, shapes: map[string][]int{}}
	if err := s.eachField(a, func(field *array) (bool, error) { return false, t.read(s, field) }); err != nil {
		return nil, err
	}
	if !a.isSptensor() {
		if packed.Cells(t.size) != packed.Cells(t.shapes["data"]) {
			return nil, fmt.Errorf("its size is %s but its data is %s", packed.FormatShape(t.size), packed.FormatShape(t.shapes["data"]))
		}
		return dense(t.size, t.strips["data"]), nil
	}
	l := &packed.Layout{Format: SparseFormat, Shape: t.size, Count: packed.Cells(t.shapes["vals"])}
	if !slices.Equal(t.shapes["subs"], []int{int(l.Count), len(t.size)}) {
		return nil, fmt.Errorf("its subs are %s, but it has %d values and %d modes", packed.FormatShape(t.shapes["subs"]), l.Count, len(t.size))
	}
	subs := t.strips["subs"]
	for range t.size {
		l.Strips = append(l.Strips, subs)
		subs.Skip += l.Count * subs.Width()
	}
	l.Strips = append(l.Strips, t.strips["vals"])
	if t.incomplete {
		l.Notes = []string{fault.Sprintf("the sptensor is marked incomplete, which needs {Options.UnlistedMissing}")}
	}
	return l, nil
}
