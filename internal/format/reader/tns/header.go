// Package tns reads tensors written as numbers between white space: FROSTT, ParTI, Matrix Market, and the
// text forms of Tensor Toolbox, pyttb and GenTen.
package tns

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/text"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/tensorio/options"
)

// Values of Options.Format that say how a matrix with one value a line is ordered.
const (
	MatrixRows    = "matrix-rows"
	MatrixColumns = "matrix-columns"
)

const (
	sampleLines = 1000
	titleLines  = 20
)

// Layout is what reading the entries needs of the header.
type Layout struct {
	Count   int64   // declared entries, or -1
	NoValue bool    `json:",omitempty"` // whatever follows the indices is ignored
	Mirror  float64 `json:",omitempty"` // an entry off the diagonal also stands for its mirror image, times this
	Packed  bool    `json:",omitempty"` // the values of the lower triangle come without indices
}

// line is a line of the head that is neither blank nor a comment.
type line struct {
	at     int
	fields [][]byte
}

func sample(h *text.Head, skip int) []line {
	var lines []line
	at := int(h.Start)
	for raw := range bytes.Lines(h.Data[at:]) {
		skip--
		if skip < 0 {
			fields := splitFields(nil, raw)
			if len(fields) > 0 {
				lines = append(lines, line{at, fields})
			}
		}
		at += len(raw)
		if len(lines) == sampleLines {
			break
		}
	}
	return lines
}

func (l line) numbers() int { return text.CountNumbers(l.fields) }

func (l line) keyword() string {
	word := strings.ToLower(string(l.fields[0]))
	known := []string{"tensor", "sptensor", "matrix", "facmatrix", "ktensor", "ttensor", "sumtensor", "symtensor", "symktensor", "tenmat", "sptenmat"}
	if slices.Contains(known, word) && (len(l.fields) == 1 || bytes.HasPrefix(l.fields[1], []byte("indices-"))) {
		return word
	}
	return ""
}

// Detect reports whether the file starts as one of these formats does. With titled, a title may come first.
func Detect(h *text.Head, titled bool) bool {
	if _, isMarket := marketBanner(h); isMarket {
		return true
	}
	for i, l := range sample(h, 0) {
		_, err := strconv.ParseUint(string(l.fields[0]), 10, 64)
		if l.keyword() != "" || l.numbers() >= max(len(l.fields)-1, 2) || err == nil && len(l.fields) == 1 {
			return true
		}
		if !titled || i == titleLines {
			break
		}
	}
	return false
}

// OnlyComments reports whether the file has only comments and blank lines.
func OnlyComments(h *text.Head) bool { return h.Complete && len(sample(h, 0)) == 0 }

// header is the state of parsing a file's header.
type header struct {
	*text.Head
	lines  []line // not yet consumed
	d      *input.Description
	layout Layout
	err    error // the first; what is parsed after it means nothing
}

// Describe parses the header. A cellOrder above 0 asks for lines of so many indices, with or without a value.
func Describe(h *text.Head, opts options.Options, cellOrder int) (*input.Description, *Layout, error) {
	p := &header{
		Head:   h,
		lines:  sample(h, opts.HeaderRow),
		d:      &input.Description{Format: "FROSTT text", Base: input.BaseUnknown},
		layout: Layout{Count: -1, NoValue: cellOrder > 0},
	}
	p.skipTitle()
	if len(p.lines) == 0 {
		return nil, nil, fault.Invalidf("%s has no entries, or none in its first MiB", h.Path)
	}
	p.parse(opts, cellOrder)
	if p.err != nil {
		return nil, nil, p.err
	}
	h.Start = int64(len(h.Data))
	if len(p.lines) > 0 {
		h.Start = int64(p.lines[0].at)
	}
	for _, l := range p.lines {
		for _, field := range l.fields {
			h.Decimal = h.Decimal.Learn(field)
		}
	}
	return p.d, &p.layout, nil
}

// skipTitle drops lines of words above the first line of numbers. It keeps them if one could be a
// damaged entry, so that it is reported.
func (p *header) skipTitle() {
	first := slices.IndexFunc(p.lines, func(l line) bool {
		return l.keyword() != "" || text.IsNumber(l.fields[0]) && 2*l.numbers() >= len(l.fields)
	})
	if first <= 0 || first > titleLines {
		return
	}
	for _, l := range p.lines[:first] {
		n := l.numbers()
		if 2*n > len(l.fields) || n > 0 && len(l.fields) == len(p.lines[first].fields) {
			return
		}
	}
	p.lines = p.lines[first:]
	p.d.Notes = append(p.d.Notes, fmt.Sprintf("the text above line %d is taken as a title", p.Line(p.lines[0].at)))
}

func (p *header) parse(opts options.Options, cellOrder int) {
	banner, isMarket := marketBanner(p.Head)
	first := p.lines[0]
	word := first.keyword()
	switch {
	case isMarket:
		p.market(banner)
	case word == "sptensor":
		p.sparse()
	case word == "tensor" || word == "matrix" || word == "facmatrix":
		p.dense(word != "tensor", opts.Format)
	case word != "":
		p.failf(first.at, "this is a %s, not a tensor's entries; export a tensor or an sptensor", word)
	case !text.IsNumber(first.fields[0]):
		p.failf(first.at, "%.40q is not an index; if this line is a title give {Options.HeaderRow} %d, and for a table {Options.Delimiter}",
			first.fields[0], p.Line(first.at))
	case p.hasSizes(cellOrder):
		p.d.Format = "ParTI text"
		p.shape(len(first.fields))
	default:
		p.setOrder(first.at, int64(cmp.Or(cellOrder, len(first.fields)-1)))
	}
}

func (p *header) failf(at int, format string, args ...any) {
	p.err = cmp.Or(p.err, p.Invalidf(at, format, args...))
}

// hasSizes recognizes a first line with the order, and perhaps the count, above a line of sizes.
func (p *header) hasSizes(cellOrder int) bool {
	first := p.lines[0].fields
	if len(first) != 2 || cellOrder == 2 {
		return len(first) == 1
	}
	return len(p.lines) > 2 && string(first[0]) == strconv.Itoa(len(p.lines[1].fields)) &&
		len(p.lines[2].fields) == len(p.lines[1].fields)+1
}

func (p *header) setOrder(at int, order int64) {
	if order < input.MinOrder || order > input.MaxOrder {
		p.failf(at, "this line makes the order %d; a tensor has %d to %d modes", order, input.MinOrder, input.MaxOrder)
		return
	}
	p.d.Order = int(order)
}

// integers consumes a line of n whole numbers, and returns its position too.
func (p *header) integers(n int, what string) (values []int64, at int) {
	values = make([]int64, n)
	if len(p.lines) == 0 {
		p.failf(len(p.Data), "the file ends before %s", what)
		return values, 0
	}
	l := p.lines[0]
	p.lines = p.lines[1:]
	for i, field := range l.fields {
		value, err := strconv.ParseInt(string(field), 10, 64)
		if err != nil || value < 0 || len(l.fields) != n {
			p.failf(l.at, "expected %s, found %.60q", what, bytes.Join(l.fields, []byte(" ")))
			break
		}
		values[i] = value
	}
	return values, l.at
}

// shape consumes the line of the order and that of the sizes. If orderFields is 2, the first also has the count of entries.
func (p *header) shape(orderFields int) {
	order, at := p.integers(orderFields, "the order")
	p.setOrder(at, order[0])
	if orderFields == 2 {
		p.layout.Count = order[1]
	}
	sizes, at := p.integers(p.d.Order, fmt.Sprintf("%d sizes", p.d.Order))
	for m, size := range sizes {
		if size < 1 || size > input.MaxLength {
			p.failf(at, "mode %d has length %d; it must be 1 to %d", m+1, size, input.MaxLength)
		}
		p.d.Shape = append(p.d.Shape, int(size))
	}
}

func (p *header) sparse() {
	first := p.lines[0]
	p.d.Format = "sptensor text"
	p.lines = p.lines[1:]
	if len(first.fields) > 1 {
		base, known := map[string]int{"indices-start-at-zero": 0, "indices-start-at-one": 1}[string(first.fields[1])]
		if !known {
			p.failf(first.at, "expected indices-start-at-zero or indices-start-at-one, found %.40q", first.fields[1])
		}
		p.d.Base = base
	}
	p.shape(1)
	count, _ := p.integers(1, "the number of entries")
	p.layout.Count = count[0]
}

func (p *header) dense(matrix bool, format string) {
	first := p.lines[0]
	p.d.Format = "dense tensor text"
	p.lines = p.lines[1:]
	p.d.Dense = true
	p.d.FirstFastest = true
	p.d.Base = 1
	p.shape(1)
	cells := 1.0
	p.layout.Count = 1
	for _, size := range p.d.Shape {
		cells *= float64(size)
		p.layout.Count *= int64(size)
	}
	if 2*cells > p.MostBytes() {
		p.failf(first.at, "the header declares %.0f values, and the file is too short to hold them", cells)
	}
	if p.err != nil || !matrix || format == MatrixColumns || slices.Contains(p.d.Shape, 1) {
		return
	}
	if format != MatrixRows && (len(p.lines) == 0 || len(p.lines[0].fields) != p.d.Shape[1]) {
		p.failf(first.at, "pyttb writes such a matrix row by row and MATLAB column by column; give {Options.Format} %s or {Options.Format} %s",
			MatrixRows, MatrixColumns)
	}
	p.d.FirstFastest = false
}
