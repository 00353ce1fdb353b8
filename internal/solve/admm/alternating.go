package admm

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/sys/draw"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// This file is what AO-ADMM (Huang, Sidiropoulos and Liavas, arXiv 1506.04209) adds to the shared
// update, with the extrapolation of Ang, Cohen, Gillis and Hien (arXiv 2001.04321).

func (u *update) configureAlternating() {
	switch {
	case u.clip != nil && *u.clip == kernel.Unbounded:
		// With nothing to project on, ρ only keeps a singular system solvable.
		u.steps, u.relaxation, u.damping = 2, 1, 0.01
	case u.op.Convex:
		// Five over-relaxed steps with a small ρ need no more iterations than ten plain ones.
		u.steps, u.relaxation, u.damping = 5, 1.6, 0.3
	default:
		// Bold steps could jump between the parts of the set for ever.
		u.steps, u.relaxation, u.damping = 10, 1, 1
	}
	// A random start can be far too large for a sparse tensor, and steps down from it would overshoot to zero.
	u.fromZero = u.control.Iteration == 0 && !u.control.Warm && u.old.Mode == u.carrier
	u.ownRho = !u.op.CouplesRows
	u.zeroIsBest = !u.op.CouplesRows && (u.op.ScaleFree || u.op.Clip && u.op.Lo <= 0 && u.op.Hi >= 0)

	energy := make([]float64, len(u.weights))
	for f, weight := range u.weights {
		energy[f] = u.gram.Row(f)[f] * weight * weight
	}
	const negligible = 1e-100
	largest := slices.Max(energy)
	for f := range energy {
		if energy[f] <= negligible*largest {
			u.dead, u.weights[f] = append(u.dead, f), 0
		}
	}
	u.chooseRho(u.shared.rho, u.gram, u.control.observedShare())
	// Times the root of ρ, the dual is in the data's units, and stays right when a component's scale
	// moves between modes. Kept as it is, a stale dual can hold a whole factor at zero.
	for f, rho := range u.shared.rho {
		if u.weights[f] != 0 {
			u.toStored.Data[f] = math.Sqrt(rho)
		}
	}
}

// chooseRho takes ρ from the diagonal of share·G, so that no step depends on how columns are scaled.
func (u *update) chooseRho(rho []float64, gram kernel.Matrix, share float64) {
	// A row's own diagonal can vanish, or drown in the rounding of the whole one.
	floor := 1e-9 * u.control.observedShare()
	for f, weight := range u.weights {
		diagonal := math.Max(share*gram.Row(f)[f], floor*u.gram.Row(f)[f])
		rho[f] = u.damping * (diagonal*weight*weight + u.strengths.ridge[f])
	}
	mean := floats.Sum(rho) / float64(len(rho))
	if mean == 0 {
		mean = 1
	}
	// A dead column has no say in a constraint that it shares with living ones.
	for _, f := range u.dead {
		rho[f] = 1e-30 * mean
	}
	for f := 0; u.op.UniformMetric && f < len(rho); f++ {
		rho[f] = mean
	}
}

// procrustes needs no inner steps: orthonormal columns make the quadratic term a constant.
func (t *tile) procrustes() {
	copy(t.z.Data, t.m.Data)
	for i := range t.z.Rows {
		floats.Mul(t.z.Row(i), t.weights)
	}
	t.op.Apply(t.z.Dense(), prox.Step{})
	copy(t.v.Data, t.z.Data)
}

func (t *tile) finishAlternating() {
	if len(t.dead) > 0 && t.op.ScaleFree {
		t.redraw()
	}
	beta := t.control.Extrapolation
	if beta == 0 {
		return
	}
	leading := t.new.Leading.Slice(t.lo, t.lo+t.z.Rows)
	if t.clip != nil {
		kernel.Combine(leading.Data, 1+beta, t.z.Data, -beta, t.previous.Data, *t.clip)
		return
	}
	set(leading, 1+beta, t.z, -beta, t.previous)
	t.op.Apply(leading.Dense(), prox.Step{Rho: t.shared.rho})
}

// redraw gives new random columns to the components that are zero in another mode. That leaves the model
// as it is, and lets that mode revive them if it lowers the error. Draws range from flat to peaked.
func (t *tile) redraw() {
	c := t.control
	peakedness := math.Pow(4, float64(c.Iteration%3))
	for i := range t.z.Rows {
		if t.isEmpty(i) && len(t.dead) < c.Rank {
			continue
		}
		key := draw.Key(c.Seed).With(t.old.Mode).With(t.old.First + t.lo + i)
		for _, f := range t.dead {
			t.z.Row(i)[f] = math.Pow(key.With(f).With(c.Iteration).Uniform(), peakedness)
		}
	}
	t.op.Apply(t.z.Dense(), prox.Step{Rho: t.shared.rho})
	for i := range t.z.Rows {
		for _, f := range t.dead {
			t.previous.Row(i)[f] = t.z.Row(i)[f]
		}
	}
}

// advanceAlternating adapts the extrapolation to an iteration's objective, and says whether it has converged.
func (s *Solver) advanceAlternating(c *Control, objective, step float64) bool {
	// A very sparse fit starts with an error near one, and then its gains count against what it has explained.
	room := math.Min(c.Objective, 10*math.Abs(1-c.Objective))
	calm, patience := math.Abs(objective-c.Objective) <= math.Max(s.Tolerance*room, 1e-15), 3
	c.Retreat = objective > c.Objective
	if objective < errorResolution {
		// The error is lost in rounding, so only the factors' steps show progress.
		// A few more iterations do, unless more digits were asked for.
		wanted := math.Min(s.Tolerance, cmp.Or(s.TargetError/100, 1))
		calm, patience = wanted >= errorResolution || step <= math.Max(wanted, 1e-14), 10
		c.Retreat = step > c.Step
	}
	for f := range c.Rank {
		if scale(c.Weights, c.Moments, f, -1, -1) == 0 {
			patience = 15 // gives a dead component's redraws their chance
		}
	}
	c.Objective, c.Step = objective, step
	const first, least, shrink, growth, ceilingGrowth = 0.5, 0.01, 1.5, 1.05, 1.01
	switch {
	case c.Iteration == 1:
		c.Extrapolation, c.Retreat = first, false
	case c.Retreat:
		c.Ceiling, c.Extrapolation = c.Extrapolation, math.Max(c.Extrapolation/shrink, least)
	default:
		c.Extrapolation, c.Ceiling = math.Min(c.Ceiling, c.Extrapolation*growth), math.Min(1, c.Ceiling*ceilingGrowth)
	}
	if c.Calm++; !calm {
		c.Calm = 0
	}
	return s.Tolerance > 0 && c.Calm >= patience
}
