package admm

import (
	"math"
	"slices"
)

// An exchange tries to leave a local minimum. It adds spare components to the best model, fits them all,
// drops those that are missed least, and keeps the result if that is better. Each of its steps is an iteration:
//
//	descending → growing → competing → dropping → proving → descending   it is better
//	                           └───────────────────────┴──→ growing      it is not; try again
//	                                                   └──→ restoring    give up, and let the best model converge
type phase int

// Checkpoints hold these numbers.
const (
	descending phase = iota
	growing
	competing
	dropping
	proving
	restoring
)

const (
	// Exchanges start once an iteration's change is under looseTolerance, or after stalledIterations.
	looseTolerance, stalledIterations = 1e-4, 60
	// An exchange takes about exchangeIterations, and is not begun with fewer left.
	exchangeIterations = 30
	// triesPerFailure bounds all exchanges, those that succeed too, as a multiple of Trial.Exchanges.
	triesPerFailure = 3
)

// Search is the state of a trial's exchanges.
type Search struct {
	Phase phase
	// Failures counts the exchanges since the last that succeeded, and Tried all of them.
	Failures, Tried int
	// IsDue says that an exchange waits only for a model to be kept.
	IsDue bool
	// From is the objective that the last exchange started from.
	From float64
	// Reduction is what dropping does.
	Reduction reduction
}

// revises says that the next iteration changes the rows' columns, and does not read the tensor.
func (s Search) revises() bool {
	return s.Phase == growing || s.Phase == dropping || s.Phase == restoring
}

// MostSpares is the most components that an exchange adds at a rank. Four fill one more vector of a row.
func MostSpares(rank int) int { return min(4, rank/2+1) }

// spares is the number of components that an exchange adds, or 0 if there can be none.
func (s *Solver) spares(rank int) int {
	if slices.Contains(s.Fixed, true) || s.Tolerance == 0 || s.isOnCore || s.IsTucker() {
		return 0
	}
	spares := MostSpares(rank)
	for spares > 0 && s.CheckRank(rank+spares) != nil {
		spares--
	}
	return spares
}

// canExchange says that a trial has exchanges left to try, and the iterations for one.
func (s *Solver) canExchange(c Control) bool {
	hasTries := c.Search.Failures < c.Exchanges && c.Search.Tried < triesPerFailure*c.Exchanges
	return hasTries && c.Iteration+exchangeIterations <= s.MaxIterations && s.spares(c.Rank) > 0
}

// bar is the objective that an exchange must get under.
func (s *Solver) bar(c Control) float64 {
	// Learned shrinkage gives up some of the fit on purpose, which an exchange must not count as a gain.
	squared := c.Best.Objective * c.Best.Objective
	best := math.Sqrt(math.Max(squared-s.noiseGain(c)/c.energy(), squared/4))
	// The best model had not quite converged.
	return best - 3*math.Max(looseTolerance, s.Tolerance)*room(best)
}

// search chooses the next phase after an iteration that fitted, or ends the trial.
func (s *Solver) search(c *Control, p progress, converged bool) {
	if c.Search.Phase == proving && c.Best.IsFresh {
		c.Search.Phase = descending
		c.Search.Failures = 0
	}
	switch c.Search.Phase {
	case descending:
		s.descend(c, p, converged)
	case competing:
		s.compete(c, p)
	default:
		s.prove(c, p, converged)
	}
}

func (s *Solver) descend(c *Control, p progress, converged bool) {
	// Exchanges that failed on a fit far from its end say nothing about that end.
	if p.objective < 0.9*c.Search.From {
		c.Search.Failures = 0
	}
	isSlow := converged || p.change <= looseTolerance && !c.Retreat || c.age() >= stalledIterations
	isDue := (isSlow || c.Search.IsDue) && !c.Gauge.IsRough && p.objective > errorResolution && s.canExchange(*c)
	c.Search.IsDue = isDue && !c.Best.exists()
	switch {
	case isDue && c.Best.exists():
		c.Search.Phase = growing
	case !isDue && converged:
		c.Status = Converged
	}
}

// compete lets the spare components settle in, and then weighs what they gain against what dropping as many loses.
func (s *Solver) compete(c *Control, p progress) {
	const fewestIterations, mostIterations, fastChange = 6, 24, 0.01
	// The iterations after the drop win back a part of the loss, but seldom more than five sixths.
	const promising, hopeless = 6, 30
	isGaining := p.change > fastChange && p.objective > errorResolution
	if c.age() < fewestIterations || isGaining && c.age() < mostIterations {
		return
	}
	gain := (c.Best.Objective*c.Best.Objective - p.objective*p.objective) * c.energy()
	gain -= 2 * float64(c.width()-c.Rank) * s.noiseGain(*c)
	// A large gain shows that the best model is wrong, whatever its components seem to be worth.
	isLarge := p.objective < 0.7*c.Best.Objective
	reduced, loss := s.lossFor(c.Data).reduce(s, *c, p, isLarge)
	switch {
	case isLarge || gain > 0 && loss <= promising*gain:
		c.Search.Reduction = reduced
		c.Search.Phase = dropping
	case gain > 0 && loss > hopeless*gain:
		s.fail(c, 3)
	default:
		s.fail(c, 1)
	}
}

// prove gives up a model that is not on its way to beat the best one.
func (s *Solver) prove(c *Control, p progress, converged bool) {
	// The gains to come are taken to be at most this many times the last.
	const reach = 10
	isHopeless := !c.Retreat && c.age() > 2 && p.objective*(1-reach*p.change) > s.bar(*c)
	if isHopeless || converged && p.objective >= s.bar(*c) || c.age() >= stalledIterations {
		s.fail(c, 1)
	}
}

// fail gives up an exchange, and counts it as so many failures.
func (s *Solver) fail(c *Control, failures int) {
	c.Search.Failures += failures
	switch {
	case s.canExchange(*c):
		c.Search.Phase = growing
	case c.Best.HasConverged:
		c.Status = Converged
	default:
		c.Search.Phase = restoring
	}
}
