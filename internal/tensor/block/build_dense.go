package block

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/sys/bulk"
)

// DenseBuilder fills a block from a dense array of which it is a part.
type DenseBuilder struct {
	t             *tiles
	whole, origin []int
	fastest       []int    // the array's modes from the fastest-varying
	step          [][2]int // for each mode, how many rows and columns of the tiles one index moves
}

// NewDenseBuilder starts the block of this shape whose first cell is at origin in an array of shape whole.
func NewDenseBuilder(whole, origin, shape []int, firstFastest bool) *DenseBuilder {
	d := &DenseBuilder{t: newTiles(shape), whole: whole, origin: origin, step: make([][2]int, len(shape))}
	d.t.data = bulk.Unset[float64](d.t.cells())
	for mode := range shape {
		d.fastest = append(d.fastest, mode)
	}
	if !firstFastest {
		slices.Reverse(d.fastest)
	}
	for s, side := range d.t.sides {
		for k, mode := range side.modes {
			d.step[mode][s] = int(span(shape, side.modes[k+1:]))
		}
	}
	return d
}

// Set takes consecutive values of the array, starting at position first, and keeps those inside the block.
// Calls for distinct cells may run at once.
func (d *DenseBuilder) Set(first int64, values []float64) {
	index := make([]int, len(d.whole))
	for _, mode := range d.fastest {
		index[mode] = int(first % int64(d.whole[mode]))
		first /= int64(d.whole[mode])
	}
	inner := d.fastest[0]
	for len(values) > 0 {
		n := min(len(values), d.whole[inner]-index[inner])
		d.setRun(index, values[:n])
		values = values[n:]
		index[inner] = 0
		for _, mode := range d.fastest[1:] {
			index[mode]++
			if index[mode] < d.whole[mode] {
				break
			}
			index[mode] = 0
		}
	}
}

// setRun places values that start at index and run along the fastest mode.
func (d *DenseBuilder) setRun(index []int, values []float64) {
	var row, col int
	for _, mode := range d.fastest[1:] {
		i := index[mode] - d.origin[mode]
		if i < 0 || i >= d.t.shape[mode] {
			return
		}
		row += i * d.step[mode][0]
		col += i * d.step[mode][1]
	}
	inner := d.fastest[0]
	start := index[inner] - d.origin[inner]
	step := d.step[inner]
	end := min(start+len(values), d.t.shape[inner])
	for i := max(start, 0); i < end; {
		at, adjacent := d.t.locate(row+i*step[0], col+i*step[1])
		if step != [2]int{0, 1} {
			adjacent = 1
		}
		i += copy(d.t.data[at:at+adjacent], values[i-start:end-start])
	}
}

// Build returns the block once all its cells are set. NaN cells are missing.
func (d *DenseBuilder) Build(threads int) *Block { return fromTiles(d.t, threads) }

// FromDense builds a block from all its values, the last index varying fastest.
func FromDense(shape []int, values []float64, opts Options) *Block {
	d := NewDenseBuilder(shape, make([]int, len(shape)), shape, false)
	inLanes(len(values), opts.Threads, func(lo, hi int) {
		d.Set(int64(lo), values[lo:hi])
	})
	return d.Build(opts.Threads)
}

// fromTiles moves NaN cells into a mask, and changes to a sparse layout if most cells are then zero.
func fromTiles(t *tiles, threads int) *Block {
	b := &Block{Shape: t.shape, values: t}
	sums := t.squares(threads)
	if math.IsNaN(sums.Squares) {
		b.Missing = float64(floats.Count(math.IsNaN, t.data))
	}
	b.Observed = float64(t.cells()) - b.Missing
	if b.Missing > 0 {
		b.mask = maskOfTiles(t, int(min(b.Missing, b.Observed)), b.Observed < b.Missing, threads)
		for i, x := range t.data {
			if math.IsNaN(x) {
				t.data[i] = 0
			}
		}
		sums = t.squares(threads)
	}
	b.Energy = sums.Squares
	b.Nonzeros = int64(t.cells()) - int64(sums.Zeros)
	b.isKnownNonNegative = sums.Negatives == 0
	if IsDense(b.Nonzeros, t.shape) {
		b.takesSquares.Do(func() { b.squareSums = sums })
	} else {
		b.values = FromEntries(t.shape, collect(t.each), Options{Threads: threads}).values
	}
	return b
}
