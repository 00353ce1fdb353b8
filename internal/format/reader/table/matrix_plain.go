package table

import (
	"math"
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/columns"
	"github.com/meshntf/meshntf/internal/format/reader/text"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// Plain reports whether the file can be nothing but a matrix.
func (m *Matrix) Plain() bool {
	labels := m.RowLabels()
	distinct := len(slices.Compact(slices.Sorted(slices.Values(labels)))) == len(labels)
	corner := m.header[0]
	switch {
	case !distinct || slices.Contains(labels, "") || len(m.values) < 2 || strings.HasPrefix(corner, "#") && m.delimiter == ' ':
		return false
	case corner != "" && len(m.data) < 2, m.axis.Len() == 2 && len(m.header) > 3:
		return false
	case m.axis.Len() == len(m.values):
		return m.hasPlainAxis(labels)
	case m.numbered || m.axis.Len() > 0 || countNumbers(m.header) > 0 || slices.ContainsFunc(m.values, m.isMixed):
		return false
	}
	// Unquoted decimal commas also make the rows longer than the header.
	if m.delimiter == ',' && corner == "" && m.top.fields[0] != "" && !m.quoted {
		return false
	}
	return corner == "" || len(m.values) > input.MaxOrder
}

// hasPlainAxis tells a header of numbers from a first row of data.
func (m *Matrix) hasPlainAxis(labels []string) bool {
	const fewYears, someLabels = 3, 5
	points := m.axis.Numbers
	corner := m.header[0]
	inOrder := m.numbered && columns.IsMonotonic(numbersOf(labels))
	switch {
	case points == nil:
		return !m.numbered || inOrder
	case text.IsNumber([]byte(corner)):
		return inOrder && len(points) > input.MaxOrder && (isEven(points) || !m.firstRowIsMonotonic())
	case corner == "":
		return points[0] != 0 || !m.numbered || len(points) > input.MaxOrder+1 // pandas numbers unnamed columns from 0
	case m.numbered:
		return inOrder
	case len(points) >= fewYears && !slices.ContainsFunc(points, func(x float64) bool { return x < 1800 || x > 2200 }):
		return isEven(points) || !m.firstRowIsMonotonic()
	}
	return len(points) >= someLabels && (isEven(points) || !m.firstRowIsMonotonic())
}

func (m *Matrix) firstRowIsMonotonic() bool {
	numbers := numbersOf(m.data[0].fields[1:])
	return len(numbers) >= len(m.values) && columns.IsMonotonic(numbers)
}

func isEven(points []float64) bool {
	step := points[1] - points[0]
	for i := 2; i < len(points); i++ {
		if math.Abs(points[i]-points[i-1]-step) > 0.02*math.Abs(step) {
			return false
		}
	}
	return true
}

func numbersOf(fields []string) (numbers []float64) {
	for _, field := range fields {
		x, ok := text.Number([]byte(field))
		if ok {
			numbers = append(numbers, x)
		}
	}
	return numbers
}

// RowLabels returns those of the first rows.
func (m *Matrix) RowLabels() []string { return fieldsOf(m.data, 0) }

// Advice returns the settings that would read the file if its headers are numbers or dates. Otherwise it is empty.
func (m *Matrix) Advice(h *text.Head, req Request) fault.Text {
	corner := m.header[0]
	switch {
	case len(m.values) < 2 || text.IsNumber([]byte(corner)) && m.axis.Len() == 0:
		return fault.Text{}
	case m.numbered && 2*countNumbers(m.header[1:]) > len(m.values):
		return fault.Textf("{Options.Layout} matrix")
	}
	return columns.WideAdvice(m.table(h, m.header, m.data), req.Request)
}
