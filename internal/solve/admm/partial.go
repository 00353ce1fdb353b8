package admm

import (
	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/sys/parallel"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// View is a block as one trial sees it.
type View struct {
	// Fitted lacks the cells of HeldOut, which is nil unless the trial holds cells out.
	Fitted, HeldOut *block.Block
	// Origin is the block's first row in each mode.
	Origin []int
	Memo   *Memo
}

// Memo keeps what one step on a block leaves for the next. An empty one gives the same results, more slowly.
type Memo struct {
	products block.Memo
	tucker   block.TuckerMemo
}

// Bytes is the memory that m holds.
func (m *Memo) Bytes() int64 { return m.products.Bytes() + m.tucker.Bytes() }

// Release offers the memory of m's partial products to later ones.
func (m *Memo) Release() {
	m.products.Release()
	m.tucker.Release()
}

// Partial is one block's share of the normal equations of rows from First on (§V-B).
type Partial struct {
	First int
	// Products are the partial MTTKRP, and Corrections what missing cells change in rows' Gram matrices.
	Products    block.Products
	Corrections block.RowGrams
	// Measures are the block's sums for a loss that sweeps. They go with the block's first row.
	Measures []float64
	// Plain has the terms of least squares beside those of such a loss, for the relative error.
	Plain *Partial
}

// Multiply returns a block's Partial for a mode, from its rows of the other modes' factors.
func (s *Solver) Multiply(c Control, v View, mode int, factors []block.Factor, threads int) Partial {
	if s.IsCore(mode) {
		return s.model.partial(c, v, mode, factors, threads)
	}
	if c.Search.revises() {
		return Partial{First: v.Origin[mode], Products: block.Products{Values: kernel.Matrix{Rows: v.Fitted.Shape[mode]}}}
	}
	factors = c.Leap.landed(v, mode, factors)
	loss := s.lossFor(c.Data)
	if !loss.traits().Sweeps {
		return loss.partial(s, c, v, mode, factors, threads)
	}
	v.Fitted.Slice(loss.traits().Listing, s.FreeModes, &v.Memo.products, threads)
	var p Partial
	if !s.surveys(c) || mode == s.lastMode() {
		p = loss.partial(s, c, v, mode, factors, threads)
	}
	if s.surveys(c) {
		p.Products = block.Products{Values: kernel.NewMatrix(v.Fitted.Shape[mode], c.width())}
	}
	if mode == s.lastMode() {
		plain := squared{}.partial(s, c, v, mode, factors, threads)
		p.Plain = &plain
	}
	p.First = v.Origin[mode]
	return p
}

// Slice returns a view of the factor's rows from first to end, which p holds.
func (p Partial) Slice(first, end int) Partial {
	lo := first - p.First
	hi := end - p.First
	if hi-lo == p.Products.Len() {
		return p
	}
	part := Partial{First: first, Products: p.Products.Slice(lo, hi), Corrections: p.Corrections.Slice(lo, hi)}
	if lo == 0 {
		part.Measures = p.Measures
	}
	if p.Plain != nil {
		plain := p.Plain.Slice(first, end)
		part.Plain = &plain
	}
	return part
}

// Recycle offers the memory of partials that no one will read again to later ones.
func Recycle(partials []Partial) {
	for _, p := range partials {
		bulk.Recycle(p.Products.Values.Data)
		bulk.Recycle(p.Corrections.Sums.Data)
	}
}

// equations are the data's side of a row block's normal equations.
type equations struct {
	products kernel.Matrix
	// slot has each row's place in corrections, counted from 1; it is nil if no row has one.
	slot        []uint32
	corrections kernel.Matrix
}

// plainOf returns the partials' terms of least squares, or nil if they have none beside their own.
func plainOf(partials []Partial) (plain []Partial) {
	for _, p := range partials {
		if p.Plain != nil {
			plain = append(plain, *p.Plain)
		}
	}
	return plain
}

// combine adds up the partials of count rows from first on.
func combine(first, count int, partials []Partial, threads int) equations {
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
func isWhole(partials []Partial) bool {
	return len(partials) == 1 && partials[0].Products.Listed == nil
}

func sumProducts(first, count int, partials []Partial, threads int) kernel.Matrix {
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
