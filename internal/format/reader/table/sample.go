package table

import (
	"bytes"
	"errors"
	"slices"

	"github.com/meshntf/meshntf/internal/format/reader/columns"
	"github.com/meshntf/meshntf/internal/format/reader/text"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/tensorio/options"
)

const sampleRows = 1000

// row is a row of the head that is not blank.
type row struct {
	at, end int
	fields  []string
}

// sample is the first rows of a file under one delimiter.
type sample struct {
	delimiter byte
	rows      []row
	width     int  // the commonest number of fields above 1, or 0
	agreeing  int  // rows of that width
	used      int  // like width, but not counting empty fields at the end of a row
	complete  bool // the file has no other rows
}

// Detect reports whether the file's rows are divided by a usual delimiter.
func Detect(h *text.Head) bool {
	s, err := takeSample(h, options.Options{})
	return err == nil && 2*s.agreeing >= len(s.rows)
}

// takeSample takes the delimiter that gives the most rows the same width.
func takeSample(h *text.Head, opts options.Options) (*sample, error) {
	data, at, delimiters, err := openSample(h, opts)
	if err != nil {
		return nil, err
	}
	best := &sample{}
	for _, delimiter := range delimiters {
		s := scanSample(h, data, at, delimiter)
		if s.agreeing > best.agreeing || s.agreeing == best.agreeing && s.width > best.width {
			best = s
		}
	}
	if best.width == 0 && len(delimiters) > 1 && data[at] == '"' { // as R's write.table writes
		best = scanSample(h, data, at, ' ')
	}
	if best.width == 0 {
		return nil, h.Invalidf(at, "found no rows with several columns; give {Options.Delimiter}")
	}
	return best, nil
}

// openSample returns the head with a final line feed, where its rows start, and the delimiters to try.
func openSample(h *text.Head, opts options.Options) (data []byte, at int, delimiters []byte, err error) {
	given, err := ParseDelimiter(opts.Delimiter)
	switch {
	case err != nil:
		return nil, 0, nil, err
	case given != 0:
		delimiters = []byte{given}
	case h.IsSheet():
		delimiters = []byte{','}
	case opts.Format == "tsv":
		delimiters = []byte{'\t'}
	default:
		delimiters = []byte("\t;|,") // in a tie the comma loses, since it may be a decimal mark
	}
	data = h.Data
	at = int(h.Start)
	if !bytes.HasSuffix(data, []byte("\n")) {
		data = append(data[:len(data):len(data)], '\n')
	}
	for line := 1; line < opts.HeaderRow; line++ {
		at += bytes.IndexByte(data[at:], '\n') + 1
		if at == len(data) {
			return nil, 0, nil, fault.Invalidf("%s: {Options.HeaderRow} %d is past the end of the file, or of its first MiB", h.Path, opts.HeaderRow)
		}
	}
	return data, at, delimiters, nil
}

func scanSample(h *text.Head, data []byte, at int, delimiter byte) *sample {
	s := &sample{delimiter: delimiter}
	scan := scanner{delimiter: delimiter}
	widths, used := map[int]int{}, map[int]int{}
	for at < len(data) && len(s.rows) < sampleRows {
		end, err := scan.row(data, at)
		if errors.Is(err, errOpenQuote) && !h.Complete && len(s.rows) > titleRows {
			break // the head ends inside the row
		}
		if err != nil { // a title, or a fault that reading the rows will report
			end = at + bytes.IndexByte(data[at:], '\n') + 1
			scan.fields = append(scan.fields[:0], data[at:end-1])
		}
		n := filled(scan.fields)
		if n > 0 {
			r := row{at: at, end: end, fields: make([]string, len(scan.fields))}
			for i, field := range scan.fields {
				r.fields[i] = string(field)
			}
			s.rows = append(s.rows, r)
			used[n]++
		}
		at = end
	}
	if h.IsSheet() {
		s.pad()
	}
	for _, r := range s.rows {
		widths[len(r.fields)]++
	}
	s.complete = h.Complete && at == len(data)
	s.width = commonest(widths)
	s.used = commonest(used)
	s.agreeing = widths[s.width]
	return s
}

// commonest returns the most frequent width above 1. A tie goes to the wider one.
func commonest(counts map[int]int) int {
	best, most := 0, 0
	for width, count := range counts {
		if width > 1 && (count > most || count == most && width > best) {
			best, most = width, count
		}
	}
	return best
}

// pad makes all rows as long as the longest.
func (s *sample) pad() {
	longest := 0
	for _, r := range s.rows {
		longest = max(longest, len(r.fields))
	}
	for i, r := range s.rows {
		s.rows[i].fields = slices.Concat(r.fields, make([]string, longest-len(r.fields)))
	}
}

func (s *sample) format(h *text.Head) string {
	switch {
	case h.IsSheet():
		return "Excel workbook"
	case s.delimiter == '\t':
		return "TSV"
	}
	return "CSV"
}

// fieldsOf returns a column, with an empty field for each row that is too short.
func fieldsOf(rows []row, column int) []string {
	fields := make([]string, len(rows))
	for i, r := range rows {
		if column < len(r.fields) {
			fields[i] = r.fields[column]
		}
	}
	return fields
}

// table offers some of the sample's rows to choose columns from.
func (s *sample) table(h *text.Head, header []string, data []row) *columns.Table {
	sample := func(column int) []string { return fieldsOf(data, column) }
	return &columns.Table{Path: h.Path, Header: header, Sample: sample, Complete: s.complete}
}

// learnDecimal settles the file's decimal mark, if the numbers of some columns show it.
func (s *sample) learnDecimal(h *text.Head, data []row, numeric []int) {
	if s.delimiter == ';' && !h.Decimal.Settled() {
		h.Decimal = text.Either
	}
	for _, r := range data {
		for _, column := range numeric {
			if column < len(r.fields) {
				h.Decimal = h.Decimal.Learn([]byte(r.fields[column]))
			}
		}
	}
}
