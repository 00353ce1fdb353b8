package admm

import (
	"slices"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/sys/draw"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// revise is the Update of an iteration that changes the columns of a row block.
func (s *Solver) revise(c Control, old Rows) (Rows, []Summary) {
	r := Rows{Mode: old.Mode, First: old.First, Best: old.Best}
	switch c.Search.Phase {
	case growing:
		r.Feasible = s.grown(c, old)
	case dropping:
		r.Feasible = times(old.Feasible, c.Search.Reduction.Mix[r.Mode])
		s.operators[r.Mode].Apply(r.Feasible.Dense(), prox.Step{})
		if s.loss.traits().NeedsPositive {
			sizes := pick(columnSizes(c.Moments[r.Mode], s.Shape[r.Mode]), c.Search.Reduction.Kept)
			// A count may have had only components that are gone. A trace of the others lets the rough steps find it.
			const trace = 1e-5
			lift(s.operators[r.Mode], r.Feasible, sizes, trace)
		}
	default:
		r.Feasible = old.Best.Clone()
	}
	return r, s.summarize(r)
}

// grown returns the best model's rows with spare columns. Those are random, but zero in a mode that then leaves the model as it is.
func (s *Solver) grown(c Control, r Rows) kernel.Matrix {
	op := s.operators[r.Mode]
	isDrawn := r.Mode != s.carrier && !op.RowSimplex
	out := kernel.NewMatrix(r.Best.Rows, c.Rank+s.spares(c.Rank))
	for i := range out.Rows {
		row := out.Row(i)
		copy(row, r.Best.Row(i))
		key := draw.Key(c.Seed).With(r.Mode).With(r.First + i)
		for f := c.Rank; isDrawn && f < len(row); f++ {
			row[f] = drawEntry(op, key.With(f).With(c.Iteration), 0)
		}
	}
	// Rows on the simplex still are. Projecting them would fill the zeros with rounding, which the other modes would then fit.
	if !op.RowSimplex {
		op.Apply(out.Dense(), prox.Step{})
	}
	return out
}

// grownWeights gives spare components a weight like the others', or a small one if only weights can scale them.
func (s *Solver) grownWeights(c Control) []float64 {
	weight := slices.Max(c.Best.Weights)
	if s.carrier < 0 {
		weight *= 1e-3
	}
	return slices.Concat(c.Best.Weights, slices.Repeat([]float64{weight}, s.spares(c.Rank)))
}

// afterRevision starts the iterations afresh on the columns that revise has left.
func (s *Solver) afterRevision(c *Control) {
	switch c.Search.Phase {
	case growing:
		c.Weights = s.grownWeights(*c)
		c.Prior = c.Best.Prior.revised(firstColumns(c.width()))
		c.Search.Phase = competing
		c.Search.Tried++
		c.Search.From = c.Best.Objective
	case dropping:
		c.Weights = c.Search.Reduction.Weights
		c.Prior = c.Prior.revised(c.Search.Reduction.Kept)
		c.Search.Phase = proving
	default:
		c.Weights = c.Best.Weights
		c.Prior = c.Best.Prior
		c.Search.Phase = descending
	}
	c.Search.Reduction = reduction{}
	c.Revised = c.Iteration
	c.Objective = c.Best.Objective
	c.Extrapolation = 0
	c.Retreat = false
	c.Calm = 0
	c.Redraws = 0
}

// pick returns the values at some positions, and zero for those past the end.
func pick(values []float64, positions []int) []float64 {
	picked := make([]float64, len(positions))
	for to, from := range positions {
		if from < len(values) {
			picked[to] = values[from]
		}
	}
	return picked
}

func firstColumns(count int) []int {
	columns := make([]int, count)
	for f := range columns {
		columns[f] = f
	}
	return columns
}
