package diagnose

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// maxCoreValues bounds a core at 8 MB, since one is held for every block of the tensor.
const maxCoreValues = 1 << 20

// CoreFits reports whether the rank^order values of a Core are few enough to compute.
func CoreFits(rank, order int) bool {
	return math.Pow(float64(rank), float64(order)) <= maxCoreValues
}

// Core multiplies a tensor, entry by entry, by the transposed factor in every mode.
// Entries may come in any order. Sorted, they cost O(F) each.
type Core struct {
	factors []*mat.Dense
	order   []int
	rank    int
	// sums[l] is the projection, in the modes order[l:], of the latest run of entries
	// whose indices in the modes order[:l] are prefix[:l].
	sums   [][]float64
	prefix []uint32
	open   bool // whether there is such a run
}

// NewCore returns an empty Core for one block of the tensor, given its rows of each factor.
// order lists the modes from the slowest- to the fastest-varying among the entries to come.
// It affects only the speed.
func NewCore(factors []*mat.Dense, order []int) *Core {
	c := &Core{factors: factors, order: order, sums: make([][]float64, len(order)), prefix: make([]uint32, len(order)-1)}
	_, c.rank = factors[0].Dims()
	size := 1
	for level := len(order) - 1; level >= 0; level-- {
		size *= c.rank
		c.sums[level] = make([]float64, size)
	}
	return c
}

// Add adds one entry. index has, for each mode, a row of that mode's block.
func (c *Core) Add(index []uint32, value float64) {
	last := len(c.prefix)
	same := 0
	for c.open && same < last && index[c.order[same]] == c.prefix[same] {
		same++
	}
	if same < last {
		c.flush(same)
		for level := same; level < last; level++ {
			c.prefix[level] = index[c.order[level]]
		}
		c.open = true
	}
	mode := c.order[last]
	floats.AddScaled(c.sums[last], value, c.factors[mode].RawRowView(int(index[mode])))
}

// flush folds the sums of all deeper levels into that of level top.
func (c *Core) flush(top int) {
	if !c.open {
		return
	}
	for level := len(c.prefix) - 1; level >= top; level-- {
		inner := c.sums[level+1]
		for f, x := range c.factors[c.order[level]].RawRowView(int(c.prefix[level])) {
			if x != 0 {
				floats.AddScaled(c.sums[level][f*len(inner):][:len(inner)], x, inner)
			}
		}
		clear(inner)
	}
}

// Values returns the F^N projected values so far, the last mode varying fastest.
// Those of the blocks of a mesh add up to those of the whole tensor.
func (c *Core) Values() []float64 {
	c.flush(0)
	c.open = false
	strides := make([]int, len(c.order))
	for mode, stride := len(strides)-1, 1; mode >= 0; mode, stride = mode-1, stride*c.rank {
		strides[mode] = stride
	}
	values := make([]float64, len(c.sums[0]))
	for position, value := range c.sums[0] {
		target := 0
		for level := len(c.order) - 1; level >= 0; level-- {
			target += position % c.rank * strides[c.order[level]]
			position /= c.rank
		}
		values[target] = value
	}
	return values
}
