package table

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/columns"
	"github.com/meshntf/meshntf/internal/format/reader/text"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// Describe is that of the package, for a matrix.
func (m *Matrix) Describe(h *text.Head, req columns.Request) (*input.Description, *Layout, error) {
	l := &Layout{
		Delimiter: m.delimiter, Header: m.top.fields[:filled(m.top.fields)], Width: len(m.header),
		Matrix: true, Numbered: m.numbered, Repeats: m.repeats,
	}
	if err := cmp.Or(checkHeader(m.header), m.checkLabels(h, req)); err != nil {
		return nil, nil, h.Invalidf(m.top.at, "%v", err)
	}
	m.learnDecimal(h, m.data, m.values)
	if m.numbered {
		m.learnDecimal(h, m.data, []int{0})
	}
	labels := make([]string, len(m.values))
	for i, column := range m.values {
		labels[i] = m.header[column]
		if m.numbered && m.axis.Len() == len(m.values) {
			h.Decimal = h.Decimal.Learn([]byte(labels[i]))
			labels[i] = string(shortest(nil, []byte(labels[i]), h.Decimal))
		}
	}
	var err error
	l.Choice, err = columns.ChooseMatrix(m.table(h, m.header, m.data), req, m.values, labels)
	if err != nil {
		return nil, nil, h.Invalidf(m.top.at, "%v", err)
	}
	d := &input.Description{Format: m.format(h), Labelled: true}
	l.Describe(d)
	d.Notes = append(d.Notes, m.notes(h)...)
	h.Start = int64(m.data[0].at)
	return d, l, nil
}

// checkLabels refuses a header that would lose values: one that is a row of them, or has a gap above some.
func (m *Matrix) checkLabels(h *text.Head, req columns.Request) error {
	if req.HeaderRow == 0 && text.CountNumbers(m.header) == len(m.header) && m.axis.Len() < max(2, len(m.values)) {
		return fault.Errorf("these numbers look like values, but a matrix needs labels in its header and first column; "+
			"add them, or give {Options.HeaderRow} %d if these are labels", h.Line(m.top.at))
	}
	if req.HeaderRow == 0 && m.lacksRowLabels() {
		return fault.Errorf("the numbers under %.20q look like values, but a matrix needs labels in its first column; "+
			"add them, or give {Options.HeaderRow} %d if these are labels", m.header[0], h.Line(m.top.at))
	}
	for column := 1; column < len(m.header); column++ {
		if m.header[column] != "" || slices.Contains(m.repeats, column) || slices.Contains(req.Ignore, strconv.Itoa(column+1)) {
			continue
		}
		if text.CountNumbers(fieldsOf(m.data, column)) > 0 {
			return fault.Errorf("column %d has values but no label; give it one, or add {Options.Ignore} %[1]d", column+1)
		}
	}
	return nil
}

// lacksRowLabels recognizes a first column that is headed by a point of the axis, and is in no order.
func (m *Matrix) lacksRowLabels() bool {
	points := text.Numbers(m.header)
	isAxis := len(points) == len(m.header) && len(points) > 2 && columns.IsMonotonic(points) && isEven(points)
	return isAxis && m.numbered && !columns.IsMonotonic(text.Numbers(m.RowLabels()))
}

func (m *Matrix) notes(h *text.Head) (notes []string) {
	if m.top.at != m.rows[0].at || len(m.data) < len(m.rows)-1 {
		notes = append(notes, fmt.Sprintf("the header is on line %d, and lines of settings or units are left out", h.Line(m.top.at)))
	}
	others := len(m.header) - 1 - len(m.values) - len(m.repeats)
	if others > 0 {
		notes = append(notes, fmt.Sprintf("the values are under %.20q to %.20q; other columns are left out: %d",
			m.header[m.values[0]], m.header[m.values[len(m.values)-1]], others))
	}
	return notes
}

// shortest appends a label, and writes a number such as 250.00 as 250, so that the labels of different instruments match.
func shortest(dst, label []byte, decimal text.Decimal) []byte {
	isPlain := !slices.ContainsFunc(label, func(c byte) bool { return c == '.' || c == ',' || c >= utf8.RuneSelf })
	x, isNumber := text.Number(label)
	if isPlain || !isNumber {
		return append(dst, label...)
	}
	asValue, err := decimal.Value(label)
	if err == nil {
		x = asValue
	}
	return strconv.AppendFloat(dst, x, 'f', -1, 64)
}
