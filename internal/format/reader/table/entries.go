package table

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/text"
)

const blockBytes = 4 << 20

// Splits divides a file between rows.
func (l *Layout) Splits(ctx context.Context, source text.Source, splitBytes int64) ([]input.Split, error) {
	return source.RecordSplits(ctx, splitBytes, (&scanner{delimiter: l.Delimiter}).lastRowEnd)
}

// Read emits the rows of a split.
func (l *Layout) Read(ctx context.Context, source text.Source, d *input.Description, split input.Split,
	lim input.Limits, emit func(*input.Chunk) error,
) error {
	bounds := text.NewBounds(d, lim)
	newParser := func() text.ParseFunc {
		p := &parser{Layout: l, scanner: scanner{delimiter: l.Delimiter}, decimal: source.Decimal, bounds: bounds}
		p.encoding = cmp.Or(source.Encoding, "UTF-8")
		if d.Labelled {
			for range l.Modes {
				p.labels = append(p.labels, newDictionary(source.Valid))
			}
		}
		return p.block
	}
	format := text.Parser{BlockBytes: blockBytes, Cut: (&scanner{delimiter: l.Delimiter}).lastRowEnd, New: newParser}
	return source.Read(ctx, split, lim.Threads, format, emit)
}

type parser struct {
	*Layout
	scanner
	decimal  text.Decimal
	encoding string
	bounds   *text.Bounds
	labels   []*dictionary // nil if the modes hold indices
}

func (p *parser) block(block []byte, lines int) (*input.Chunk, *text.Problem) {
	c := text.NewChunk(len(p.Modes), min(lines, len(block)/len(p.Modes)+1))
	n := 0
	for at := 0; at < len(block); {
		next, err := p.row(block, at)
		if err == nil && p.holdsData() {
			err = p.entry(c, n)
			n++
		}
		if err != nil {
			return nil, &text.Problem{At: at, Err: err}
		}
		at = next
	}
	for _, labels := range p.labels {
		c.Labels = append(c.Labels, labels.take())
	}
	return text.Truncate(c, n), nil
}

// holdsData is false for a blank row. It is also false for a repeated header and an end-of-file
// mark, which are left in files that were concatenated.
func (p *parser) holdsData() bool {
	fields := p.fields[:filled(p.fields)]
	if len(fields) == 0 {
		return false
	}
	fields[0] = bytes.TrimPrefix(fields[0], []byte(text.ByteOrderMark))
	if len(fields) == 1 && (len(fields[0]) == 0 || string(fields[0]) == "\x1a") {
		return false
	}
	return !slices.EqualFunc(fields, p.Header, func(field []byte, name string) bool { return string(field) == name })
}

func (p *parser) entry(c *input.Chunk, n int) (err error) {
	if len(p.fields) != p.Width && (len(p.fields) < p.Width || filled(p.fields) > p.Width) {
		return fmt.Errorf("the row has %d fields where the table has %d; a field with %q in it needs quotes (see also Options.Delimiter, Options.HeaderRow)",
			len(p.fields), p.Width, p.Delimiter)
	}
	empty := 0
	for m, column := range p.Modes {
		field := p.fields[column]
		if len(field) == 0 {
			empty++
		}
		valid := true
		if p.labels != nil {
			c.Index[m][n], valid = p.labels[m].number(field)
		} else {
			c.Index[m][n], err = p.bounds.Index(field, m, p.decimal)
			if err != nil {
				return err
			}
		}
		if !valid {
			return fmt.Errorf("the label %.40q is not %s; give the file's Options.Encoding, such as windows-1252", field, p.encoding)
		}
	}
	c.Values[n] = 1
	if p.Value >= 0 {
		c.Values[n], err = p.decimal.Value(p.fields[p.Value])
	}
	switch {
	case err != nil && empty == len(p.Modes):
		return fmt.Errorf("%w, and the row has no labels; if it gives units, remove it", err)
	case err != nil:
		return fmt.Errorf("%w (column %d; Options.Modes and Options.Value choose the columns)", err, p.Value+1)
	case empty > 0 && p.isTotal():
		return errors.New("this looks like a row of totals, which would count the data twice; remove it")
	}
	return nil
}

var totalWords = []string{
	"total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt", "gesamtergebnis", "totale", "totaal", "合计", "合計",
}

// isTotal recognizes a row that has a word for a total and otherwise only numbers, or only a value.
func (p *parser) isTotal() bool {
	named, others := false, false
	for column, field := range p.fields {
		switch {
		case len(field) == 0 || column == p.Value:
		case slices.Contains(totalWords, strings.ToLower(strings.TrimSuffix(string(field), ":"))):
			named = true
		case !text.IsNumber(field):
			return false
		default:
			others = true
		}
	}
	return named || !others
}
