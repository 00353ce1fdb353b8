package text

import (
	"fmt"
	"math"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// Bounds are the indices, as written, that a read accepts.
type Bounds struct {
	Lowest  uint64
	Highest []uint64 // for each mode

	shape    []int
	fromZero bool
}

// NewBounds allows what fits the declared shape under any base that is still possible.
func NewBounds(d *input.Description, lim input.Limits) *Bounds {
	b := &Bounds{Lowest: uint64(max(d.Base, 0)), Highest: make([]uint64, d.Order), shape: d.Shape, fromZero: d.Base == 0}
	for m := range b.Highest {
		highest := lim.Highest()
		if d.Shape != nil && d.Base == 0 {
			highest = min(highest, int64(d.Shape[m])-1)
		} else if d.Shape != nil {
			highest = min(highest, int64(d.Shape[m]))
		}
		b.Highest[m] = uint64(highest)
	}
	return b
}

// Index reads a whole field as an index of a mode. Tools that keep indices in a matrix of floats
// write 12.0 or 1.2e+01, so those count too.
func (b *Bounds) Index(field []byte, mode int, decimal Decimal) (uint32, error) {
	index, err := decimal.Value(field)
	switch {
	case err != nil || index != math.Floor(index) || index < 0:
		return 0, fmt.Errorf("the index %.40q in mode %d is not a whole number from 0 up", field, mode+1)
	case index < float64(b.Lowest):
		return 0, fault.Errorf("index 0 in mode %d, but indices count from 1 here; see {Options.IndexBase}", mode+1)
	case index <= float64(b.Highest[mode]):
		return uint32(index), nil
	case b.shape != nil && index > float64(b.shape[mode]):
		return 0, fmt.Errorf("index %.0f in mode %d is outside the declared length %d", index, mode+1, b.shape[mode])
	case b.shape != nil && index == float64(b.shape[mode]) && b.fromZero:
		return 0, fault.Errorf("index %.0f in mode %d is outside the declared length %d, counting from 0; see {Options.IndexBase}",
			index, mode+1, b.shape[mode])
	}
	return 0, &input.IndexError{Mode: mode, Index: index}
}

// NewChunk returns a sparse chunk of the given length.
func NewChunk(order, entries int) *input.Chunk {
	c := &input.Chunk{Index: make([][]uint32, order), Values: make([]float64, entries)}
	for m := range c.Index {
		c.Index[m] = make([]uint32, entries)
	}
	return c
}

// Truncate keeps the first entries of a chunk.
func Truncate(c *input.Chunk, entries int) *input.Chunk {
	c.Values = fit(c.Values[:entries])
	for m := range c.Index {
		c.Index[m] = fit(c.Index[m][:entries])
	}
	return c
}

// fit frees spare capacity, if there is enough of it to be worth a copy.
func fit[T any](s []T) []T {
	if cap(s)-len(s) <= len(s)/16 {
		return s
	}
	return append(make([]T, 0, len(s)), s...)
}
