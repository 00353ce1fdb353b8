package table

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/bins"
	"github.com/meshntf/meshntf/internal/format/reader/columns"
	"github.com/meshntf/meshntf/internal/format/reader/text"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

const blockBytes = 4 << 20

// Splits divides a file between rows.
func (l *Layout) Splits(ctx context.Context, source text.Source, splitBytes int64) ([]input.Split, error) {
	if l.Keys != nil {
		return source.LineSplits(splitBytes), nil
	}
	return source.RecordSplits(ctx, splitBytes, l.lastRowEnd)
}

func (l *Layout) lastRowEnd(data []byte) int {
	if l.Keys != nil {
		return text.LastLineEnd(data)
	}
	return (&scanner{delimiter: l.Delimiter}).lastRowEnd(data)
}

// Read emits the rows of a split.
func (l *Layout) Read(ctx context.Context, source text.Source, d *input.Description, split input.Split,
	lim input.Limits, emit func(*input.Chunk) error,
) error {
	bounds := text.NewBounds(d, lim)
	newParser := func() text.ParseFunc {
		p, err := l.newParser(source, d.Labelled, bounds)
		if err != nil {
			return func([]byte, int) (*input.Chunk, *text.Problem) { return nil, &text.Problem{Err: err} }
		}
		p.totals = d.Options.Totals
		return p.block
	}
	format := text.Parser{BlockBytes: blockBytes, Cut: l.lastRowEnd, New: newParser}
	return source.Read(ctx, split, lim.Threads, format, emit)
}

type parser struct {
	*Layout
	scanner
	objects   *objects // nil unless the rows are JSON
	ragged    bool     // rows may end early
	decimal   text.Decimal
	encoding  string
	bounds    *text.Bounds
	modes     []modeReader
	constants [][]byte
	totals    []string // of Options
	label     []byte   // room for that of a matrix's row
	// valid tells text from bytes that were not decoded. Labels need the test only if their block fails it.
	valid        func([]byte) bool
	isBlockValid bool
}

// modeReader turns a column's fields into positions among labels or bins. With neither, they are indices.
type modeReader struct {
	column int
	labels *dictionary
	bins   *bins.Binner
}

func (l *Layout) newParser(source text.Source, labelled bool, bounds *text.Bounds) (*parser, error) {
	p := &parser{Layout: l, scanner: scanner{delimiter: l.Delimiter}, decimal: source.Decimal, bounds: bounds}
	p.encoding = cmp.Or(source.Encoding, "UTF-8")
	p.ragged = source.IsSheet()
	p.valid = source.Valid
	if l.Keys != nil {
		p.objects = newObjects(l.Keys)
		p.objects.strict = l.AllKeys
	}
	for _, constant := range l.Constants {
		p.constants = append(p.constants, []byte(constant))
	}
	for m, column := range l.Modes {
		mode := modeReader{column: column}
		var err error
		if l.Bins[m] != nil {
			mode.bins, err = l.Bins[m].Binner(source.Decimal)
		} else if labelled {
			mode.labels = newDictionary()
		}
		if err != nil {
			return nil, err
		}
		earlier := slices.Index(l.Modes, column)
		if mode.bins != nil && earlier < m {
			mode.bins.Follow(p.modes[earlier].bins)
		}
		p.modes = append(p.modes, mode)
	}
	return p, nil
}

func (p *parser) block(block []byte, lines int) (*input.Chunk, *text.Problem) {
	p.isBlockValid = p.valid(block)
	perRow := max(1, len(p.Values))
	c := text.NewChunk(len(p.modes), lines)
	c.Values = slices.Grow(c.Values[:0], min(lines*perRow, len(block)))
	n := 0
	for at := 0; at < len(block); {
		next, holdsData, err := p.nextRow(block, at)
		if holdsData {
			err = p.entry(c, n)
			n++
		}
		if err != nil {
			p.takeLabels(c) // the parser may be given another block
			return nil, &text.Problem{At: at, Err: err}
		}
		at = next
	}
	p.takeLabels(c)
	if p.Variables == nil {
		return text.Truncate(c, n), nil
	}
	for m := range c.Index {
		c.Index[m] = c.Index[m][:n]
	}
	p.Melt(c)
	return c, nil
}

// takeLabels completes a chunk's indices and labels, and leaves the modes ready for the next.
func (p *parser) takeLabels(c *input.Chunk) {
	for m, mode := range p.modes {
		if mode.labels != nil {
			mode.labels.flush(c.Index[m])
			c.Labels = append(c.Labels, mode.labels.take())
		} else if mode.bins != nil {
			c.Labels = append(c.Labels, mode.bins.Take())
		}
	}
}

// nextRow splits the row at block[at] into p.fields.
func (p *parser) nextRow(block []byte, at int) (next int, holdsData bool, err error) {
	if p.objects != nil {
		return p.nextObject(block, at)
	}
	next, err = p.row(block, at)
	if err != nil {
		return 0, false, err
	}
	holdsData, err = p.screen()
	return next, holdsData, err
}

// screen reports whether the row holds data, and leaves the fields of one that does ready for entry.
// It passes over blank rows, and the repeated headers and end-of-file marks of files that were concatenated.
func (p *parser) screen() (holdsData bool, err error) {
	fields := p.fields[:filled(p.fields)]
	if len(fields) == 0 {
		return false, nil
	}
	fields[0] = bytes.TrimPrefix(fields[0], []byte(text.ByteOrderMark))
	for p.ragged && len(p.fields) < p.Width {
		p.fields = append(p.fields, nil)
	}
	isHeader := slices.EqualFunc(fields, p.Header, func(field []byte, name string) bool { return string(field) == name })
	switch {
	case len(fields) == 1 && (len(fields[0]) == 0 || string(fields[0]) == "\x1a"):
		return false, nil
	case isHeader && p.Matrix:
		return false, errors.New("the header comes again, as for a second matrix; save each in a file of its own")
	case isHeader, p.Numbered && isRemark(fields, p.Width):
		return false, nil
	case len(p.fields) < p.Width || len(fields) > p.Width:
		return false, fault.Errorf("the row has %d fields where the table has %d; a field with %q in it needs quotes (see also {Options.Delimiter}, {Options.HeaderRow})",
			len(p.fields), p.Width, p.Delimiter)
	case p.Matrix:
		err = p.screenMatrix()
	case p.Wide && columns.IsTotal(string(fields[0])) && !p.isTotalSettled():
		err = errTotals
	}
	return err == nil, err
}

func (p *parser) screenMatrix() error {
	label := p.fields[0]
	if columns.IsTotal(string(label)) && !p.isTotalSettled() {
		return errTotals
	}
	for _, column := range p.Repeats {
		if len(p.fields[column]) > 0 && !bytes.Equal(p.fields[column], label) {
			return fmt.Errorf("column %d has %.40q where the first has %.40q; the scans of a matrix need the same labels", column+1, p.fields[column], label)
		}
	}
	if p.Numbered {
		p.label = shortest(p.label[:0], label, p.decimal)
		p.fields[0] = p.label
	}
	return nil
}

var errTotals = fault.Errorf("this looks like a row of totals, which would count the data twice; remove it, or see {Options.Totals}")

// isTotalSettled reports whether the options say what to do with one of the row's labels.
func (p *parser) isTotalSettled() bool {
	return slices.ContainsFunc(p.Modes, func(column int) bool {
		return column < p.Width && columns.SettlesTotal(p.totals, string(p.fields[column]))
	})
}

// entry stores the indices of the chunk's row n, and appends its values.
func (p *parser) entry(c *input.Chunk, n int) (err error) {
	if p.constants != nil {
		p.fields = append(p.fields[:p.Width], p.constants...)
	}
	empty := 0
	for m, mode := range p.modes {
		field := p.fields[mode.column]
		if len(field) == 0 {
			empty++
		}
		valid := true
		switch {
		case mode.labels != nil:
			mode.labels.put(field, c.Index[m], n)
			valid = p.isBlockValid || p.valid(field)
		case mode.bins != nil:
			c.Index[m][n], err = mode.bins.Number(field)
		default:
			c.Index[m][n], err = p.bounds.Index(field, m, p.decimal)
		}
		if err != nil {
			return err
		}
		if !valid {
			return fault.Errorf("the label %.40q is not %s; give the file's {Options.Encoding}, such as windows-1252", field, p.encoding)
		}
	}
	if len(p.Values) == 0 {
		c.Values = append(c.Values, 1)
	}
	for _, column := range p.Values {
		value, err := p.decimal.Value(p.fields[column])
		if err != nil {
			return p.explainValue(err, column, empty)
		}
		c.Values = append(c.Values, value)
	}
	isSuspect := empty > 0 || p.Variables != nil && columns.IsTotal(string(p.fields[0]))
	if isSuspect && p.objects == nil && p.isTotal() && !p.isTotalSettled() {
		return errTotals
	}
	if p.Weight != nil {
		return p.weigh(c, p.Weight[0])
	}
	return nil
}

// weigh gives the chunk's last row its weight.
func (p *parser) weigh(c *input.Chunk, column int) error {
	weight, err := p.decimal.Value(p.fields[column])
	if err == nil {
		err = c.Weigh(weight, max(1, len(p.Values)))
	}
	if err != nil {
		return fault.Errorf("%w (column %d, which is {Options.Weight})", err, column+1)
	}
	return nil
}

func (p *parser) explainValue(err error, column, emptyLabels int) error {
	switch {
	case emptyLabels == len(p.modes):
		return fmt.Errorf("%w, and the row has no labels; if it gives units, remove it", err)
	case p.Variables != nil:
		return fmt.Errorf("%w (column %d)", err, column+1)
	}
	return fault.Errorf("%w (column %d; {Options.Modes} and {Options.Value} choose the columns)", err, column+1)
}

// isTotal recognizes a row that has a word for a total and otherwise only numbers, or only values.
func (p *parser) isTotal() bool {
	named, others := false, false
	for column, field := range p.fields[:p.Width] {
		switch {
		case len(field) == 0:
		case columns.IsTotal(string(field)):
			named = true
		case slices.Contains(p.Values, column), slices.Contains(p.Weight, column):
		case !text.IsNumber(field):
			return false
		default:
			others = true
		}
	}
	return named || !others
}
