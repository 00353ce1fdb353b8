package matlab

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf16"

	"github.com/meshntf/meshntf/internal/format/reader/packed"
)

// Labels reads a vector of numbers, a char matrix or a cell array of either. It returns nil if the file has no such variable.
func Labels(ctx context.Context, src *packed.Source, head []byte, variable string) ([]string, error) {
	f, err := open(src, head)
	if err != nil {
		return nil, err
	}
	variables, regions, err := f.list(ctx)
	if err != nil {
		return nil, err
	}
	path := strings.Split(variable, ".")
	chosen := slices.IndexFunc(variables, func(v packed.Variable) bool { return v.Name == path[0] })
	if chosen < 0 {
		return nil, nil
	}
	s, a, err := f.enter(ctx, regions[chosen])
	if err != nil {
		return nil, err
	}
	defer s.stream.Close()
	for _, field := range path[1:] {
		if !a.has(field) { // it may be a file, such as X.txt
			return nil, nil
		}
		a, err = s.descend(a, field)
		if err != nil {
			return nil, err
		}
	}
	list, err := s.labels(a)
	if err == nil && list == nil {
		err = fmt.Errorf("%s is a %v; labels are a vector of numbers, a char matrix or a cell array of text (see cellstr)", a.name, a)
	}
	return list, err
}

// labels returns nil for an array that is not a list of labels.
func (s *scanner) labels(a *array) ([]string, error) {
	if a.class != classCell {
		return s.plainLabels(a)
	}
	if !packed.IsVector(a.shape) {
		return nil, nil
	}
	var list []string
	for range packed.Cells(a.shape) {
		cell, err := s.array()
		if err != nil {
			return nil, err
		}
		inner, err := s.plainLabels(cell)
		if err != nil || len(inner) != 1 && packed.Cells(cell.shape) != 0 {
			return nil, err
		}
		list = append(list, strings.Join(inner, ""))
		s.next = cell.end
	}
	return list, nil
}

func (s *scanner) plainLabels(a *array) ([]string, error) {
	switch {
	case packed.Cells(a.shape) <= 0:
		return nil, nil
	case a.class == classChar && len(a.shape) == 2:
		return s.charRows(a)
	case !a.numeric() || a.complex || !packed.IsVector(a.shape):
		return nil, nil
	}
	strip, err := s.values(a)
	if err != nil {
		return nil, err
	}
	numbers, err := packed.ReadNumbers(s, strip.Fields[0], packed.Cells(a.shape))
	return packed.Spell(numbers, strip.Fields[0]), err
}

// charRows reads a char matrix, which is stored by columns and padded with spaces.
func (s *scanner) charRows(a *array) ([]string, error) {
	const typeUint16, typeUTF8, typeUTF16 = 4, 16, 17
	e, err := s.element()
	if err != nil {
		return nil, err
	}
	content, err := io.ReadAll(io.LimitReader(s, e.size))
	if err != nil {
		return nil, err
	}
	var units []uint16
	switch e.kind {
	case typeUTF8:
		units = utf16.Encode([]rune(string(content)))
	case typeUint16, typeUTF16:
		for ; len(content) >= 2; content = content[2:] {
			units = append(units, s.order.Uint16(content))
		}
	default:
		for _, c := range content {
			units = append(units, uint16(c))
		}
	}
	rows := a.shape[0]
	if rows > 1 && int64(len(units)) != packed.Cells(a.shape) {
		return nil, fmt.Errorf("%w: %d characters for the shape %s", errDamaged, len(units), packed.FormatShape(a.shape))
	}
	list := make([]string, rows)
	for row := range list {
		var label []uint16
		for i := row; i < len(units); i += rows {
			label = append(label, units[i])
		}
		list[row] = strings.Trim(string(utf16.Decode(label)), " \x00")
	}
	return list, nil
}
