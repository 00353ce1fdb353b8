package block

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/sys/bulk"
)

// mask lists the missing cells or the observed ones, whichever are fewer, as a tensor of ones
// over the rows that they touch. If those are nearly all rows, it may have the others too.
type mask struct {
	listsObserved bool
	rows          [][]uint32 // for each mode, those rows in order; empty if no cell is listed
	ones          layout
}

// newMask lists cells, which are distinct. It takes over their memory.
func newMask(shape []int, cells []Entries, listsObserved bool, threads int) *mask {
	m := &mask{listsObserved: listsObserved, rows: make([][]uint32, len(shape))}
	touchedShape := make([]int, len(shape))
	for mode, n := range shape {
		place := make([]uint32, n)
		for _, part := range cells {
			for _, row := range part.Index[mode] {
				place[row] = 1
			}
		}
		for row, touched := range place {
			if touched == 1 {
				place[row] = uint32(len(m.rows[mode]))
				m.rows[mode] = append(m.rows[mode], uint32(row))
			}
		}
		for _, part := range cells {
			for i, row := range part.Index[mode] {
				part.Index[mode][i] = place[row]
			}
		}
		touchedShape[mode] = max(1, len(m.rows[mode]))
	}
	for _, part := range cells {
		fill(part.Values, 1)
	}
	m.ones = FromEntries(touchedShape, cells, Options{Threads: threads, Release: true}).values
	return m
}

// observeOnlyNonzerosAnd makes every cell of a sparse block missing, but for its nonzeros and some zeros.
func (b *Block) observeOnlyNonzerosAnd(zeros Entries, threads int) {
	b.Observed = float64(b.Nonzeros) + float64(zeros.Len())
	b.Missing = Cells(b.Shape) - b.Observed
	if zeros.Len() > 0 || slices.ContainsFunc(b.sliceEnergy(threads), hasManyZeros) {
		b.mask = newMask(b.Shape, append(collect(b.values.each), zeros), true, threads)
		return
	}
	b.mask = maskOverAllRows(b.Shape, onesLike(b.values, int(b.Nonzeros)), true)
}

func maskOverAllRows(shape []int, ones layout, listsObserved bool) *mask {
	m := &mask{listsObserved: listsObserved, ones: ones}
	for _, n := range shape {
		m.rows = append(m.rows, allRows(n))
	}
	return m
}

// hasManyZeros says that too many of a mode's slices are empty to give each of them a Gram matrix.
func hasManyZeros(energies []float64) bool {
	const slicesPerEmptyOne = 10
	zeros := floats.Count(func(energy float64) bool { return energy == 0 }, energies)
	return zeros*slicesPerEmptyOne > len(energies)
}

// onesLike returns a sparse layout with ones in the place of its nonzeros. It shares the indices, and needs no sort.
func onesLike(l layout, nonzeros int) layout {
	values := bulk.Unset[float64](nonzeros)
	fill(values, 1)
	if c, isCoordinates := l.(*coordinates); isCoordinates {
		ones := *c
		ones.Values = values
		return &ones
	}
	ones := *l.(*fibers)
	for s, along := range ones.along {
		ones.along[s].values = values[:len(along.values)]
	}
	return &ones
}

// valuesAreTheCells says that the observed cells are just the nonzeros, and too few for tiles.
func (b *Block) valuesAreTheCells() bool {
	return b.listsObserved() && !b.mask.isEmpty() && !b.mask.isDense() && b.Observed == float64(b.Nonzeros)
}

// maskOfTiles lists the count cells of t that are NaN, or those that are not.
func maskOfTiles(t *tiles, count int, listsObserved bool, threads int) *mask {
	isListed := func(x float64) bool { return math.IsNaN(x) != listsObserved }
	if !IsDense(int64(count), t.shape) {
		cells := collect(func(yield func(Entries) bool) { t.eachWhere(isListed, yield) })
		return newMask(t.shape, cells, listsObserved, threads)
	}
	ones := *t
	ones.data = make([]float64, len(t.data))
	for i, x := range t.data {
		if isListed(x) {
			ones.data[i] = 1
		}
	}
	return maskOverAllRows(t.shape, &ones, listsObserved)
}

func allRows(n int) []uint32 {
	rows := make([]uint32, n)
	for i := range rows {
		rows[i] = uint32(i)
	}
	return rows
}

// each yields the listed cells in batches, which the loop must not keep.
func (m *mask) each(yield func(Entries) bool) {
	cells := NewEntries(len(m.rows), batchSize)
	for batch := range m.ones.each {
		cells = cells.slice(0, batch.Len())
		for mode, places := range batch.Index {
			cells.Index[mode] = take(cells.Index[mode], m.rows[mode], places)
		}
		if !yield(cells) {
			return
		}
	}
}
