package admm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// errorResolution is the relative error under which |X|² - 2<X, M> + |M|² is mostly rounding.
const errorResolution = 2e-7

// Advance returns the control state after an iteration, from the summaries of all its updates.
func (s *Solver) Advance(c Control, summaries []Summary) (Control, Record) {
	totals := byMode(summaries, len(s.Shape), c.Rank)
	c.Iteration++
	record, step := s.residuals(c, totals)
	c.Moments = s.momentsAfter(c, totals, func(int) bool { return false })

	// The error is that of the rows which the last mode was fitted against, with that mode's fit.
	scored := c.Moments
	if s.Method == AOADMM {
		scored = s.momentsAfter(c, totals, func(mode int) bool { return mode == s.lastMode() })
	}
	var objective float64
	record.Error, objective = s.evaluate(&c, scored, totals[s.lastMode()])

	var converged bool
	bound := math.Hypot(record.Error, errorResolution)
	if s.Method == ADMoM {
		converged = s.advancePaper(&c, totals, record)
		bound += s.feasibilityGap(c, record)
	} else {
		converged = s.advanceAlternating(&c, objective, step)
	}
	switch {
	case math.IsNaN(objective+step) || math.IsInf(objective, 0):
		c.Status = Diverged
	case bound <= s.TargetError:
		c.Status = TargetReached
	case converged:
		c.Status = Converged
	case c.Iteration >= s.MaxIterations:
		c.Status = IterationLimit
	}
	c.Moments = s.momentsAfter(c, totals, func(mode int) bool { return s.fallsBack(c, mode) })
	return c, record
}

// residuals returns an iteration's record but for its error, and the largest relative change of a factor.
func (s *Solver) residuals(c Control, totals []*Summary) (record Record, step float64) {
	order := len(s.Shape)
	record = Record{
		Iteration: c.Iteration, Extrapolation: c.Extrapolation,
		Primal: make([]float64, order), Dual: make([]float64, order), Penalty: make([]float64, order),
	}
	for _, mode := range s.FreeModes {
		total := totals[mode]
		record.Primal[mode], record.Penalty[mode] = math.Sqrt(total.Primal), total.Penalty
		if s.Method == ADMoM {
			record.Penalty[mode] = c.Penalties[mode]
		}
		record.Dual[mode] = record.Penalty[mode] * math.Sqrt(total.Step)
		if total.Step != 0 {
			step = math.Max(step, math.Sqrt(total.Step)/total.Feasible.norm())
		}
	}
	return record, step
}

func (s *Solver) momentsAfter(c Control, totals []*Summary, isFeasible func(mode int) bool) []Moments {
	moments := slices.Clone(c.Moments)
	for _, mode := range s.FreeModes {
		if moments[mode] = totals[mode].Shared; isFeasible(mode) {
			moments[mode] = totals[mode].Feasible
		}
	}
	return moments
}

// evaluate returns the relative error, and the same with the penalties. It fits the weights first if they are free.
func (s *Solver) evaluate(c *Control, moments []Moments, last *Summary) (relativeError, objective float64) {
	gram := last.Correction
	if !c.MostlyMissing() {
		gram = gramProduct(moments, -1)
		gram.Add(last.Correction)
	}
	if s.fitsWeights() {
		c.Weights = s.fitWeights(*c, moments, gram, last.Inner)
	}
	residual := c.Data.Energy
	for f, w := range c.Weights {
		residual += w * (floats.Dot(gram.Row(f), c.Weights) - 2*last.Inner[f])
	}
	residual = math.Max(residual, 0)
	return math.Sqrt(residual / c.Data.Energy), math.Sqrt((residual + s.penalty(*c, moments)) / c.Data.Energy)
}

// fitWeights improves non-negative weights by coordinate descent.
func (s *Solver) fitWeights(c Control, moments []Moments, gram kernel.Matrix, inner []float64) []float64 {
	const sweeps = 20
	weights, linear, quadratic := slices.Clone(c.Weights), make([]float64, c.Rank), make([]float64, c.Rank)
	for f := range weights {
		linear[f], quadratic[f] = s.penaltyTerms(c, moments, f)
	}
	for range sweeps {
		for f := range weights {
			if curvature := gram.Row(f)[f] + quadratic[f]; curvature > 0 {
				slope := inner[f] - linear[f] - quadratic[f]*weights[f] - floats.Dot(gram.Row(f), weights)
				// A weight of zero would freeze its component for good.
				weights[f] = math.Max(weights[f]+slope/curvature, 1e-6*slices.Max(c.Weights))
			}
		}
	}
	return weights
}

// fallsBack says that a mode gives up its leading rows for its feasible ones.
// A trial that stops keeps exactly the model whose error AO-ADMM last measured, or ADMoM's Ã.
func (s *Solver) fallsBack(c Control, mode int) bool {
	if c.Status == Running {
		return c.Retreat
	}
	return s.Method == ADMoM || mode == s.lastMode()
}

// Settle returns a row block as the control state from Advance wants it.
func (s *Solver) Settle(c Control, r Rows) Rows {
	if s.Fixed[r.Mode] {
		return r
	}
	if s.fallsBack(c, r.Mode) {
		if s.InPlace {
			bulk.Recycle(r.Leading.Data)
		}
		r.Leading = kernel.Matrix{}
	}
	if c.Status == Running {
		return r
	}
	final := Rows{Mode: r.Mode, First: r.First, Feasible: r.Shared()}
	// ADMoM's Ã is non-negative, but only its A has rows that sum to one.
	if op := s.operators[r.Mode]; s.Method == ADMoM && op.RowSimplex && c.Status != Diverged {
		final.Feasible = final.Feasible.Clone()
		op.Apply(final.Feasible.Dense(), prox.Step{})
	}
	return final
}
