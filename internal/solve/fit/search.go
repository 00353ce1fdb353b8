package fit

import (
	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/solve/rowsolve"
	"github.com/meshntf/meshntf/internal/solve/search"
	"github.com/meshntf/meshntf/internal/solve/shrink"
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
)

// These carry out the search's decisions on the rows and the model.

// search returns the search of a trial, which edits c.
func (s *Solver) search(c *state.Control) search.Search {
	rules := search.Rules{
		MaxIterations: s.MaxIterations, Tolerance: s.Tolerance, TargetError: s.TargetError,
		Exchanges: c.Exchanges, FactorValues: s.modes.Values(c.Rank),
	}
	if s.components != nil && s.Tolerance != 0 && !s.isApproximate {
		rules.Spares = s.components.Spares(c.Rank)
	}
	return search.Search{Search: &c.Search, Rules: rules}
}

// withBest returns a row block whose Best is up to date.
func (s *Solver) withBest(c *state.Control, r state.Rows) state.Rows {
	if !c.Search.Best.IsFresh {
		return r
	}
	if r.Best.Data == nil {
		r.Best = kernel.NewUnset(r.Feasible.Rows, s.Width(c.Rank, r.Mode))
	}
	if s.scoresFeasible(r.Mode) {
		copy(r.Best.Data, r.Feasible.Data)
	} else {
		copy(r.Best.Data, r.Shared().Data)
	}
	return r
}

// endOnBest makes a stopped trial's control state that of the model that Settle will give.
func endOnBest(c *state.Control) {
	c.GaussNewton = state.GaussNewton{}
	if !c.Search.Best.Exists() {
		return
	}
	c.Model = c.Search.Best.Model
	if c.Search.Best.HasConverged {
		c.Status = state.Converged
	}
}

// revise is the Update of an iteration that changes the columns of a row block.
func (s *Solver) revise(c *state.Control, old state.Rows) state.Rows {
	r := state.Rows{Mode: old.Mode, First: old.First, Best: old.Best}
	switch c.Search.Phase {
	case state.Growing:
		r.Feasible = s.components.GrownRows(old, c.Seed, c.Iteration)
	case state.Dropping:
		op := s.modes.Ops[r.Mode]
		r.Feasible = linalg.Times(old.Feasible, c.Search.Reduction.Mix[r.Mode])
		op.Apply(r.Feasible.Dense(), prox.Step{})
		if s.lossTraits().NeedsPositive {
			// A count may have had only components that are gone. A trace of the others lets the multiplicative steps find it.
			const trace = 1e-5
			sizes := c.Moments[r.Mode].ColumnSizes(s.Shape[r.Mode])
			rowsolve.Lift(op, r.Feasible, linalg.Pick(sizes, c.Search.Reduction.Kept), trace)
		}
	default:
		r.Feasible = old.Best.Clone()
	}
	return r
}

// afterRevision starts the iterations afresh on the columns that revise has left.
func (s *Solver) afterRevision(c *state.Control) {
	best := c.Search.Best
	switch c.Search.Phase {
	case state.Growing:
		c.Weights = s.components.GrownWeights(best.Weights)
		c.Prior = shrink.Revised(best.Prior, linalg.Indices(c.Width()))
	case state.Dropping:
		c.Weights = c.Search.Reduction.Weights
		c.Prior = shrink.Revised(c.Prior, c.Search.Reduction.Kept)
	default:
		c.Weights = best.Weights
		c.Prior = best.Prior
	}
	s.search(c).AfterRevision(c.Iteration)
	c.Method.Objective = best.Objective
	c.Method.SmallChanges = 0
	c.Method.Redraws = 0
	c.Extrapolation.Length = 0
	c.Extrapolation.IsRejected = false
}
