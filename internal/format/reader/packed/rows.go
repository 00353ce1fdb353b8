package packed

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/meshntf/meshntf/internal/tensor/mesh"
)

var errPointers = errors.New("the pointers of the sparse array do not rise from 0 to its number of entries; the file is damaged")

// rowWalker turns compressed rows into coordinates.
type rowWalker struct {
	*Layout
	pointers        *cursor
	columnModes     []int
	rows, columns   int64
	buffer, pending []float64
	// row is the current row, and end is the number of entries up to its end.
	row int64
	end float64
}

func openRows(ctx context.Context, src *Source, l *Layout) (*rowWalker, error) {
	w := &rowWalker{Layout: l, row: -2} // the first pointer, 0, is read as the end of a row -1
	var rowShape, columnShape []int
	for mode, length := range l.Shape {
		if slices.Contains(l.Rows.Modes, mode) {
			rowShape = append(rowShape, length)
		} else {
			w.columnModes = append(w.columnModes, mode)
			columnShape = append(columnShape, length)
		}
	}
	w.rows, w.columns = Cells(rowShape), Cells(columnShape)
	// Above 2⁵³ a float64 no longer holds every column number.
	if len(rowShape) != len(l.Rows.Modes) || w.rows < 0 || w.columns < 0 || w.columns > 1<<53 {
		return nil, errors.New("its compressed axes cannot be read; save the array in COO form")
	}
	err := l.Rows.Pointers.Holds(w.rows + 1)
	if err != nil {
		return nil, err
	}
	w.buffer = make([]float64, min(w.rows+1, ChunkValues))
	w.pointers, err = src.openStrip(ctx, l.Rows.Pointers, 0, w.rows+1)
	if err != nil {
		return nil, err
	}
	return w, nil
}

func (w *rowWalker) nextRow() error {
	if len(w.pending) == 0 {
		w.pending = w.buffer[:min(int64(len(w.buffer)), w.rows-1-w.row)]
		if len(w.pending) == 0 {
			return errPointers
		}
		if err := w.pointers.read([][]float64{w.pending}); err != nil {
			return err
		}
	}
	end := w.pending[0]
	w.row++
	if end < w.end || end != math.Trunc(end) || end > float64(w.Count) || w.row < 0 && end != 0 {
		return errPointers
	}
	w.pending = w.pending[1:]
	w.end = end
	return nil
}

// expand replaces the column numbers in indices[0] by an index for each mode.
func (w *rowWalker) expand(first int64, indices [][]float64) error {
	for i, column := range indices[0] {
		entry := first + int64(i)
		for float64(entry) >= w.end {
			if err := w.nextRow(); err != nil {
				return err
			}
		}
		if column < 0 || column >= float64(w.columns) || column != math.Trunc(column) {
			return fmt.Errorf("entry %d: index %v is outside the shape %s", entry+1, column, mesh.Format(w.Shape))
		}
		w.unravel(indices, i, w.row, w.Rows.Modes)
		w.unravel(indices, i, int64(column), w.columnModes)
	}
	return nil
}

func (w *rowWalker) unravel(indices [][]float64, i int, position int64, modes []int) {
	for _, mode := range slices.Backward(modes) {
		length := int64(w.Shape[mode])
		indices[mode][i] = float64(int64(w.Base) + position%length)
		position /= length
	}
}

func (w *rowWalker) finish() error {
	for w.row < w.rows-1 {
		if err := w.nextRow(); err != nil {
			return err
		}
	}
	return w.pointers.finish()
}
