// Package table reads CSV and TSV files, whose rows name cells by labels.
package table

import (
	"bytes"
	"cmp"
	"fmt"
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
	Delimiter byte
	Header    []string `json:",omitempty"`
	Width     int
	Modes     []int
	Value     int // -1: every row counts 1
}

// Request says what a table is read for.
type Request struct {
	input.Options
	// CellOrder, if above 0, asks for cells of a model with so many modes, called CellNames.
	CellOrder int
	CellNames []string
	// Indexed says that a table without a header holds indices, not labels.
	Indexed bool
}

// Describe finds the delimiter and the header, and chooses the columns.
func Describe(h *text.Head, req Request) (*input.Description, *Layout, error) {
	s, err := takeSample(h, req.Options)
	if err != nil {
		return nil, nil, err
	}
	first, isHeader, err := s.findHeader(h, req)
	if err != nil {
		return nil, nil, err
	}
	d := &input.Description{Format: "CSV", Labelled: req.IndexBase == nil && req.Shape == nil && (isHeader || !req.Indexed)}
	if s.delimiter == '\t' {
		d.Format = "TSV"
	}
	if !d.Labelled {
		d.Base = input.BaseUnknown
	}
	top := s.rows[first]
	data := s.rows[first:]
	l := &Layout{Delimiter: s.delimiter, Width: max(filled(top.fields), s.used)}
	h.Start = int64(top.at)
	if isHeader {
		l.Width = filled(top.fields)
		l.Header = top.fields[:l.Width]
		h.Start = int64(min(top.end, len(h.Data)))
		data = data[1:]
	}
	if first > 0 {
		d.Notes = append(d.Notes, fmt.Sprintf("the table starts on line %d", h.Line(top.at)))
	}
	if err := l.choose(d, req); err != nil {
		return nil, nil, h.Invalidf(top.at, "%v", err)
	}
	if l.Delimiter == ';' && !h.Decimal.Settled() {
		h.Decimal = text.Either
	}
	for _, r := range data {
		if l.Value >= 0 && l.Value < len(r.fields) {
			h.Decimal = h.Decimal.Learn([]byte(r.fields[l.Value]))
		}
	}
	return d, l, nil
}

func (l *Layout) choose(d *input.Description, req Request) (err error) {
	header := l.Header
	note := ""
	if header == nil {
		note = "no header; "
		for column := range l.Width {
			header = append(header, "column "+strconv.Itoa(column+1))
		}
	}
	joined := strings.Join(header, " ")
	if !utf8.ValidString(joined) {
		return fmt.Errorf("the header %.60q is not UTF-8; give the file's Options.Encoding, such as windows-1252", joined)
	}
	var choice columns.Choice
	if req.CellOrder > 0 {
		choice, err = columns.ChooseCells(header, req.Options, req.CellOrder, req.CellNames)
	} else {
		choice, err = columns.Choose(header, req.Options)
	}
	if err != nil {
		return err
	}
	l.Modes, l.Value = choice.Modes, choice.Value
	d.Order = len(l.Modes)
	d.Notes = append(d.Notes, note+choice.Note)
	if l.Header != nil {
		d.ModeNames = choice.Names(header)
	}
	if !d.Labelled {
		d.Notes = append(d.Notes, "the mode columns are read as indices")
	}
	return nil
}

// findHeader returns the table's first row, and whether it names the columns.
func (s *sample) findHeader(h *text.Head, req Request) (first int, isHeader bool, err error) {
	if req.HeaderRow != 0 {
		return 0, req.HeaderRow > 0, nil
	}
	top := s.rows[:min(len(s.rows), titleRows)]
	names := req.wantedNames()
	first = slices.IndexFunc(top, func(r row) bool {
		return columns.Contains(r.fields, names) && (len(names) > 1 || filled(r.fields) >= s.used)
	})
	if first >= 0 {
		return first, true, nil
	}
	first = slices.IndexFunc(top, func(r row) bool {
		n := filled(r.fields)
		return n >= max(s.used, 2) && !slices.Contains(r.fields[1:n], "")
	})
	if first < 0 {
		return 0, false, h.Invalidf(top[0].at, "no row names every column; give the header's line with Options.HeaderRow")
	}
	kind := s.classify(first, req.CellOrder > 0)
	if kind == headerRow {
		return first, true, nil
	}
	for _, above := range top[:first] {
		if !bytes.HasPrefix(h.Data[above.at:], []byte("#")) || len(above.fields) == s.width {
			return 0, false, h.Invalidf(above.at, "this row does not match the %d fields of those below, which have no header; "+
				"mend it, or see Options.HeaderRow and Options.Delimiter", s.width)
		}
	}
	if kind == unclearRow {
		return 0, false, h.Invalidf(top[first].at, "this row could be a header or data; give Options.HeaderRow %d, or Options.HeaderRow %d for no header",
			h.Line(top[first].at), input.NoHeader)
	}
	return first, false, nil
}

// wantedNames lists the columns that were asked for, if any of them was asked for by name.
func (req Request) wantedNames() []string {
	names := slices.Clone(req.Modes)
	if req.CellOrder > 0 && len(names) == 0 {
		return req.CellNames
	}
	if req.CellOrder == 0 && req.Value != "" {
		names = append(names, req.Value)
	}
	return slices.DeleteFunc(names, func(name string) bool { return text.IsNumber([]byte(name)) })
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
	case numbers > 0:
		return unclearRow
	}
	return headerRow
}

// ParseDelimiter reads the value of Options.Delimiter. It returns 0 if that is empty.
func ParseDelimiter(given string) (byte, error) {
	words := map[string]string{"comma": ",", "semicolon": ";", "tab": "\t", `\t`: "\t", "space": " ", "pipe": "|"}
	character := cmp.Or(words[strings.ToLower(given)], given)
	if character == "" {
		return 0, nil
	}
	if len(character) > 1 || character[0] == 0 || character[0] >= utf8.RuneSelf || strings.ContainsAny(character, "\"\r\n") {
		return 0, fault.Invalidf("Options.Delimiter %q must be one ASCII character other than a quote, or comma, semicolon, tab, space or pipe", given)
	}
	return character[0], nil
}
