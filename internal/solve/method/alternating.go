package method

import (
	"cmp"
	"math"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/solve/rowsolve"
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/sys/draw"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// alternating is AO-ADMM (Huang, Sidiropoulos and Liavas, arXiv 1506.04209).
type alternating struct{ Settings }

func (alternating) Traits() Traits {
	return Traits{MaxIterations: 1000, Tolerance: 1e-5, Improves: true, Extrapolates: true}
}

func (alternating) Start(op *prox.Operator, r state.Rows, _ bool) state.Rows {
	op.Apply(r.Feasible.Dense(), prox.Step{})
	return r
}

// The last mode is fitted against the others' leading rows, so that is the model whose error is known.
func (alternating) ScoresFeasible(isLastMode bool) bool { return isLastMode }
func (alternating) EndsFeasible(isLastMode bool) bool   { return isLastMode }

func (alternating) MayStop(m state.Method) bool            { return m.SmallChanges+1 >= leastPatience }
func (alternating) Conclude(*prox.Operator, kernel.Matrix) {}

func (a alternating) Plan(m state.Method, u Update) rowsolve.Plan {
	op := a.Modes.Ops[u.Mode]
	if u.IsFromRandom && u.IsDegenerateAtRandom && rowsolve.ProjectsNothing(op) {
		// The columns hardly move until the rest has been fitted.
		plan := a.planWith(m, u, rowsolve.Schedule{Steps: 1, Relaxation: 1, Damping: 1e6})
		plan.FromZero = false
		return plan
	}
	return a.planWith(m, u, scheduleFor(op, u))
}

func scheduleFor(op *prox.Operator, u Update) rowsolve.Schedule {
	const leastDamping = 1e-4
	isFree := rowsolve.ProjectsNothing(op)
	switch {
	case u.IsStiff && op.Convex && !op.CouplesRows:
		return rowsolve.Schedule{Steps: 2, Relaxation: 1, Damping: 0.01, EndsExactly: true}
	case u.IsIllConditioned && isFree:
		// A column whose part in the model is only rounding would fall into the span of the others.
		return rowsolve.Schedule{Steps: 2, Relaxation: 1, Damping: 1e-6, Negligible: 1e-16}
	case u.IsIllConditioned && op.Convex && op.L1 > 0:
		// The threshold is the strength over ρ, so with a small ρ the first steps would set the whole factor to zero.
		return rowsolve.Schedule{Steps: 30, Relaxation: 1.6, Damping: 0.3}
	case u.IsIllConditioned && op.Convex:
		return rowsolve.Schedule{Steps: 15, Relaxation: 1.6, Damping: math.Max(0.3*balancedDamping(u.Gram), leastDamping)}
	case isFree:
		// With nothing to project on, ρ only keeps a singular system solvable.
		return rowsolve.Schedule{Steps: 2, Relaxation: 1, Damping: 0.01}
	case u.NeedsAccuracy:
		return rowsolve.Schedule{Steps: 30, Relaxation: 1.6, Damping: 0.3}
	case op.Convex:
		// Five over-relaxed steps with a small ρ need no more iterations than ten plain ones.
		return rowsolve.Schedule{Steps: 5, Relaxation: 1.6, Damping: 0.3}
	}
	// On a set that is not convex, long steps could jump between its parts for ever.
	return rowsolve.Schedule{Steps: 10, Relaxation: 1, Damping: 1}
}

func (a alternating) planWith(m state.Method, u Update, inner rowsolve.Schedule) rowsolve.Plan {
	plan := rowsolve.Plan{Schedule: inner, Extrapolation: u.Extrapolation}
	// A random start can be far too large for a sparse tensor, and steps down from it would overshoot to zero.
	plan.FromZero = u.IsFromRandom && u.Mode == a.Modes.Carrier && a.IsQuadratic
	if m.Redraws < MostRedraws {
		plan.Redraw = &rowsolve.Redraw{Key: draw.Key(u.Seed).With(u.Mode), Iteration: u.Iteration}
	}
	return plan
}

// A trial converges after this many small changes in a row.
const (
	leastPatience = 3
	// exactPatience holds once the error is lost in rounding.
	exactPatience = 10
	// deadPatience gives a dead component's redraws their chance.
	deadPatience = 15
)

// MostRedraws ends the redraws. Under a strong regularizer each revives a component that then dies again.
const MostRedraws = 30

func (a alternating) Adapt(m *state.Method, p Progress) Verdict {
	isSmall := p.Change <= a.Tolerance
	isWorse := p.Rose
	patience := leastPatience
	if p.Objective < state.ErrorResolution {
		// Only the factors' steps show progress now. They count only if more digits were asked for.
		wanted := math.Min(a.Tolerance, cmp.Or(a.TargetError/100, 1))
		isSmall = wanted >= state.ErrorResolution || p.Step <= math.Max(wanted, 1e-14)
		isWorse = p.Step > m.Step
		patience = exactPatience
	}
	if p.HasDead && m.Redraws < MostRedraws {
		patience = deadPatience
		m.Redraws++
	}
	m.Objective = p.Objective
	m.Step = p.Step
	m.SmallChanges++
	if !isSmall || !p.IsComparable || p.IsInexact {
		m.SmallChanges = 0
	}
	return Verdict{Converged: a.Tolerance > 0 && m.SmallChanges >= patience, IsWorse: isWorse}
}
