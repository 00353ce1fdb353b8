// Package table reads tables of text, whose rows name cells by labels.
package table

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/columns"
	"github.com/meshntf/meshntf/internal/format/reader/text"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// titleRows is how far down a header is looked for.
const titleRows = 50

// Layout is what reading the rows needs of the header.
type Layout struct {
	*columns.Choice
	Delimiter byte
	// Header is as the file has it, so that it is known when it comes again.
	Header []string `json:",omitempty"`
	Width  int
	// Wide and Matrix name the layout. Numbered says that a matrix's rows are labelled by numbers.
	Wide, Matrix, Numbered bool `json:",omitempty"`
	// Repeats are the columns that must equal the first.
	Repeats []int `json:",omitempty"`
	// Keys are the columns of JSON Lines, and AllKeys says that no other may come.
	Keys    []string `json:",omitempty"`
	AllKeys bool     `json:",omitempty"`
	// Doubtful says that the file may rather be a matrix.
	Doubtful bool `json:"-"`
}

// Describe finds the delimiter and the header of a long or wide table, and chooses the columns.
// isIndexed says that a table without a header holds indices, not labels.
func Describe(h *text.Head, req columns.Request, isIndexed bool) (*input.Description, *Layout, error) {
	s, err := takeSample(h, req.Options)
	if err != nil {
		return nil, nil, err
	}
	first, isHeader, err := s.findHeader(h, req)
	if err != nil {
		return nil, nil, err
	}
	top := s.rows[first]
	l := &Layout{Delimiter: s.delimiter, Width: max(filled(top.fields), s.used), Wide: req.Layout == input.Wide}
	header := numberedColumns(l.Width)
	data := s.rows[first:]
	h.Start = int64(top.at)
	if isHeader {
		l.Header = top.fields[:filled(top.fields)]
		header = l.Header
		if s.lacksCorner(h, first) {
			header = slices.Concat([]string{""}, header)
		}
		l.Width = len(header)
		h.Start = int64(min(top.end, len(h.Data)))
		data = data[1:]
	}
	d := &input.Description{Format: s.format(h)}
	if first > 0 {
		d.Notes = append(d.Notes, fmt.Sprintf("the table starts on line %d", h.Line(top.at)))
	}
	t := s.table(h, header, data)
	t.Headless = !isHeader
	if err := l.choose(d, t, req, isIndexed && t.Headless); err != nil {
		return nil, nil, h.Invalidf(top.at, "%v", err)
	}
	l.Doubtful = l.isDoubtful(header, data)
	if l.Wide && isHeader && len(data) > 1 && isUnits(data[0], l.Values) {
		d.Notes = append(d.Notes, fmt.Sprintf("line %d is taken for units", h.Line(data[0].at)))
		h.Start = int64(data[1].at)
	}
	s.learnDecimal(h, data, l.numericColumns())
	return d, l, nil
}

// isDoubtful reports whether reading the first rows will fail, or the headers are wavelengths.
func (l *Layout) isDoubtful(header []string, data []row) bool {
	overfull := slices.ContainsFunc(data, func(r row) bool { return filled(r.fields) > l.Width })
	wavelengths := len(header) > 2 && !slices.ContainsFunc(header[1:], func(name string) bool { return !wavelength.MatchString(name) })
	return overfull || wavelengths || len(data) > 0 && isUnits(data[0], l.Values)
}

func numberedColumns(width int) (header []string) {
	for column := range width {
		header = append(header, "column "+strconv.Itoa(column+1))
	}
	return header
}

func checkHeader(header []string) error {
	joined := strings.Join(header, " ")
	if !utf8.ValidString(joined) {
		return fault.Errorf("the header %.60q is not UTF-8; give the file's {Options.Encoding}, such as windows-1252", joined)
	}
	return nil
}

func (l *Layout) choose(d *input.Description, t *columns.Table, req columns.Request, isIndexed bool) (err error) {
	if err := checkHeader(t.Header); err != nil {
		return err
	}
	l.Choice, err = columns.Choose(t, req)
	if err != nil {
		return err
	}
	l.Describe(d)
	d.Labelled = req.IndexBase == nil && req.Shape == nil && (!isIndexed || l.NeedsLabels(req))
	if !d.Labelled {
		d.Base = input.BaseUnknown
		d.Notes = append(d.Notes, "the mode columns are read as indices")
	}
	return nil
}

// numericColumns lists those that are read as numbers.
func (l *Layout) numericColumns() []int {
	numeric := slices.Concat(l.Values, l.Weight)
	for mode, bin := range l.Bins {
		if bin != nil && bin.IsWidth() {
			numeric = append(numeric, l.Modes[mode])
		}
	}
	return numeric
}

// lacksCorner recognizes a header without a field above the names of the rows, as R's write.table leaves it.
// Unquoted decimal commas also make rows too long, so between commas the header must be quoted, as R does.
func (s *sample) lacksCorner(h *text.Head, index int) bool {
	header := s.rows[index]
	data := s.rows[index+1:]
	if len(data) == 0 || filled(header.fields) != len(header.fields) || s.delimiter == ',' && h.Data[header.at] != '"' {
		return false
	}
	names := map[string]bool{}
	for _, r := range data {
		if len(r.fields) != len(header.fields)+1 || names[r.fields[0]] {
			return false
		}
		names[r.fields[0]] = true
	}
	return slices.ContainsFunc(data, func(r row) bool { return filled(r.fields) == len(r.fields) })
}

// startsAsR tells a first row that lacks a corner from a title. Below it come values, and names or consecutive numbers.
func (s *sample) startsAsR(h *text.Head, req columns.Request) bool {
	if len(s.rows) < 3 || !s.lacksCorner(h, 0) || text.CountNumbers(s.rows[1].fields[1:]) == 0 {
		return false
	}
	numbers := text.Numbers(fieldsOf(s.rows[1:], 0))
	areRowNames := len(numbers) == 0 || h.Data[s.rows[1].at] == '"' || len(numbers) > 1 && isEven(numbers) && numbers[0] == 1
	return areRowNames && s.classify(1, false) != headerRow && (text.CountNumbers(s.rows[0].fields) == 0 || req.Layout == input.Wide)
}

// findHeader returns the table's first row, and whether it names the columns.
func (s *sample) findHeader(h *text.Head, req columns.Request) (first int, isHeader bool, err error) {
	if req.HeaderRow != 0 {
		return 0, req.HeaderRow > 0, nil
	}
	top := s.rows[:min(len(s.rows), titleRows)]
	first = slices.IndexFunc(top, func(r row) bool {
		names := req.NamesIn(r.fields, h.Path)
		return names > 1 || names == 1 && filled(r.fields) >= s.used
	})
	if first >= 0 {
		return first, true, nil
	}
	if s.startsAsR(h, req) {
		return 0, true, nil
	}
	first = slices.IndexFunc(top, func(r row) bool {
		n := filled(r.fields)
		if n < max(s.used, 2) {
			return false
		}
		return !slices.Contains(r.fields[1:n], "") || req.Layout == input.Wide && 2*columns.FindAxis(r.fields).Len() > n
	})
	if first < 0 {
		return 0, false, h.Invalidf(top[0].at, "no row names every column; give the header's line with {Options.HeaderRow}")
	}
	if req.Layout == input.Wide && s.holdsValues(first) {
		return 0, false, h.Invalidf(top[first].at, "this row looks like data, but a wide table needs one header row that names every column; "+
			"join a header of several rows into one, or give {Options.HeaderRow} %d if this is the header", h.Line(top[first].at))
	}
	kind := s.classify(first, req.CellOrder > 0)
	if kind == headerRow || req.Layout == input.Wide {
		return first, true, nil
	}
	for _, above := range top[:first] {
		if !bytes.HasPrefix(h.Data[above.at:], []byte("#")) || len(above.fields) == s.width {
			return 0, false, h.Invalidf(above.at, "this row does not match the %d fields of those below, which have no header; "+
				"mend it, or see {Options.HeaderRow} and {Options.Delimiter}", s.width)
		}
	}
	if kind == unclearRow {
		return 0, false, s.errUnclear(h, first, req)
	}
	return first, false, nil
}

// holdsValues tells a row of a wide table from a header of numbers, whose fractions are in order and whose first field does not recur.
func (s *sample) holdsValues(index int) bool {
	fields := s.rows[index].fields
	numbers := text.Numbers(fields[1:])
	if len(numbers) == 0 {
		return false
	}
	recurs := slices.ContainsFunc(s.rows[index+1:], func(r row) bool { return r.fields[0] == fields[0] && !slices.Equal(r.fields, fields) })
	return recurs && fields[0] != "" || slices.ContainsFunc(numbers, isFraction) && !columns.IsMonotonic(numbers)
}

func isFraction(x float64) bool { return x != math.Trunc(x) }

func (s *sample) errUnclear(h *text.Head, index int, req columns.Request) error {
	top := s.rows[index]
	var counting fault.Text
	if len(req.Modes) == 0 && req.CellOrder == 0 && text.CountNumbers(top.fields) == 0 && s.onlyWordsBelow(index) {
		example := "1,2"
		if filled(top.fields) > 2 {
			example = "1,2,3"
		}
		counting = fault.Textf(". No column holds values; with {Options.Modes} alone, such as {Options.Modes} %s, rows are counted", example)
	}
	return h.Invalidf(top.at, "this row could be a header or data; give {Options.HeaderRow} %d, or {Options.HeaderRow} %d for no header%s",
		h.Line(top.at), input.NoHeader, counting)
}

type rowKind int

const (
	headerRow rowKind = iota
	dataRow
	unclearRow
)

// classify tells a header from a row of data. The fields of a header are not numbers, and do not
// recur further down their columns. With forCells, the table lists cells and may have no values.
func (s *sample) classify(index int, forCells bool) rowKind {
	fields := s.rows[index].fields
	fields = fields[:filled(fields)]
	numbers := 0
	recurring := 0
	counting := true
	for column, field := range fields {
		counting = counting && field == strconv.Itoa(column)
		if text.IsNumber([]byte(field)) || column == len(fields)-1 && text.IsMissing([]byte(field)) {
			numbers++
		} else if slices.ContainsFunc(s.rows[index+1:], func(r row) bool {
			return column < len(r.fields) && r.fields[column] == field && !slices.Equal(r.fields, s.rows[index].fields)
		}) {
			recurring++
		}
	}
	switch {
	case counting && !forCells: // pandas writes the header 0,1,2 for unnamed columns
		return unclearRow
	case numbers+recurring == len(fields), numbers > 0 && (recurring > 0 || forCells):
		return dataRow
	case numbers > 0, recurring > 0 && s.onlyWordsBelow(index):
		return unclearRow
	}
	return headerRow
}

// onlyWordsBelow reports whether no column holds numbers, which would set a header off from the rows below it.
func (s *sample) onlyWordsBelow(index int) bool {
	data := s.rows[index+1:]
	for column := range s.rows[index].fields {
		if 2*text.CountNumbers(fieldsOf(data, column)) > len(data) {
			return false
		}
	}
	return true
}

// ParseDelimiter reads the value of Options.Delimiter. It returns 0 if that is empty.
func ParseDelimiter(given string) (byte, error) {
	words := map[string]string{"comma": ",", "semicolon": ";", "tab": "\t", `\t`: "\t", "space": " ", "pipe": "|"}
	character := cmp.Or(words[strings.ToLower(given)], given)
	if character == "" {
		return 0, nil
	}
	if len(character) > 1 || character[0] == 0 || character[0] >= utf8.RuneSelf || strings.ContainsAny(character, "\"\r\n") {
		return 0, fault.Invalidf("{Options.Delimiter} %q must be one ASCII character other than a quote, or comma, semicolon, tab, space or pipe", given)
	}
	return character[0], nil
}
