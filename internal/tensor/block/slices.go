package block

import (
	"iter"
	"math"
	"slices"

	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/sys/parallel"
)

// Listing says which cells a Sweep visits.
type Listing int

// The listings.
const (
	// Nonzeros are the cells that are neither zero nor missing.
	Nonzeros Listing = iota
	// Observed are all cells that are not missing. Those that are may come too, as NaN.
	Observed
	// Weighted are the cells that have an explicit weight.
	Weighted
)

// sliced has a block's cells in the order of one mode's rows, so that a row's sums stay in registers.
type sliced struct {
	// starts has where each row's cells begin, and then the end of the last.
	starts []int
	// index has the cells' rows in the other modes. If isFull every row lists all its cells, and index has only the first row's.
	index           [][]uint32
	isFull          bool
	values, weights []float64
}

// keepRows drops all rows but some, in rising order, which have all the cells.
func (s *sliced) keepRows(rows []uint32) {
	for i, row := range rows {
		s.starts[i] = s.starts[row]
	}
	s.starts = append(s.starts[:len(rows)], s.starts[len(s.starts)-1])
}

// slicings has that of each mode that has been swept.
type slicings [MaxOrder]*sliced

func (all *slicings) bytes() (size int64) {
	for _, s := range all {
		if s == nil {
			continue
		}
		size += 8 * int64(len(s.starts)+len(s.values)+len(s.weights))
		for _, index := range s.index {
			size += 4 * int64(len(index))
		}
	}
	return size
}

// Slice prepares memo for sweeps of some modes.
func (b *Block) Slice(listing Listing, modes []int, memo *Memo, threads int) {
	lacking := slices.DeleteFunc(slices.Clone(modes), func(mode int) bool { return memo.sliced[mode] != nil })
	if len(lacking) == 0 {
		return
	}
	var cells []weightedEntries
	if listing != Nonzeros {
		cells = b.list(listing)
	}
	parallel.For(threads, len(lacking), func(_, k int) {
		mode := lacking[k]
		switch {
		case listing == Nonzeros:
			memo.sliced[mode] = b.sortedNonzeros(b.Shape[mode], mode)
		case listing == Observed && !b.listsObserved():
			memo.sliced[mode] = unfold(b.Shape, mode, cells)
		default:
			memo.sliced[mode] = sortedBy(b.Shape[mode], len(b.Shape), mode, slices.Values(cells))
		}
	})
}

// weightedEntries are a batch of cells, with their weights if they have any.
type weightedEntries struct {
	Entries
	weights []float64
}

// list returns the cells of Weighted or Observed. For the latter it leaves out the zeros that the block does not list.
func (b *Block) list(listing Listing) (cells []weightedEntries) {
	if listing == Weighted {
		for batch, weights := range b.EachWeighted {
			cells = append(cells, weightedEntries{batch.clone(), slices.Clone(weights)})
		}
		return cells
	}
	if b.mask != nil {
		return unweighted(collect(b.listedBatches))
	}
	return unweighted(batchesOf(b.values))
}

func unweighted(batches []Entries) (cells []weightedEntries) {
	for _, batch := range batches {
		cells = append(cells, weightedEntries{Entries: batch})
	}
	return cells
}

// batchesOf returns a layout's nonzeros, which the caller must not change.
func batchesOf(l layout) []Entries {
	if _, areViews := l.(*coordinates); areViews {
		return slices.Collect(l.each)
	}
	return collect(l.each)
}

// sortedNonzeros sorts the nonzeros by their row in a mode, which is below rows.
func (b *Block) sortedNonzeros(rows, mode int) *sliced {
	if f, areFibers := b.values.(*fibers); areFibers {
		for s, side := range f.sides {
			if side.modes[0] == mode && f.along[s].starts != nil {
				return f.slicedAlong(s, rows)
			}
		}
	}
	return sortedBy(rows, len(b.Shape), mode, func(yield func(weightedEntries) bool) {
		b.values.each(func(batch Entries) bool { return yield(weightedEntries{Entries: batch}) })
	})
}

// slicedAlong serves the first mode of side s, by whose rows the fibers are sorted already. It shares their values.
func (f *fibers) slicedAlong(s, rows int) *sliced {
	c := f.along[s]
	own := &f.sides[s]
	out := &sliced{starts: make([]int, rows+1), index: make([][]uint32, len(f.shape)), values: c.values}
	for tuple := range own.tuples {
		if length := int(c.starts[tuple+1] - c.starts[tuple]); length > 0 {
			out.starts[own.row(0, tuple)+1] += length
		}
	}
	out.sumStarts()
	for k := 1; k < len(own.modes); k++ {
		index := bulk.Unset[uint32](len(c.values))
		for tuple, row := range own.index[k] {
			fill(index[c.starts[tuple]:c.starts[tuple+1]], row)
		}
		out.index[own.modes[k]] = index
	}
	other := &f.sides[1-s]
	for k, mode := range other.modes {
		out.index[mode] = c.index
		if other.index != nil {
			out.index[mode] = bulk.Unset[uint32](len(c.values))
			other.rows(out.index[mode], k, c.index)
		}
	}
	return out
}

// sumStarts takes starts from each row's number of cells, which stands in the place of its end.
func (s *sliced) sumStarts() {
	for row := 1; row < len(s.starts); row++ {
		s.starts[row] += s.starts[row-1]
	}
}

// sortedBy sorts cells, with their values and weights if they have any, by their row in a mode. It walks the batches twice.
func sortedBy(rows, order, mode int, batches iter.Seq[weightedEntries]) *sliced {
	s := &sliced{starts: make([]int, rows+1), index: make([][]uint32, order)}
	var hasValues, hasWeights bool
	for batch := range batches {
		hasValues = hasValues || len(batch.Values) > 0
		hasWeights = hasWeights || len(batch.weights) > 0
		for _, row := range batch.Index[mode] {
			s.starts[row+1]++
		}
	}
	s.sumStarts()
	count := s.starts[rows]
	if hasValues {
		s.values = bulk.Unset[float64](count)
	}
	if hasWeights {
		s.weights = bulk.Unset[float64](count)
	}
	others := otherModes(order, mode)
	for _, other := range others {
		s.index[other] = bulk.Unset[uint32](count)
	}
	next := slices.Clone(s.starts)
	var places []int
	for batch := range batches {
		places = places[:0]
		for _, row := range batch.Index[mode] {
			places = append(places, next[row])
			next[row]++
		}
		put(s.values, places, batch.Values)
		put(s.weights, places, batch.weights)
		for _, other := range others {
			put(s.index[other], places, batch.Index[other])
		}
	}
	return s
}

func put[T any](dst []T, places []int, from []T) {
	for i, x := range from {
		dst[places[i]] = x
	}
}

// unfold lists every cell of a block whose unlisted cells are zeros.
func unfold(shape []int, mode int, batches []weightedEntries) *sliced {
	others := otherModes(len(shape), mode)
	columns := fullSide(shape, others)
	s := &sliced{isFull: true, index: make([][]uint32, len(shape)), values: bulk.Make[float64](shape[mode] * columns.tuples)}
	for row := range shape[mode] + 1 {
		s.starts = append(s.starts, row*columns.tuples)
	}
	s.index[others[0]] = allRows(columns.tuples)
	for k, index := range columns.index {
		s.index[others[k]] = index
	}
	for _, batch := range batches {
		for i, x := range batch.Values {
			s.values[s.starts[batch.Index[mode][i]]+tupleOf(shape, others, batch.Entries, i)] = x
		}
	}
	return s
}

func otherModes(order, mode int) (others []int) {
	for other := range order {
		if other != mode {
			others = append(others, other)
		}
	}
	return others
}

// SlicedBytes is about the memory that Slice takes for each mode of a tensor.
func SlicedBytes(listing Listing, shape []int, data Stats) float64 {
	perCell := float64(4 + 4*len(shape))
	switch {
	case listing == Nonzeros:
		return perCell * float64(data.Nonzeros)
	case data.Missing > data.Observed:
		return (perCell + 8) * data.Observed
	case listing == Weighted:
		return (perCell + 8) * math.Min(data.Observed, 2*float64(data.Nonzeros))
	}
	return 8 * Cells(shape)
}
