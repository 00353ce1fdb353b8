package search

import (
	"math"

	"github.com/meshntf/meshntf/internal/solve/state"
)

// An exchange tries to leave a local minimum. It adds spare components to the best model, fits them all,
// drops those that are missed least, and keeps the result if that is better. Each of its steps is an iteration:
//
//	Descending → Growing → Competing → Dropping → Proving → Descending   it is better
//	                           └───────────────────────┴──→ Growing      it is not; try again
//	                                                   └──→ Restoring    give up, and let the best model converge

const (
	// Exchanges start once an iteration's change is under looseTolerance, or after stalledIterations.
	looseTolerance, stalledIterations = 1e-4, 60
	// An exchange takes about exchangeIterations, and is not begun with fewer left.
	exchangeIterations = 30
	// triesPerFailure bounds all exchanges, those that succeed too, as a multiple of Rules.Exchanges.
	triesPerFailure = 3
)

// Next chooses the phase after an iteration that fitted, or says that the trial has converged.
func (s Search) Next(r Report) (converged bool) {
	if s.Phase == state.Proving && s.Best.IsFresh {
		s.Phase = state.Descending
		s.Failures = 0
	}
	switch s.Phase {
	case state.Descending:
		return s.descend(r)
	case state.Competing:
		return s.compete(r)
	}
	return s.prove(r)
}

// AfterRevision chooses the phase after an iteration that only changed the columns.
func (s Search) AfterRevision(iteration int) {
	switch s.Phase {
	case state.Growing:
		s.Phase = state.Competing
		s.Tried++
		s.From = s.Best.Objective
	case state.Dropping:
		s.Phase = state.Proving
	default:
		s.Phase = state.Descending
	}
	s.Reduction = state.Reduction{}
	s.Revised = iteration
}

// canExchange says that a trial has exchanges left to try, and the iterations for one.
func (s Search) canExchange(r Report) bool {
	hasTries := s.Failures < s.Exchanges && s.Tried < triesPerFailure*s.Exchanges
	return hasTries && r.Iteration+exchangeIterations <= s.MaxIterations && s.Spares > 0
}

// bar is the objective that an exchange must get under.
func (s Search) bar(r Report) float64 {
	// Learned shrinkage gives up some of the fit on purpose, which an exchange must not count as a gain.
	squared := s.Best.Objective * s.Best.Objective
	best := math.Sqrt(math.Max(squared-r.NoiseGain/r.Energy, squared/4))
	// The best model had not quite converged.
	return best - 3*math.Max(looseTolerance, s.Tolerance)*room(best)
}

func (s Search) descend(r Report) (converged bool) {
	// Exchanges that failed on a fit far from its end say nothing about that end.
	if r.Objective < 0.9*s.From {
		s.Failures = 0
	}
	isSlow := r.Converged || r.Change <= looseTolerance && !r.IsRejected || s.age(r) >= stalledIterations
	isDue := (isSlow || s.IsDue) && !r.IsInexact && r.Objective > state.ErrorResolution && s.canExchange(r)
	s.IsDue = isDue && !s.Best.Exists()
	if isDue && s.Best.Exists() {
		s.Phase = state.Growing
	}
	return !isDue && r.Converged
}

// compete lets the spare components settle in, and then weighs what they gain against what dropping as many costs.
func (s Search) compete(r Report) (converged bool) {
	const fewestIterations, mostIterations, fastChange = 6, 24, 0.01
	// The iterations after the drop win back a part of the cost, but seldom more than five sixths.
	const promising, hopeless = 6, 30
	isGaining := r.Change > fastChange && r.Objective > state.ErrorResolution
	if s.age(r) < fewestIterations || isGaining && s.age(r) < mostIterations {
		return false
	}
	gain := (s.Best.Objective*s.Best.Objective - r.Objective*r.Objective) * r.Energy
	gain -= 2 * float64(s.Spares) * r.NoiseGain
	// A large gain shows that the best model is wrong, whatever its components seem to be worth.
	isLarge := r.Objective < 0.7*s.Best.Objective
	reduced, cost := r.Reduce(isLarge)
	switch {
	case isLarge || gain > 0 && cost <= promising*gain:
		s.Reduction = reduced
		s.Phase = state.Dropping
		return false
	case gain > 0 && cost > hopeless*gain:
		return s.fail(r, 3)
	}
	return s.fail(r, 1)
}

// prove gives up a model that is not on its way to beat the best one.
func (s Search) prove(r Report) (converged bool) {
	// The gains to come are taken to be at most this many times the last.
	const reach = 10
	isHopeless := !r.IsRejected && s.age(r) > 2 && r.Objective*(1-reach*r.Change) > s.bar(r)
	if isHopeless || r.Converged && r.Objective >= s.bar(r) || s.age(r) >= stalledIterations {
		return s.fail(r, 1)
	}
	return false
}

// fail gives up an exchange, and counts it as so many failures.
func (s Search) fail(r Report, failures int) (converged bool) {
	s.Failures += failures
	switch {
	case s.canExchange(r):
		s.Phase = state.Growing
	case s.Best.HasConverged:
		return true
	default:
		s.Phase = state.Restoring
	}
	return false
}
