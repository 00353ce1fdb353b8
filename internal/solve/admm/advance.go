package admm

import (
	"math"
	"slices"

	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// errorResolution is the relative error under which an iteration's estimate is mostly rounding.
const errorResolution = 2e-7

// Advance returns the control state after an iteration, from the Total of each free mode's update.
func (s *Solver) Advance(c Control, totals []Summary) (Control, Record) {
	c.Iteration++
	p := s.residuals(c, byMode(totals, len(s.Shape)))
	c.Moments = s.momentsAfter(c, p.totals, func(int) bool { return false })

	scored := s.momentsAfter(c, p.totals, func(mode int) bool { return s.method.scoresFeasible(s, mode) })
	residual := s.loss.estimate(s, &c, scored, p.totals[s.lastMode()])
	p.record.Error = math.Sqrt(residual / c.Data.Energy)
	p.objective = math.Sqrt((residual + s.regularization(c, scored)) / c.Data.Energy)

	converged, errorGap := s.method.adapt(s, &c, p)
	errorBound := math.Hypot(p.record.Error, errorResolution) + errorGap
	switch {
	case math.IsNaN(p.objective+p.step) || math.IsInf(p.objective, 0):
		c.Status = Diverged
	case errorBound <= s.TargetError:
		c.Status = TargetReached
	case converged:
		c.Status = Converged
	case c.Iteration >= s.MaxIterations:
		c.Status = IterationLimit
	}
	c.Moments = s.momentsAfter(c, p.totals, func(mode int) bool { return s.FallsBack(c, mode) })
	return c, p.record
}

// residuals returns an iteration's progress, but for its error and objective. They are those of §IV-C.
func (s *Solver) residuals(c Control, totals []*Summary) progress {
	order := len(s.Shape)
	record := Record{
		Iteration: c.Iteration, Extrapolation: c.Extrapolation,
		Primal: make([]float64, order), Dual: make([]float64, order), Penalty: make([]float64, order),
	}
	var step float64
	for _, mode := range s.FreeModes {
		total := totals[mode]
		record.Penalty[mode] = total.Penalty
		record.Primal[mode] = math.Sqrt(total.Primal)
		record.Dual[mode] = total.Penalty * math.Sqrt(total.Step)
		if total.Step != 0 {
			step = math.Max(step, math.Sqrt(total.Step)/total.Feasible.norm())
		}
	}
	return progress{record: record, totals: totals, step: step}
}

func (s *Solver) momentsAfter(c Control, totals []*Summary, isFeasible func(mode int) bool) []Moments {
	moments := slices.Clone(c.Moments)
	for _, mode := range s.FreeModes {
		moments[mode] = totals[mode].Shared
		if isFeasible(mode) {
			moments[mode] = totals[mode].Feasible
		}
	}
	return moments
}

// FallsBack says that, after Advance, a free mode gives up its leading rows for its feasible ones.
func (s *Solver) FallsBack(c Control, mode int) bool {
	if c.Status == Running {
		return c.Retreat
	}
	return c.Status == Diverged || s.method.endsFeasible(s, mode)
}

// MayRetreat says that rows just updated may fall back while the trial goes on.
func (s *Solver) MayRetreat(r Rows) bool { return s.method.traits().retreats && r.Leading.Data != nil }

// MayEndLeading says that the trial may stop after the iteration that starts from c, with a mode's leading rows in its model.
func (s *Solver) MayEndLeading(c Control, mode int) bool {
	mayStop := s.method.mayStop(c) || s.TargetError > 0 || c.Iteration+1 >= s.MaxIterations
	return mayStop && !s.method.endsFeasible(s, mode)
}

// Settle returns a row block as the control state from Advance wants it.
func (s *Solver) Settle(c Control, r Rows) Rows {
	if s.Fixed[r.Mode] {
		return r
	}
	if s.FallsBack(c, r.Mode) {
		bulk.Recycle(r.Leading.Data)
		r.Leading = kernel.Matrix{}
	}
	if c.Status == Running {
		return r
	}
	final := Rows{Mode: r.Mode, First: r.First, Feasible: r.Shared()}
	if c.Status != Diverged {
		s.method.conclude(s.operators[r.Mode], final.Feasible)
	}
	return final
}
