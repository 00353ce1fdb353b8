package modelfile

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/parquet-go/parquet-go"

	"github.com/meshntf/meshntf/internal/format/reader/packed"
	"github.com/meshntf/meshntf/internal/tensor/tucker"
)

// coreMember takes the place of weightsMember in a Tucker model.
const coreMember = "core"

func (w *writer) core() tucker.Core { return tucker.Core{Shape: w.CoreShape, Values: w.Weights} }

// coreHeader names the columns of the core's table: a component of each mode, and the value.
func (w *writer) coreHeader() (names []string) {
	for n := range w.Modes {
		names = append(names, modeName(n))
	}
	return append(names, "value")
}

func (w *writer) coreCSV(out io.Writer) error {
	var header []byte
	for _, name := range w.coreHeader() {
		header = append(append(header, name...), ',')
	}
	header[len(header)-1] = '\n'
	_, err := out.Write(w.appendCore(header, ','))
	return err
}

// coreTNS writes the core as SPLATT reads a tensor. It lists the zeros too, which give the shape.
func (w *writer) coreTNS(out io.Writer) error {
	_, err := out.Write(w.appendCore(nil, ' '))
	return err
}

// appendCore appends a line for each value, after its components, which count from 1.
func (w *writer) appendCore(text []byte, separator byte) []byte {
	for position := range w.Weights {
		for _, f := range w.core().Index(position) {
			text = append(strconv.AppendInt(text, int64(f+1), 10), separator)
		}
		text = appendLine(text, w.Weights[position:position+1], separator)
	}
	return text
}

func (w *writer) coreParquet(out io.Writer) error {
	table := newTable(out, w.coreHeader(), slices.Repeat([]parquet.Node{parquet.Int(64)}, len(w.Modes))...)
	var row parquet.Row
	for position, value := range w.Weights {
		row = row[:0]
		for mode, f := range w.core().Index(position) {
			row = append(row, parquet.Int64Value(int64(f+1)).Level(0, 0, mode))
		}
		row = append(row, parquet.DoubleValue(value).Level(0, 0, len(row)))
		if _, err := table.WriteRows([]parquet.Row{row}); err != nil {
			return err
		}
	}
	return table.Close()
}

func (r *archiveReader) readCore(ctx context.Context) error {
	array := r.Get(coreMember)
	if len(array.Shape) < 2 || slices.Min(array.Shape) < 1 {
		return fmt.Errorf("core has the shape %s, not one with a size of at least 1 for each mode", packed.FormatShape(array.Shape))
	}
	values, err := r.finite(ctx, coreMember)
	if err != nil {
		return err
	}
	r.model.CoreShape = array.Shape
	r.model.Weights = values
	if array.Fortran {
		r.model.Weights = fromFortran(array.Shape, values)
	}
	return nil
}

// fromFortran returns values whose first index varies fastest with the last doing so.
func fromFortran(shape []int, values []float64) []float64 {
	core := tucker.Zeros(shape)
	for position := range core.Values {
		from := 0
		for mode, i := range slices.Backward(core.Index(position)) {
			from = from*shape[mode] + i
		}
		core.Values[position] = values[from]
	}
	return core.Values
}
