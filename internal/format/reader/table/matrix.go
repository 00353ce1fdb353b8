package table

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/columns"
	"github.com/meshntf/meshntf/internal/format/reader/text"
)

// Matrix is a block of numbers with labels above and to the left, among whatever else a file holds.
type Matrix struct {
	*sample
	top row
	// header is that row's fields, with a corner if it lacks one. data are the rows below it, without remarks.
	header []string
	data   []row
	// values are the columns of the numbers, and repeats those that give the rows' labels again.
	values, repeats []int
	axis            columns.Axis
	// numbered says that most of the rows' labels are numbers.
	numbered bool
	// weight grows with the numbers in the sample, and decides between delimiters.
	weight int
}

// FindMatrix returns nil if the file has no rows of numbers below a header.
func FindMatrix(h *text.Head, opts input.Options) *Matrix {
	data, at, delimiters, err := openSample(h, opts)
	if err != nil || opts.HeaderRow == input.NoHeader {
		return nil
	}
	if len(delimiters) > 1 {
		delimiters = append(delimiters, ' ')
	}
	var best *Matrix
	for _, delimiter := range delimiters {
		m := scanSample(h, data, at, delimiter).findMatrix(opts.HeaderRow > 0)
		if m != nil && (best == nil || m.weight > best.weight) {
			best = m
		}
	}
	return best
}

func countNumbers[T string | []byte](fields []T) (n int) {
	for _, field := range fields {
		if text.IsNumber([]byte(field)) {
			n++
		}
	}
	return n
}

// body finds the rows that hold the most numbers, which have one length. It returns how far they are filled.
func (s *sample) body() (width, weight int) {
	counts, widths := map[int]int{}, map[int]int{}
	for _, r := range s.rows {
		n := countNumbers(r.fields[1:])
		if n == 0 {
			continue
		}
		length := len(r.fields)
		counts[length] += n * n // so that long rows outweigh many lines of settings
		widths[length] = max(widths[length], filled(r.fields))
		if counts[length] >= weight {
			width = widths[length]
			weight = counts[length]
		}
	}
	return width, weight
}

// findMatrix takes the first row that spans the body for the header. Lines of settings are shorter.
func (s *sample) findMatrix(headerFirst bool) *Matrix {
	width, weight := s.body()
	spans := func(r row) bool {
		n := filled(r.fields)
		present := len(slices.DeleteFunc(slices.Clone(r.fields), func(field string) bool { return field == "" }))
		lacksOne := n == width-1 && (width > 3 || len(r.fields) == n && countNumbers(r.fields) != 1)
		return headerFirst || (n >= width || lacksOne) && 2*present >= width
	}
	first := slices.IndexFunc(s.rows, spans)
	if weight == 0 || first < 0 || first == len(s.rows)-1 {
		return nil
	}
	m := s.matrixAt(first, width)
	// Above the wavelengths there may be a row of names.
	if !headerFirst && m.axis.Len() < 2 && m.numbered && first+2 < len(s.rows) && !text.IsNumber([]byte(s.rows[first+1].fields[0])) {
		below := s.matrixAt(first+1, width)
		if below.axis.Len() == len(m.values) {
			m = below
		}
	}
	m.weight = weight
	if len(m.data) == 0 || len(m.values) == 0 {
		return nil
	}
	return m
}

func (s *sample) matrixAt(first, width int) *Matrix {
	m := &Matrix{sample: s, top: s.rows[first], data: s.rows[first+1:]}
	m.header = slices.Clone(m.top.fields[:filled(m.top.fields)])
	m.findRepeats(width)
	if m.repeats == nil && len(m.header) == width-1 && m.header[0] != "" && len(m.top.fields) < len(m.data[0].fields) {
		m.header = slices.Insert(m.header, 0, "")
	}
	m.findRows()
	if m.numbered {
		stripUnits(m.header[1:])
	}
	m.findValues()
	for !m.numbered && len(m.data) > 0 && isUnits(m.data[0], m.values) {
		m.data = m.data[1:]
	}
	return m
}

// findRepeats recognizes a pair of columns for each scan, under one name: its wavelengths, then its values.
func (m *Matrix) findRepeats(width int) {
	at := slices.IndexFunc(m.data, func(r row) bool { return filled(r.fields) == width && countNumbers(r.fields) == width })
	if width < 4 || width%2 != 0 || len(m.header) != width-1 || at < 0 {
		return
	}
	header := make([]string, width)
	var repeats []int
	for column := 0; column < width; column += 2 {
		header[column+1] = m.header[column]
		if column > 0 && (m.header[column-1] != "" || m.data[at].fields[column] != m.data[at].fields[0]) {
			return
		}
		repeats = append(repeats, column)
	}
	m.header = header
	m.repeats = repeats[1:]
}

// findRows passes over the lines of settings among rows that are labelled by numbers.
func (m *Matrix) findRows() {
	labelled, numbered := 0, 0
	for _, r := range m.data {
		if 2*countNumbers(r.fields[1:]) >= len(m.header) {
			labelled++
			numbered += countNumbers(r.fields[:1])
		}
	}
	m.numbered = 2*numbered > labelled
	if !m.numbered {
		return
	}
	for len(m.data) > 0 && isSetting(m.data[0].fields, len(m.header)) {
		m.data = m.data[1:]
	}
	m.data = slices.DeleteFunc(slices.Clone(m.data), func(r row) bool { return isRemark(r.fields, len(m.header)) })
}

// isSetting recognizes a remark, or a name with the same number for every column.
func isSetting(fields []string, width int) bool {
	fields = fields[:filled(fields)]
	uniform := len(fields) > 3 && len(slices.Compact(slices.Clone(fields[1:]))) == 1
	return uniform && !text.IsNumber([]byte(fields[0])) || isRemark(fields, width)
}

// isUnits recognizes a row that has words where values belong, and no number there.
func isUnits(r row, values []int) (hasWord bool) {
	for _, column := range values {
		if column >= len(r.fields) {
			continue
		}
		field := []byte(r.fields[column])
		if text.IsNumber(field) {
			return false
		}
		hasWord = hasWord || !text.IsMissing(field)
	}
	return hasWord
}

// isRemark recognizes a line of settings among rows that are labelled by numbers.
func isRemark[T string | []byte](fields []T, width int) bool {
	if text.IsNumber([]byte(fields[0])) {
		return false
	}
	numbers := countNumbers(fields)
	return numbers == 0 || filled(fields) < width && 2*numbers < width
}

// wavelength matches headers such as "230 nm", "Ex=230", "lake_EX_230.00" and R's "X230".
var wavelength = regexp.MustCompile(
	`^(?:X(\d[\d.]*)|(?i:(?:.*[^a-z])?e[xm](?:citation|ission)?)[ _=:.]*(\d[\d.,]*) ?(?:nm)?|(\d[\d.,]*) ?nm)$`)

// stripUnits leaves only the numbers of the headers, if they are all wavelengths.
func stripUnits(headers []string) {
	stripped := make([]string, len(headers))
	for i, header := range headers {
		match := wavelength.FindStringSubmatch(header)
		switch {
		case match != nil:
			stripped[i] = cmp.Or(match[1:]...)
		case header != "":
			return
		}
	}
	copy(headers, stripped)
}

// findValues takes the columns of an axis if they are the most, so that notes beside them do no harm.
// Otherwise it takes all that have a name.
func (m *Matrix) findValues() {
	named := []string{""}
	for column, name := range m.header {
		if column > 0 && name != "" {
			m.values = append(m.values, column)
			named = append(named, name)
		}
	}
	m.axis = columns.FindAxis(named)
	if 2*m.axis.Len() <= len(m.values) {
		m.axis = columns.Axis{}
		return
	}
	others := slices.Concat(m.values[:m.axis.First-1], m.values[m.axis.End-1:])
	if slices.ContainsFunc(others, m.isMixed) {
		m.values = m.values[m.axis.First-1 : m.axis.End-1]
	}
}

// isMixed reports whether a column has anything but numbers and missing values.
func (m *Matrix) isMixed(column int) bool {
	return slices.ContainsFunc(fieldsOf(m.data, column), func(field string) bool {
		return !text.IsNumber([]byte(field)) && !text.IsMissing([]byte(field))
	})
}

// Plain reports whether the file can be nothing but a matrix.
func (m *Matrix) Plain() bool {
	labels := m.RowLabels()
	distinct := len(slices.Compact(slices.Sorted(slices.Values(labels)))) == len(labels)
	corner := m.header[0]
	switch {
	case !distinct || len(m.values) < 2 || strings.HasPrefix(corner, "#") && m.delimiter == ' ':
		return false
	case m.axis.Len() == len(m.values):
		return m.hasPlainAxis(labels)
	case m.numbered || m.axis.Len() > 0 || countNumbers(m.header) > 0 || slices.ContainsFunc(m.values, m.isMixed):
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

// Advice returns the flags that would read the file if its headers are numbers or dates, and otherwise "".
func (m *Matrix) Advice(h *text.Head, req Request) string {
	corner := m.header[0]
	switch {
	case len(m.values) < 2 || text.IsNumber([]byte(corner)) && m.axis.Len() == 0:
		return ""
	case m.numbered && 2*countNumbers(m.header[1:]) > len(m.values):
		return "Options.Layout matrix"
	}
	return columns.WideAdvice(m.table(h, m.header, m.data), req.Request)
}

// Describe is that of the package, for a matrix.
func (m *Matrix) Describe(h *text.Head, req Request) (*input.Description, *Layout, error) {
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
	l.Choice, err = columns.ChooseMatrix(m.table(h, m.header, m.data), req.Request, m.values, labels)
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
func (m *Matrix) checkLabels(h *text.Head, req Request) error {
	if req.HeaderRow == 0 && countNumbers(m.header) == len(m.header) && m.axis.Len() < max(2, len(m.values)) {
		return fmt.Errorf("these numbers look like values, but a matrix needs labels in its header and first column; "+
			"add them, or give Options.HeaderRow %d if these are labels", h.Line(m.top.at))
	}
	for column := 1; column < len(m.header); column++ {
		if m.header[column] != "" || slices.Contains(m.repeats, column) || slices.Contains(req.Ignore, strconv.Itoa(column+1)) {
			continue
		}
		if countNumbers(fieldsOf(m.data, column)) > 0 {
			return fmt.Errorf("column %d has values but no label; give it one, or add Options.Ignore %[1]d", column+1)
		}
	}
	return nil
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
