package admm

import (
	"math"
	"slices"

	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// errorResolution is the relative error under which an iteration's estimate is mostly rounding.
const errorResolution = 2e-7

// squaredRounding is the rise of a squared objective that decides nothing. Otherwise meshes would part ways at the very end of a fit.
const squaredRounding = 1e-14

// Advance returns the control state after an iteration, from the Total of each free mode's update.
func (s *Solver) Advance(c Control, totals []Summary) (Control, Record) {
	isSurvey := s.surveys(c)
	c.Iteration++
	p := s.residuals(c, byMode(totals, len(s.operators)))
	p.isSurvey = isSurvey
	c.Moments = s.momentsAfter(c, p.totals, func(int) bool { return false })
	c.Best.IsFresh = false
	if c.Search.revises() {
		s.afterRevision(&c)
	} else {
		s.judge(&c, &p)
	}
	if c.Status == Running && c.Iteration >= s.MaxIterations {
		c.Status = IterationLimit
	}
	if c.Best.exists() {
		p.record.Error = c.Best.Error
		p.record.Loss = c.Best.Loss
	}
	c.Moments = s.momentsAfter(c, p.totals, func(mode int) bool { return s.FallsBack(c, mode) })
	if c.Status != Running {
		c.endOnBest()
	}
	for mode, factor := range c.Leap.Start {
		if factor.Data != nil {
			c.Moments[mode] = s.momentsOf(mode, factor)
		}
	}
	return c, p.record
}

// judge measures an iteration's model, and decides what the next iteration does.
func (s *Solver) judge(c *Control, p *progress) {
	s.measureModel(c, p)
	before := *c
	converged, errorGap := s.method.adapt(s, c, *p)
	errorBound := math.Hypot(p.record.Error, errorResolution) + errorGap
	isLost := math.IsNaN(p.objective+p.step) || math.IsInf(p.objective, 0)
	switch {
	case isLost && c.Best.exists():
		c.Retreat = false
		c.Search.Phase = restoring
		c.Search.Failures++
		c.Leap = Leap{}
	case isLost:
		c.Status = Diverged
	case errorBound <= s.TargetError && c.Search.Phase != competing:
		c.Status = TargetReached
		c.Best = Best{}
	case s.method.traits().Improves:
		s.improve(c, before, *p, converged)
	case converged:
		c.Status = Converged
	}
}

// improve takes the steps that the default method adds between its iterations. before is c without the method's changes.
func (s *Solver) improve(c *Control, before Control, p progress, converged bool) {
	if c.Leap.hasOvershot(p) {
		c.stepBack(before)
		return
	}
	s.learnPrior(c, p)
	s.keepIfBest(c, before, p, converged)
	s.search(c, p, converged)
	s.lossFor(c.Data).steer(s, c, p)
	s.planLeap(c, p)
}

// measureModel completes an iteration's progress.
func (s *Solver) measureModel(c *Control, p *progress) {
	p.scored = s.momentsAfter(*c, p.totals, func(mode int) bool { return s.method.scoresFeasible(s, mode) })
	p.record.Error = math.Sqrt(s.model.estimate(s, c, p) / c.Data.Energy)
	p.objective = math.Sqrt((p.misfit + s.regularization(*c, p.scored)) / c.energy())
	p.isWorse = p.objective*p.objective+s.priorCost(*c, *p) > c.Objective*c.Objective+c.Prior.Cost+squaredRounding
	const rounding = 1e-15
	gain := math.Abs(p.objective - c.Objective)
	if gain > rounding {
		p.change = gain / room(c.Objective)
	}
}

// room is what a change of an objective is set against. A very sparse fit starts with an error near one, so there it is what has been explained.
func room(objective float64) float64 { return math.Min(objective, 10*math.Abs(1-objective)) }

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
	return c.Status == Diverged || c.Best.isEarlier() || s.method.endsFeasible(s, mode)
}

// MayRetreat says that rows just updated may fall back while the trial goes on.
func (s *Solver) MayRetreat(r Rows) bool { return s.method.traits().retreats && r.Leading.Data != nil }

// NeedsLeading says that the model of the iteration that starts from c may be kept or be the last, and has a mode's leading rows.
// A local loss also steps from them.
func (s *Solver) NeedsLeading(c Control, mode int) bool {
	if s.SharesOwnRows() {
		return true
	}
	mayStop := s.method.mayStop(c) || s.TargetError > 0 || c.Iteration+1 >= s.MaxIterations
	return (mayStop || s.mayKeep(c)) && !s.method.endsFeasible(s, mode)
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
	if c.Best.isEarlier() {
		final.Feasible = r.Best
	}
	if c.Status != Diverged {
		s.method.conclude(s.operators[r.Mode], final.Feasible)
	}
	return final
}
