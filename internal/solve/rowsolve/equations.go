package rowsolve

import (
	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/sys/parallel"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// equations are the data's side of a row block's normal equations.
type equations struct {
	products kernel.Matrix
	// slot has each row's place in corrections, counted from 1; it is nil if no row has one.
	slot        []uint32
	corrections kernel.Matrix
}

// plainOf returns the partials' terms of least squares, or nil if they have none beside their own.
func plainOf(partials []state.Partial) (plain []state.Partial) {
	for _, p := range partials {
		if p.Plain != nil {
			plain = append(plain, *p.Plain)
		}
	}
	return plain
}

// combine adds up the partials of count rows from first on.
func combine(first, count int, partials []state.Partial, threads int) equations {
	e := equations{products: partials[0].Products.Values, corrections: partials[0].Corrections.Sums}
	var slots uint32
	var width int
	for _, p := range partials {
		width = max(width, p.Corrections.Sums.Cols)
		for _, row := range p.Corrections.Rows {
			if e.slot == nil {
				e.slot = make([]uint32, count)
			}
			slot := &e.slot[p.First-first+int(row)]
			if *slot == 0 {
				slots++
				*slot = slots
			}
		}
	}
	if isWhole(partials) {
		return e
	}
	e.products = sumProducts(first, count, partials, threads)
	if len(partials) == 1 {
		return e
	}
	e.corrections = kernel.NewMatrix(int(slots), width)
	for _, p := range partials {
		for i, row := range p.Corrections.Rows {
			floats.Add(e.correction(p.First-first+int(row)), p.Corrections.Sums.Row(i))
		}
	}
	return e
}

// isWhole says that there is nothing to add up, so that the equations view the one partial.
func isWhole(partials []state.Partial) bool {
	return len(partials) == 1 && partials[0].Products.Listed == nil
}

func sumProducts(first, count int, partials []state.Partial, threads int) kernel.Matrix {
	sum := kernel.NewUnset(count, partials[0].Products.Values.Cols)
	lanes := min(maxLanes, 1+count/1024)
	parallel.For(threads, lanes, func(_, lane int) {
		const rowsInCache = 512
		firstRow, end := parallel.Span(count, lanes, lane)
		for lo := firstRow; lo < end; lo += rowsInCache {
			hi := min(lo+rowsInCache, end)
			clear(sum.Slice(lo, hi).Data)
			for _, p := range partials {
				start := p.First - first
				from := max(lo, start)
				to := min(hi, start+p.Products.Len())
				if from < to {
					p.Products.AddTo(sum.Slice(from, to), from-start)
				}
			}
		}
	})
	return sum
}

// correction returns a row's packed Gram correction, or nil.
func (e equations) correction(row int) []float64 {
	if e.slot == nil || e.slot[row] == 0 {
		return nil
	}
	return e.corrections.Row(int(e.slot[row]) - 1)
}
