package block

import (
	"math"

	"github.com/meshntf/meshntf/internal/sys/bulk"
)

// packing merges runs of modes into one index each, which keeps their order. A sort then moves fewer columns.
type packing struct {
	shape  []int
	groups [][]int
}

// newPacking groups modes: first those whose tuples are few enough for a counting sort, then as many at a time as fit 32 bits.
func newPacking(shape, order []int, entries int) packing {
	const entriesPerBucket = 16
	p := packing{shape: shape}
	limit := float64(entries / entriesPerBucket)
	for len(order) > 0 {
		n := 1
		for n < len(order) && span(shape, order[:n+1]) <= limit {
			n++
		}
		p.groups = append(p.groups, order[:n])
		order = order[n:]
		limit = math.MaxUint32
	}
	return p
}

func (p packing) packedShape() (shape []int) {
	for _, modes := range p.groups {
		shape = append(shape, int(span(p.shape, modes)))
	}
	return shape
}

// pack returns e with one column of indices for each group. The caller may overwrite the first column.
// If inPlace, the columns take the memory of e's own.
func (p packing) pack(e Entries, inPlace bool) Entries {
	packed := Entries{Values: e.Values}
	for g, modes := range p.groups {
		column := e.Index[modes[0]]
		if !inPlace && (g == 0 || len(modes) > 1) {
			column = make([]uint32, e.Len())
		}
		if g == 0 || len(modes) > 1 {
			setTuples(column, p.shape, modes, e)
		}
		packed.Index = append(packed.Index, column)
	}
	return packed
}

// unpack is the inverse of pack. It takes over the memory of packed.
func (p packing) unpack(packed Entries, threads int) Entries {
	e := Entries{Index: make([][]uint32, len(p.shape)), Values: packed.Values}
	n := packed.Len()
	for g, modes := range p.groups {
		tuples := packed.Index[g]
		for k := len(modes) - 1; k > 0; k-- {
			index := bulk.Unset[uint32](n)
			length := uint32(p.shape[modes[k]])
			inLanes(n, threads, func(lo, hi int) {
				for i := lo; i < hi; i++ {
					tuple := tuples[i]
					tuples[i] = tuple / length
					index[i] = tuple % length
				}
			})
			e.Index[modes[k]] = index
		}
		e.Index[modes[0]] = tuples
	}
	return e
}
