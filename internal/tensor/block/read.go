package block

import (
	"math"
	"slices"
)

// cell is an index in each mode, and zero beyond the last.
type cell [MaxOrder]uint32

func (e Entries) cell(i int) (c cell) {
	for mode, index := range e.Index {
		c[mode] = index[i]
	}
	return c
}

// At returns the value at an index inside the shape, or NaN if that cell is missing.
func (b *Block) At(index []int) float64 {
	var c cell
	for mode, i := range index {
		c[mode] = uint32(i)
	}
	return b.at(c)
}

func (b *Block) at(c cell) float64 {
	x := b.values.at(c)
	if x == 0 && b.mask != nil && b.mask.lists(c) != b.mask.listsObserved {
		return math.NaN()
	}
	return x
}

// Fill is the value of the cells that Listed leaves out: NaN if most cells are missing, or else zero.
func (b *Block) Fill() float64 {
	if b.listsObserved() {
		return math.NaN()
	}
	return 0
}

// Listed yields each cell whose value is not Fill, with NaN if it is missing. It overwrites the index for the next cell.
func (b *Block) Listed(yield func(index []int, value float64) bool) {
	index := make([]int, len(b.Shape))
	yieldEntry := func(e Entries, i int, value float64) bool {
		for mode := range index {
			index[mode] = int(e.Index[mode][i])
		}
		return yield(index, value)
	}
	for batch := range b.values.each {
		for i, x := range batch.Values {
			if !yieldEntry(batch, i, x) {
				return
			}
		}
	}
	if b.mask == nil {
		return
	}
	// What remains is the missing cells, or the observed zeros.
	value := math.NaN()
	if b.mask.listsObserved {
		value = 0
	}
	for batch := range b.mask.each {
		for i := range batch.Len() {
			if b.values.at(batch.cell(i)) == 0 && !yieldEntry(batch, i, value) {
				return
			}
		}
	}
}

// lists says whether c is among the mask's cells.
func (m *mask) lists(c cell) bool {
	for mode, rows := range m.rows {
		place, found := slices.BinarySearch(rows, c[mode])
		if !found {
			return false
		}
		c[mode] = uint32(place)
	}
	return m.ones.at(c) != 0
}

func (t *tiles) at(c cell) float64 {
	position, _ := t.locate(c.tuple(t.shape, t.sides[0].modes), c.tuple(t.shape, t.sides[1].modes))
	return t.data[position]
}

func (f *fibers) at(c cell) float64 {
	rows := &f.sides[0]
	row := int(c[rows.modes[0]])
	if rows.index != nil {
		tuples := run{0, rows.tuples}
		for k, mode := range rows.modes {
			tuples = tuples.narrow(rows.index[k], c[mode])
		}
		if tuples.lo == tuples.hi {
			return 0
		}
		row = tuples.lo
	}
	byRows := &f.along[0]
	fiber := run{int(byRows.starts[row]), int(byRows.starts[row+1])}
	column := uint32(c.tuple(f.shape, f.sides[1].modes))
	return fiber.narrow(byRows.index, column).valueIn(byRows.values)
}

func (c *coordinates) at(target cell) float64 {
	group := 0
	for _, s := range c.striped {
		stripe, _ := slices.BinarySearch(s.ends, target[s.mode]+1)
		group = group*len(s.ends) + stripe
	}
	entries := run{int(c.starts[group]), int(c.starts[group+1])}
	for _, mode := range c.sorted {
		entries = entries.narrow(c.Index[mode], target[mode])
	}
	return entries.valueIn(c.Values)
}

// tuple is the position of c in a full side of modes.
func (c cell) tuple(shape, modes []int) int {
	t := 0
	for _, mode := range modes {
		t = t*shape[mode] + int(c[mode])
	}
	return t
}

// narrow returns the part of r in which index, which is sorted within r, equals key.
func (r run) narrow(index []uint32, key uint32) run {
	below, _ := slices.BinarySearch(index[r.lo:r.hi], key)
	lo := r.lo + below
	equal, _ := slices.BinarySearch(index[lo:r.hi], key+1)
	return run{lo, lo + equal}
}

// valueIn returns the value of a run of one entry, or zero for an empty run.
func (r run) valueIn(values []float64) float64 {
	if r.lo == r.hi {
		return 0
	}
	return values[r.lo]
}
