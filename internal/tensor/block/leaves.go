package block

import (
	"slices"
	"sort"

	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// leaves is a layout as a Tucker product sees it: tuples of all modes but one, each with a fiber along that mode, the leaf.
// A layout either multiplies all its fibers at once, or lists its entries as fibers of one value.
type leaves struct {
	// modes are those of a tuple, from the slowest-varying.
	modes  []int
	leaf   int
	tuples int

	// index has the tuples' rows by mode. times sets a row of dst to each fiber times the leaf's factor, and transposed is its transpose.
	index             [][]uint32
	times, transposed func(dst, factor kernel.Matrix)

	// list is set in place of those. It returns some entries, for which it may use room.
	list func(lo, hi int, room *Entries) Entries
}

// leafMemo keeps what the Tucker products of one layout share.
type leafMemo struct {
	index [][]uint32
	// sums are the fibers times the leaf's factor that has this stamp, unless they are stale.
	sums    kernel.Matrix
	stamp   uint64
	isFresh bool
	done    <-chan struct{}
}

func (m *leafMemo) isStopped() bool {
	select {
	case <-m.done:
		return true
	default:
		return false
	}
}

// reuse forgets the sums and hands out their memory.
func (m *leafMemo) reuse(rows, cols int) kernel.Matrix {
	if m.sums.Rows != rows || m.sums.Cols != cols {
		m.sums = kernel.NewUnset(rows, cols)
	}
	m.isFresh = false
	return m.sums
}

func (m *leafMemo) release() {
	bulk.Recycle(m.sums.Data)
	*m = leafMemo{}
}

func (m *leafMemo) bytes() int64 {
	return 8*int64(len(m.sums.Data)) + 4*int64(len(m.index)*m.sums.Rows)
}

// sumsOf returns each fiber times the leaf's factor, or nothing if the layout lists entries.
func (l leaves) sumsOf(factor Factor, memo *leafMemo) kernel.Matrix {
	if l.list != nil {
		return kernel.Matrix{}
	}
	if !memo.isFresh || memo.stamp != factor.Stamp {
		l.times(memo.reuse(l.tuples, factor.Cols), factor.Matrix)
		memo.stamp = factor.Stamp
		memo.isFresh = true
	}
	return memo.sums
}

func leavesOf(values layout, memo *leafMemo, threads int) leaves {
	switch values := values.(type) {
	case *tiles:
		return values.leaves(memo, threads)
	case *fibers:
		return values.leaves(threads)
	default:
		return listedLeaves(values.order(), values.(*coordinates).Entries)
	}
}

func listedLeaves(order []int, e Entries) leaves {
	list := func(lo, hi int, _ *Entries) Entries { return e.slice(lo, hi) }
	return leaves{modes: order[:len(order)-1], leaf: order[len(order)-1], tuples: e.Len(), list: list}
}

// indexByMode returns the rows of a side's tuples at the places of their modes.
func (s side) indexByMode() [][]uint32 {
	index := make([][]uint32, len(s.modes)+1)
	if s.index == nil {
		index[s.modes[0]] = allRows(s.tuples)
	}
	for k, rows := range s.index {
		index[s.modes[k]] = rows
	}
	return index
}

func (t *tiles) leaves(memo *leafMemo, threads int) leaves {
	side, pivot := t.pivot()
	rest := slices.Concat(t.sides[side].modes[:len(t.sides[side].modes)-1], t.sides[1-side].modes)
	if memo.index == nil {
		memo.index = fullSide(t.shape, rest).indexByMode()
	}
	return leaves{
		modes: rest, leaf: pivot, tuples: t.cells() / t.shape[pivot], index: memo.index,
		times:      func(dst, basis kernel.Matrix) { t.timesBasis(dst, basis, threads) },
		transposed: func(dst, rest kernel.Matrix) { t.timesRest(dst, rest, threads) },
	}
}

// leaves takes a side of one mode as the leaf, if there is one. The kernels for that need an entry.
func (f *fibers) leaves(threads int) leaves {
	for s, own := range f.sides {
		other := f.sides[1-s]
		if len(other.modes) == 1 && len(f.along[0].values) > 0 {
			return leaves{
				modes: own.modes, leaf: other.modes[0], tuples: own.tuples, index: own.indexByMode(),
				times:      func(dst, factor kernel.Matrix) { f.times(s, dst, factor, threads) },
				transposed: func(dst, rest kernel.Matrix) { f.times(1-s, dst, rest, threads) },
			}
		}
	}
	order := f.order()
	return leaves{modes: order[:len(order)-1], leaf: order[len(order)-1], tuples: len(f.along[0].values), list: f.list}
}

func (f *fibers) list(lo, hi int, room *Entries) Entries {
	c := f.along[0]
	if len(room.Index) != len(f.shape) {
		room.Index = make([][]uint32, len(f.shape))
	}
	first := sort.Search(len(c.starts), func(row int) bool { return int(c.starts[row]) > lo }) - 1
	for k, mode := range f.sides[0].modes {
		index := room.Index[mode][:0]
		for row := first; len(index) < hi-lo; row++ {
			for len(index) < min(int(c.starts[row+1]), hi)-lo {
				index = append(index, f.sides[0].row(k, row))
			}
		}
		room.Index[mode] = index
	}
	for k, mode := range f.sides[1].modes {
		index := room.Index[mode][:0]
		for _, col := range c.index[lo:hi] {
			index = append(index, f.sides[1].row(k, int(col)))
		}
		room.Index[mode] = index
	}
	return Entries{Index: room.Index, Values: c.values[lo:hi]}
}
