package admm

import "github.com/meshntf/meshntf/internal/tensor/kernel"

// Best describes the best model that a trial has kept. The trial ends on it, and exchanges start from it.
type Best struct {
	// Weights are nil until a model is kept.
	Weights          []float64
	Moments          []Moments
	Prior            Prior
	Error, Objective float64
	Loss             float64
	// IsFresh says that it is the last iteration's. The next update then copies it to Rows.Best.
	IsFresh bool
	// HasConverged says that more iterations would not improve it.
	HasConverged bool
}

func (b Best) exists() bool { return b.Weights != nil }

// isEarlier says that the best model is in Rows.Best, and nowhere else.
func (b Best) isEarlier() bool { return b.exists() && !b.IsFresh }

// mayKeep is false only if the model of the iteration that starts from c will not be kept.
// Keeping one adds to what owners shuffle, so large factors wait until it can matter.
func (s *Solver) mayKeep(c Control) bool {
	const fewValues, lastIterations = 1 << 13, 5
	if !s.method.traits().Improves {
		return false
	}
	isNearLimit := c.Iteration+lastIterations >= s.MaxIterations
	return s.factorValues(c.Rank) <= fewValues || isNearLimit || c.Best.exists() || c.Search.IsDue
}

// factorValues is the number of values in the free modes' factors.
func (s *Solver) factorValues(width int) (values int) {
	for _, mode := range s.FreeModes {
		values += s.Shape[mode] * width
	}
	return values
}

// keepIfBest notes the model of the iteration that led from before to c, if it is the best so far.
func (s *Solver) keepIfBest(c *Control, before Control, p progress, converged bool) {
	// The owners asked mayKeep before the iteration was counted.
	before.Iteration--
	isComparable := !p.isSurvey && !c.Gauge.IsNew
	if s.mayKeep(before) && isComparable && !c.Retreat && s.isBetter(*c, p) {
		c.Best = Best{
			Weights: c.Weights, Moments: p.scored, Prior: c.Prior,
			Error: p.record.Error, Loss: p.record.Loss, Objective: p.objective, IsFresh: true,
		}
	}
	if c.Search.Phase == descending {
		c.Best.HasConverged = converged
	}
}

func (s *Solver) isBetter(c Control, p progress) bool {
	switch c.Search.Phase {
	case descending:
		// Neither rounding nor an objective that is still being learned can be compared with an earlier one.
		isLower := p.objective*p.objective <= c.Best.Objective*c.Best.Objective+squaredRounding
		return !c.Best.exists() || isLower || p.objective < errorResolution || s.shrinks(c) && !p.isWorse
	case proving:
		// A new component overfits until its pull has been learned.
		const learningIterations = 10
		return p.objective < s.bar(c) && (!s.shrinks(c) || c.age() >= learningIterations)
	}
	return false
}

// withBest returns a row block whose Best is up to date.
func (s *Solver) withBest(c Control, r Rows) Rows {
	if !c.Best.IsFresh {
		return r
	}
	if r.Best.Data == nil {
		r.Best = kernel.NewUnset(r.Feasible.Rows, s.model.width(c.Rank, r.Mode))
	}
	if s.method.scoresFeasible(s, r.Mode) {
		copy(r.Best.Data, r.Feasible.Data)
	} else {
		copy(r.Best.Data, r.Shared().Data)
	}
	return r
}

// endOnBest makes a stopped trial's control state that of the model that Settle will give.
func (c *Control) endOnBest() {
	c.Leap = Leap{}
	if !c.Best.exists() {
		return
	}
	c.Weights = c.Best.Weights
	c.Moments = c.Best.Moments
	if c.Best.HasConverged {
		c.Status = Converged
	}
}
