package block

import (
	"math"

	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/sys/parallel"
)

// packing merges runs of modes into one index each, which keeps their order. A sort then moves fewer columns.
type packing struct {
	shape  []int
	groups [][]int
}

// newPacking groups modes: first those whose tuples are few enough to count, then as many at a time as fit 32 bits.
func newPacking(shape, order []int, entries int) packing {
	const entriesPerBucket = 16
	p, limit := packing{shape: shape}, float64(entries/entriesPerBucket)
	for len(order) > 0 {
		n := 1
		for n < len(order) && span(shape, order[:n+1]) <= limit {
			n++
		}
		p.groups, order, limit = append(p.groups, order[:n]), order[n:], math.MaxUint32
	}
	return p
}

func (p packing) packedShape() (shape []int) {
	for _, modes := range p.groups {
		shape = append(shape, int(span(p.shape, modes)))
	}
	return shape
}

// pack returns a column for each group. The first is the caller's to overwrite, as is e if inPlace.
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
	e, n := Entries{Index: make([][]uint32, len(p.shape)), Values: packed.Values}, packed.Len()
	for g, modes := range p.groups {
		tuples, lanes := packed.Index[g], lanesFor(n)
		for k := len(modes) - 1; k > 0; k-- {
			index, length := bulk.Unset[uint32](n), uint32(p.shape[modes[k]])
			parallel.For(threads, lanes, func(_, lane int) {
				for i, end := parallel.Span(n, lanes, lane); i < end; i++ {
					tuples[i], index[i] = tuples[i]/length, tuples[i]%length
				}
			})
			e.Index[modes[k]] = index
		}
		e.Index[modes[0]] = tuples
	}
	return e
}
