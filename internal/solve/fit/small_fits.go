package fit

import (
	"context"
	"slices"

	"github.com/meshntf/meshntf/internal/solve/method"
	"github.com/meshntf/meshntf/internal/solve/start"
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
)

// smallFits lends the solver's steps to a trial's initializer.
type smallFits struct {
	solver *Solver
	trial  state.Trial
	data   block.Stats
}

func onlyProducts(products kernel.Matrix) []state.Partial {
	return []state.Partial{{Products: block.Products{Values: products}}}
}

// variant returns the solver of a problem that was derived from a valid one.
func variant(p Problem) *Solver {
	s, err := New(p)
	if err != nil {
		panic(err)
	}
	return s
}

func (f smallFits) UpdateNonnegative(factors []kernel.Matrix, iteration, mode int, products kernel.Matrix, threads int) kernel.Matrix {
	shape := f.solver.Shape
	plain := variant(Problem{Shape: shape, Method: method.AOADMM, Constraints: slices.Repeat([]string{"nonneg"}, len(shape)), Fixed: make([]bool, len(shape))})
	c := state.Control{Trial: f.trial, Iteration: iteration, Data: block.Stats{Observed: block.Cells(shape)}}
	c.Weights = linalg.Ones(products.Cols)
	for other, factor := range factors {
		c.Moments = append(c.Moments, state.MomentsOf(factor, plain.modes.Ops[other]))
	}
	rows, _ := plain.Update(c, nil, state.Rows{Mode: mode, Feasible: factors[mode].Clone()}, onlyProducts(products), threads)
	return rows.Feasible
}

func (f smallFits) Project(m state.Model, mode int, factor, products kernel.Matrix, threads int) kernel.Matrix {
	const updates = 3
	c := state.Control{Trial: state.Trial{Warm: true}, Data: f.data, Model: m, Method: state.Method{Redraws: method.MostRedraws}}
	c.Data.Missing = 0
	rows := state.Rows{Mode: mode, Feasible: factor}
	for range updates {
		rows, _ = f.solver.Update(c, nil, rows, onlyProducts(products), threads)
	}
	return rows.Feasible
}

func (f smallFits) Iterate(ctx context.Context, from start.Start, x start.Approximation, threads int) (start.Start, error) {
	// More care would be spent on the approximation's own error.
	const tolerance, mostIterations = 1e-4, 100
	p := f.solver.Problem
	p.Tolerance = max(p.Tolerance, tolerance)
	p.MaxIterations = mostIterations
	inner := variant(p)
	inner.isApproximate = true
	c := inner.newControl(f.trial, f.data)
	c.Model = from.Model
	c.Warm = from.IsWarm
	l := inner.newLoop(c, from.Rows, threads)
	multiply := func(mode int, factors []block.Factor) ([]state.Partial, error) {
		return onlyProducts(x(l.Control.Weights, mode, factors)), nil
	}
	duals := make([]kernel.Matrix, len(l.Rows))
	for l.Control.Status == state.Running {
		if err := ctx.Err(); err != nil {
			return from, err
		}
		// The trial goes on with the duals, which Settle drops when the inner loop stops.
		for mode, r := range l.Rows {
			duals[mode] = r.Dual
		}
		if _, err := l.iterate(multiply); err != nil {
			return from, err
		}
	}
	for mode := range l.Rows {
		l.Rows[mode].Dual = duals[mode]
	}
	return start.Start{Model: l.Control.Model, Rows: l.Rows, IsWarm: true}, nil
}
