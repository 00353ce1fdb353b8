package modelfile

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/meshntf/meshntf/internal/tensor/tucker"
)

// table returns the weights as an array, and the names of the columns that list it: a component of each axis, and the value.
func (w *writer) table() (values tucker.Core, header []string) {
	if w.CoreShape == nil {
		return tucker.Core{Shape: []int{len(w.Weights)}, Values: w.Weights}, []string{"component", "weight"}
	}
	for n := range w.Modes {
		header = append(header, modeName(n))
	}
	return tucker.Core{Shape: w.CoreShape, Values: w.Weights}, append(header, "value")
}

func (w *writer) weightsCSV(out io.Writer) error {
	_, header := w.table()
	fmt.Fprintln(out, strings.Join(header, ","))
	return w.listWeights(out, ',')
}

// coreTNS writes the core as SPLATT reads a tensor. It lists the zeros too, which give the shape.
func (w *writer) coreTNS(out io.Writer) error { return w.listWeights(out, ' ') }

// listWeights writes a line for each, after its components, which count from 1.
func (w *writer) listWeights(out io.Writer, separator byte) error {
	weights, _ := w.table()
	var text []byte
	for position := range w.Weights {
		for _, f := range weights.Index(position) {
			text = append(strconv.AppendInt(text, int64(f+1), 10), separator)
		}
		text = appendLine(text, w.Weights[position:position+1], separator)
	}
	_, err := out.Write(text)
	return err
}

func (w *writer) weightsParquet(out io.Writer) error {
	weights, header := w.table()
	table := newTable(out, header, slices.Repeat([]parquet.Node{parquet.Int(64)}, len(weights.Shape))...)
	var row parquet.Row
	for position, value := range w.Weights {
		row = row[:0]
		for mode, f := range weights.Index(position) {
			row = append(row, parquet.Int64Value(int64(f+1)).Level(0, 0, mode))
		}
		row = append(row, parquet.DoubleValue(value).Level(0, 0, len(row)))
		if _, err := table.WriteRows([]parquet.Row{row}); err != nil {
			return err
		}
	}
	return table.Close()
}
