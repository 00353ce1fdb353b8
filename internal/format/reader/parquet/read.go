package parquet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	pq "github.com/parquet-go/parquet-go"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/columns"
	"github.com/meshntf/meshntf/internal/format/reader/packed"
	"github.com/meshntf/meshntf/internal/format/reader/text"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/sys/parallel"
)

// Read emits the rows of a split in order.
func Read(ctx context.Context, d *input.Description, s input.Split, lim input.Limits, emit func(*input.Chunk) error) error {
	file := d.Files[s.File]
	r := rowReader{description: d, source: &packed.Source{Path: file.Path, Size: file.Size}, limits: lim, emit: emit}
	if err := file.Decode(&r.choice); err != nil {
		return err
	}
	return withTable(ctx, r.source, func(t *table) error {
		r.table = t
		for g, group := range t.Metadata().RowGroups {
			if int64(g) >= s.Start && int64(g) < s.End && group.NumRows > 0 {
				if err := r.readGroup(ctx, g); err != nil {
					return err
				}
			}
			r.rowsBefore += group.NumRows
		}
		return nil
	})
}

type rowReader struct {
	*table
	source      *packed.Source
	choice      *columns.Choice
	limits      input.Limits
	description *input.Description
	emit        func(*input.Chunk) error
	rowsBefore  int64
	// The rest belongs to the current row group. There is a cursor for each mode, which is nil for a constant, then one for each value and the weight.
	spellers []speller
	numbers  []numberFunc
	cursors  []*cursor
}

func (r *rowReader) readGroup(ctx context.Context, g int) error {
	defer r.closeGroup()
	if err := guard(func() error { return r.openGroup(g) }); err != nil {
		return r.source.Blame(err)
	}
	rows := r.Metadata().RowGroups[g].NumRows
	stored := r.storedBytes(g, r.choice)
	step := int64(max(1, packed.ChunkValues/max(1, len(r.numbers))))
	for first := int64(0); first < rows; first += step {
		if err := ctx.Err(); err != nil {
			return err
		}
		end := min(first+step, rows)
		chunk, err := r.next(first, int(end-first), end == rows)
		if err == nil && !r.description.Labelled {
			err = r.labelsToIndices(chunk, first)
		}
		if err != nil {
			return r.source.Blame(err)
		}
		chunk.Bytes = packed.Share(stored, first, end, rows)
		if err := r.emit(chunk); err != nil {
			return err
		}
	}
	return nil
}

func (r *rowReader) openGroup(g int) (err error) {
	r.spellers, r.numbers, err = r.decoders(r.choice)
	if err != nil {
		return err
	}
	for _, position := range slices.Concat(r.choice.Modes, r.choice.Values, r.choice.Weight) {
		var c *cursor
		if position < len(r.columns) {
			c, err = r.openColumn(g, position)
		}
		if err != nil {
			return err
		}
		r.cursors = append(r.cursors, c)
	}
	return nil
}

func (t *table) openColumn(g, position int) (*cursor, error) {
	group := &t.Metadata().RowGroups[g]
	leaf := t.columns[position].Index()
	checked, err := newPageChecker(t.stored, t.Size(), &group.Columns[leaf].MetaData, group.NumRows)
	if err != nil {
		return nil, err
	}
	chunk := t.RowGroups()[g].ColumnChunks()[leaf].(*pq.FileColumnChunk)
	return &cursor{name: t.header[position], pages: chunk.PagesFrom(checked)}, nil
}

func (r *rowReader) closeGroup() {
	for _, c := range r.cursors {
		if c != nil {
			_ = c.pages.Close() // only returns buffers
		}
	}
	r.cursors = nil
}

// next decodes n rows, with the columns in parallel.
func (r *rowReader) next(first int64, n int, last bool) (*input.Chunk, error) {
	order := len(r.spellers)
	perRow := max(1, len(r.choice.Values))
	chunk := &input.Chunk{Index: make([][]uint32, order), Labels: make([][]string, order), Values: slices.Repeat([]float64{1}, n*perRow)}
	weights := make([]float64, n*len(r.choice.Weight))
	failures := make([]error, len(r.cursors))
	parallel.For(r.limits.Threads, len(r.cursors), func(_, i int) {
		c := r.cursors[i]
		failures[i] = guard(func() (err error) {
			switch {
			case i < order:
				err = r.readMode(chunk, i, n)
			case i < order+len(r.choice.Values):
				err = c.numbers(chunk.Values[i-order:], n, perRow, r.numbers[i-order])
			default:
				err = c.numbers(weights, n, 1, r.numbers[i-order])
			}
			if err == nil && last && c != nil {
				err = c.finish()
			}
			return err
		})
		if failures[i] != nil && c != nil {
			failures[i] = fmt.Errorf("column %q: %w", c.name, failures[i])
		}
	})
	if err := cmp.Or(failures...); err != nil {
		return nil, err
	}
	i := slices.IndexFunc(chunk.Values, func(v float64) bool { return math.IsInf(v, 0) })
	if i >= 0 {
		return nil, fmt.Errorf("row %d: %s is %v; values must be finite, or null for a missing cell",
			r.rowsBefore+first+int64(i/perRow)+1, r.cursors[order+i%perRow].name, chunk.Values[i])
	}
	for row, weight := range weights {
		if err := chunk.Weigh(weight, perRow); err != nil {
			return nil, fault.Errorf("row %d: %w (column %q, which is {Options.Weight})", r.rowsBefore+first+int64(row)+1, err, r.header[r.choice.Weight[0]])
		}
	}
	r.choice.Melt(chunk)
	return chunk, nil
}

func (r *rowReader) readMode(chunk *input.Chunk, mode, n int) (err error) {
	if r.cursors[mode] == nil {
		chunk.Index[mode] = make([]uint32, n)
		chunk.Labels[mode] = []string{r.choice.Constants[r.choice.Modes[mode]-len(r.columns)]}
	} else {
		chunk.Index[mode], chunk.Labels[mode], err = r.cursors[mode].labels(n, r.spellers[mode])
	}
	if err != nil || r.choice.Bins[mode] == nil {
		return err
	}
	binner, err := r.choice.Bins[mode].Binner(text.Point)
	if err != nil {
		return err
	}
	err = chunk.Renumber(mode, func(label string) (uint32, error) { return binner.Number([]byte(label)) })
	chunk.Labels[mode] = binner.Take()
	return err
}

// cursor walks the values of one column of a row group.
type cursor struct {
	name   string
	pages  *pq.FilePages
	page   pq.Page
	values pq.ValueReader
	batch  [512]pq.Value
}

// take returns from one to n values, which are valid until the next call.
func (c *cursor) take(n int) ([]pq.Value, error) {
	for {
		if c.values != nil {
			got, err := c.values.ReadValues(c.batch[:min(n, len(c.batch))])
			if err != nil && !errors.Is(err, io.EOF) {
				return nil, err
			}
			if got > 0 {
				return c.batch[:got], nil
			}
			pq.Release(c.page)
			c.values = nil
		}
		var err error
		c.page, err = c.pages.ReadPage()
		if err != nil {
			return nil, err
		}
		c.values = c.page.Values()
	}
}

func (c *cursor) finish() error {
	_, err := c.take(1)
	switch {
	case err == nil:
		return errRowCount
	case errors.Is(err, io.EOF):
		return nil
	}
	return err
}

// numbers reads n values into every stride-th element of dst.
func (c *cursor) numbers(dst []float64, n, stride int, number numberFunc) error {
	for at := 0; n > 0; {
		values, err := c.take(n)
		if err != nil {
			return err
		}
		for _, v := range values {
			if v.IsNull() {
				dst[at] = math.NaN()
			} else {
				dst[at] = number(v)
			}
			at += stride
		}
		n -= len(values)
	}
	return nil
}

func (c *cursor) labels(n int, spell speller) (index []uint32, labels []string, err error) {
	d := dictionary{spell: spell, byBytes: map[string]uint32{}, byBits: map[uint64]uint32{}}
	index = make([]uint32, 0, n)
	for len(index) < n {
		values, err := c.take(n - len(index))
		if err != nil {
			return nil, nil, err
		}
		for _, v := range values {
			index = append(index, d.id(v))
		}
	}
	return index, d.Labels, nil
}

// dictionary numbers the distinct labels of a chunk, and spells each stored value once.
type dictionary struct {
	spell speller
	input.Numbering
	byBytes map[string]uint32
	byBits  map[uint64]uint32
}

func (d *dictionary) id(v pq.Value) uint32 {
	if v.IsNull() {
		return d.Number("")
	}
	switch v.Kind() {
	case pq.ByteArray, pq.FixedLenByteArray, pq.Int96:
		id, ok := d.byBytes[string(v.ByteArray())]
		if !ok {
			id = d.Number(d.spell(v))
			d.byBytes[string(v.ByteArray())] = id
		}
		return id
	default:
		id, ok := d.byBits[v.Uint64()]
		if !ok {
			id = d.Number(d.spell(v))
			d.byBits[v.Uint64()] = id
		}
		return id
	}
}

// labelsToIndices replaces each label of a chunk by the index that it spells.
func (r *rowReader) labelsToIndices(chunk *input.Chunk, first int64) error {
	d := r.description
	limit := float64(r.limits.Highest())
	bounds := text.NewBounds(d, input.Limits{})
	for mode, labels := range chunk.Labels {
		lowest, highest := float64(bounds.Lowest), float64(bounds.Highest[mode])
		err := chunk.Renumber(mode, func(label string) (uint32, error) {
			index, err := strconv.ParseFloat(label, 64)
			if err == nil && index >= lowest && index <= min(highest, limit) && index == math.Trunc(index) {
				return uint32(index), nil
			}
			where := fmt.Sprintf("%s: row %d", r.source.Path, r.rowsBefore+first+int64(slices.Index(chunk.Index[mode], uint32(slices.Index(labels, label))))+1)
			if index > limit {
				return 0, fault.Invalidf("%w", &input.IndexError{Where: where, Mode: mode, Index: index})
			}
			return 0, fault.Invalidf("%s: %s is %.40q, not an index from %.0f to %.0f; for labels, leave out {Options.IndexBase} and {Options.Shape}",
				where, d.ModeNames[mode], label, lowest, highest)
		})
		if err != nil {
			return err
		}
	}
	chunk.Labels = nil
	return nil
}
