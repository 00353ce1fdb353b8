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

// alternating is AO-ADMM (Huang, Sidiropoulos and Liavas, arXiv 1506.04209), with the
// extrapolation of Ang, Cohen, Gillis and Hien (arXiv 2001.04321).
type alternating struct{}

func (alternating) traits() Traits {
	return Traits{MaxIterations: 1000, Tolerance: 1e-5, Improves: true, retreats: true}
}

func (m alternating) suited(s *Solver) method {
	if len(s.FreeModes) == 1 && !s.fitsCore() && s.operators[s.FreeModes[0]].Convex {
		return exact{}
	}
	return m
}

func (alternating) start(op *prox.Operator, r Rows, _ bool) Rows {
	op.Apply(r.Feasible.Dense(), prox.Step{})
	return r
}

// The last mode is fitted against the others' leading rows, so that is the model whose error is known.
func (alternating) scoresFeasible(s *Solver, mode int) bool { return mode == s.lastMode() }
func (alternating) endsFeasible(s *Solver, mode int) bool   { return mode == s.lastMode() }

func (alternating) mayStop(c Control) bool                 { return c.Calm+1 >= leastPatience }
func (alternating) conclude(*prox.Operator, kernel.Matrix) {}

func (m alternating) configure(u *update) {
	switch {
	case u.IsTucker() && u.op.Convex:
		m.configureTucker(u)
	case u.clip != nil && *u.clip == kernel.Unbounded:
		// With nothing to project on, ρ only keeps a singular system solvable.
		m.configureWith(u, schedule{steps: 2, relaxation: 1, damping: 0.01})
	case u.traits.NeedsPositive:
		// A Newton step that stops far from its minimum may raise the loss.
		m.configureWith(u, schedule{steps: 30, relaxation: 1.6, damping: 0.3})
	case u.op.Convex:
		// Five over-relaxed steps with a small ρ need no more iterations than ten plain ones.
		m.configureWith(u, schedule{steps: 5, relaxation: 1.6, damping: 0.3})
	default:
		// On a set that is not convex, long steps could jump between its parts for ever.
		m.configureWith(u, schedule{steps: 10, relaxation: 1, damping: 1})
	}
}

func (alternating) configureWith(u *update, inner schedule) {
	u.schedule = inner
	// A random start can be far too large for a sparse tensor, and steps down from it would overshoot to zero.
	u.fromZero = u.control.Iteration == 0 && !u.control.Warm && u.old.Mode == u.carrier && !u.traits.IsLocal
	u.ownRho = !u.op.CouplesRows
	u.zeroIsBest = !u.op.CouplesRows && (u.op.ScaleFree || u.op.Clip && u.op.Lo <= 0 && u.op.Hi >= 0)
	u.isProcrustes = u.op.Orthonormal && !u.hasOwnGrams()
	u.leads = u.control.Extrapolation > 0

	u.findDead()
	u.leastSizes = u.negligibleSizes()
	u.chooseRho(u.shared, u.gram, u.control.observedShare())
	u.penalty = floats.Sum(u.shared.rho) / float64(u.control.width())
	// The dual is stored as U√ρ, which is in the data's units and so stays right when a component's
	// scale moves between modes. A stale U could hold a whole factor at zero.
	for f, rho := range u.shared.rho {
		if u.weights[f] != 0 {
			u.toStored.Data[f] = math.Sqrt(rho)
		}
	}
}

// findDead gives no weight to the components that are zero in another mode.
func (u *update) findDead() {
	energy := make([]float64, len(u.weights))
	for f, weight := range u.weights {
		energy[f] = u.gram.Row(f)[f] * weight * weight
	}
	negligible := cmp.Or(u.negligible, 1e-100)
	largest := slices.Max(energy)
	for f := range energy {
		if energy[f] <= negligible*largest {
			u.dead = append(u.dead, f)
			u.weights[f] = 0
		}
	}
}

// chooseRho takes ρ from the diagonal of share·G, so that no step depends on how columns are scaled.
func (u *update) chooseRho(sys *system, gram kernel.Matrix, share float64) {
	rho := sys.rho
	// With missing cells a row's own diagonal can be zero, or no more than the rounding of the whole one.
	floor := 1e-9 * u.control.observedShare()
	step := gram.Stride() + 1
	for f, weight := range u.weights {
		diagonal := max(share*gram.Data[f*step], floor*u.gram.Data[f*step])
		rho[f] = u.damping * (diagonal*weight*weight + sys.ridge[f])
	}
	mean := floats.Sum(rho) / float64(len(rho))
	if mean == 0 {
		mean = 1
	}
	// A tiny ρ keeps a dead column from pulling on the others through a constraint that they share.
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

func (alternating) lead(t *tile, _ *Summary) {
	if len(t.dead) > 0 && t.op.ScaleFree && t.control.Redraws < mostRedraws {
		t.redraw()
	}
	if t.leads {
		t.loss.extrapolate(t)
	}
}

// extrapolate sets the leading rows to the projection of Z + β(Z − previous Z).
func (t *tile) extrapolate() {
	beta := t.control.Extrapolation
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
	squarings := 2 * (c.Iteration % 3)
	for i := range t.z.Rows {
		if t.isEmpty(i) && len(t.dead) < c.width() {
			continue
		}
		key := draw.Key(c.Seed).With(t.old.Mode).With(t.old.First + t.lo + i)
		for _, f := range t.dead {
			t.z.Row(i)[f] = drawEntry(t.op, key.With(f).With(c.Iteration), squarings)
		}
	}
	t.op.Apply(t.z.Dense(), prox.Step{Rho: t.shared.rho})
	for i := range t.z.Rows {
		for _, f := range t.dead {
			t.previous.Row(i)[f] = t.z.Row(i)[f]
		}
	}
}

// drawEntry returns a random number of a sign that a constraint allows, whose size is a uniform one squared so many times.
func drawEntry(op *prox.Operator, key draw.Key, squarings int) float64 {
	size := key.Uniform()
	for range squarings {
		size *= size
	}
	if op.Hi <= 0 || op.Lo < 0 && key.With(0).Uniform() < 0.5 {
		return -size
	}
	return size
}

// A trial converges after this many calm iterations in a row.
const (
	leastPatience = 3
	// exactPatience holds once the error is lost in rounding.
	exactPatience = 10
	// deadPatience gives a dead component's redraws their chance.
	deadPatience = 15
)

// mostRedraws ends the redraws. Under a strong regularizer each revives a component that then dies again.
const mostRedraws = 30

func (alternating) adapt(s *Solver, c *Control, p progress) (converged bool, errorGap float64) {
	isCalm := p.change <= s.Tolerance
	patience := leastPatience
	isWorse := p.isWorse
	if p.objective < errorResolution {
		// Only the factors' steps show progress now. They count only if more digits were asked for.
		wanted := math.Min(s.Tolerance, cmp.Or(s.TargetError/100, 1))
		isCalm = wanted >= errorResolution || p.step <= math.Max(wanted, 1e-14)
		patience = exactPatience
		isWorse = p.step > c.Step
	}
	if s.model.hasDead(*c) && c.Redraws < mostRedraws {
		patience = deadPatience
		c.Redraws++
	}
	c.Retreat = isWorse && c.Extrapolation > 0
	c.Objective = p.objective
	c.Step = p.step
	adaptExtrapolation(c)
	c.countCalm(isCalm && !c.Gauge.IsNew && !c.Gauge.IsRough)
	return s.Tolerance > 0 && c.Calm >= patience, 0
}

func (cp) hasDead(c Control) bool {
	for f := range c.width() {
		if scale(c.Weights, c.Moments, f, -1, -1) == 0 {
			return true
		}
	}
	return false
}

func (c *Control) countCalm(isCalm bool) {
	c.Calm++
	if !isCalm {
		c.Calm = 0
	}
}

// adaptExtrapolation lengthens the step while it helps, and shortens it after a retreat.
func adaptExtrapolation(c *Control) {
	const first, least, shrink, growth, ceilingGrowth = 0.5, 0.01, 1.5, 1.05, 1.01
	switch {
	case c.Extrapolation == 0:
		c.Extrapolation = first
		c.Ceiling = 1
	case c.Retreat:
		c.Ceiling = c.Extrapolation
		c.Extrapolation = math.Max(c.Extrapolation/shrink, least)
	default:
		c.Extrapolation = math.Min(c.Ceiling, c.Extrapolation*growth)
		c.Ceiling = math.Min(1, c.Ceiling*ceilingGrowth)
	}
}
