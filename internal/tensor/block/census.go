package block

import "math"

// mostLinks bounds the links of a pair of modes, and its rows. A larger pair is left out of a census.
const mostLinks = 1 << 19

// Census says where a tensor was observed, and how much that counts. Blocks are added to it one at a time.
type Census struct {
	Shape []int
	// Pairs is empty unless many cells are missing.
	Pairs []Pair
	// Weighted has, for each mode and row, that slice's share of the weighted sum of squares. It is nil without weights.
	Weighted [][]float64

	weightedEnergy float64
}

// Pair has the links between the rows of two modes. Two rows may have several.
type Pair struct {
	Modes [2]int
	Links []Link
}

// Link counts observed cells that a row of each of two modes have in common.
type Link struct {
	Rows  [2]uint32
	Cells float64
}

// NewCensus returns an empty one.
func NewCensus(shape []int, data Stats) *Census {
	const manyMissing = 0.03
	c := &Census{Shape: shape, weightedEnergy: data.WeightedEnergy}
	if data.WeightedEnergy > 0 && data.WeightedEnergy <= math.MaxFloat64 {
		c.Weighted = perSlice(shape)
	}
	if data.ObservedShare() > 1-manyMissing {
		return c
	}
	for second, columns := range shape {
		for first, rows := range shape[:second] {
			links := min(data.Observed, float64(rows)*float64(columns))
			if links <= mostLinks && rows+columns <= mostLinks {
				c.Pairs = append(c.Pairs, Pair{Modes: [2]int{first, second}})
			}
		}
	}
	return c
}

// NeedsBlocks says that there is something to count.
func (c *Census) NeedsBlocks() bool { return c.Pairs != nil || c.Weighted != nil }

// Add counts a block that starts at origin.
func (c *Census) Add(b *Block, origin []int) {
	for i := range c.Pairs {
		c.Pairs[i].add(b, origin)
	}
	if c.Weighted == nil || !b.IsWeighted() {
		return
	}
	for cells, weights := range b.EachWeighted {
		for mode, index := range cells.Index {
			for i, x := range cells.Values {
				c.Weighted[mode][origin[mode]+int(index[i])] += weights[i] * x * x / c.weightedEnergy
			}
		}
	}
}

func (p *Pair) add(b *Block, origin []int) {
	first, second := p.Modes[0], p.Modes[1]
	link := func(row, column int, cells float64) {
		p.Links = append(p.Links, Link{[2]uint32{uint32(origin[first] + row), uint32(origin[second] + column)}, cells})
	}
	columns := b.Shape[second]
	places := b.Shape[first] * columns
	if b.listsObserved() && b.Observed < float64(places) {
		b.eachMasked(first, second, func(row, column int) { link(row, column, 1) })
		return
	}
	masked := make([]float64, places)
	b.eachMasked(first, second, func(row, column int) { masked[row*columns+column]++ })
	for place, cells := range masked {
		if !b.listsObserved() {
			cells = Cells(b.Shape)/float64(places) - cells
		}
		if cells > 0 {
			link(place/columns, place%columns, cells)
		}
	}
}

// eachMasked visits each cell that the mask lists, by its rows in two modes.
func (b *Block) eachMasked(first, second int, visit func(row, column int)) {
	if b.mask.isEmpty() {
		return
	}
	for batch := range b.mask.each {
		for i, row := range batch.Index[first] {
			visit(int(row), int(batch.Index[second][i]))
		}
	}
}
