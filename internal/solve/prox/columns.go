package prox

import (
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"
)

// workspace is the scratch memory of the steps that couple rows.
type workspace struct {
	values []float64
	costs  []float64
	pools  []pool
	// waiting and eliminated belong to smooth.
	waiting    []node
	eliminated []elimination
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// resize returns a slice of n elements with arbitrary content, in s if that has room.
func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

func (o *Operator) applyToColumns(x *mat.Dense, s Step) {
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	rows, rank := x.Dims()
	w.values = resize(w.values, rows)
	for f := range rank {
		column := mat.Col(w.values, f, x)
		o.applyToColumn(w, column, o.entryStep(s, f), s.relative(s.Smooth, f))
		x.SetCol(f, column)
	}
}

// applyToColumn relies on this: under an order constraint, a convex term that is the same for every
// entry changes the level of each pool of the isotonic regression, but not the pools.
func (o *Operator) applyToColumn(w *workspace, column []float64, e entryStep, stiffness float64) {
	switch o.profile {
	case increasing:
		w.increase(column)
	case decreasing:
		w.decrease(column)
	case unimodal:
		peak := w.bestPeak(column, e)
		w.increase(column[:peak])
		w.decrease(column[peak:])
	case anyProfile:
		if stiffness > 0 {
			w.smooth(column, e, stiffness)
			return
		}
	}
	if o.ColumnSimplex {
		// The l1 norm is constant on the simplex.
		simplex(column, Step{})
		return
	}
	for i, v := range column {
		column[i] = e.apply(v)
	}
}
