package block

import (
	"math"
	"slices"

	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/sys/parallel"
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
	lanes := lanesFor(len(values))
	parallel.For(opts.Threads, lanes, func(_, lane int) {
		lo, hi := parallel.Span(len(values), lanes, lane)
		d.Set(int64(lo), values[lo:hi])
	})
	return d.Build(opts.Threads)
}

// fromTiles moves NaN cells into a mask, and changes to a sparse layout if most cells are then zero.
func fromTiles(t *tiles, threads int) *Block {
	b := &Block{Shape: t.shape, values: t}
	stats := make([]Stats, lanesFor(t.cells()))
	negative := make([]bool, len(stats))
	parallel.For(threads, len(stats), func(_, lane int) {
		lo, hi := parallel.Span(t.cells(), len(stats), lane)
		stats[lane], negative[lane] = measure(t.data[lo:hi])
	})
	for _, s := range stats {
		b.Add(s)
	}
	b.isKnownNonNegative = !slices.Contains(negative, true)
	if b.Missing > 0 {
		b.mask = maskOfTiles(t, int(min(b.Missing, b.Observed)), b.Observed < b.Missing, threads)
		for i, x := range t.data {
			if math.IsNaN(x) {
				t.data[i] = 0
			}
		}
	}
	if !IsDense(b.Nonzeros, t.shape) {
		b.values = FromEntries(t.shape, collect(t.each), Options{Threads: threads}).values
	}
	return b
}

func measure(values []float64) (stats Stats, hasNegative bool) {
	var bits uint64 // of all the nonzeros, for their signs
	var energy float64
	var missing, zeros int
	for _, x := range values {
		switch {
		case x*x > 0:
			energy += x * x
			bits |= math.Float64bits(x)
		case x == 0:
			zeros++
		case math.IsNaN(x):
			missing++
		default: // its square underflows
			bits |= math.Float64bits(x)
		}
	}
	observed := len(values) - missing
	stats = Stats{Energy: energy, Observed: float64(observed), Missing: float64(missing), Nonzeros: int64(observed - zeros)}
	return stats, math.Signbit(math.Float64frombits(bits))
}
