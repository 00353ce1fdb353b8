package admm

import (
	"cmp"
	"math"
	"slices"

	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Leap is the state of the damped Gauss-Newton steps that replace extrapolation when a small model converges slowly.
// The summaries then carry the rows, so that Advance can move all factors at once.
type Leap struct {
	IsOn bool
	// Start has, by mode, the factors that the next iteration starts from, or is nil if those are the rows as they are.
	Start []kernel.Matrix
	// Back has the factors before the step, or is nil if there was none.
	Back    []kernel.Matrix
	Damping float64
	// DropsDuals says that the step went so far astray that its duals would hold the factors at their bounds.
	DropsDuals bool
	// Resumes is the age before which leaps stay off, after they have failed.
	Resumes int
}

// land moves a row block to where the iteration starts.
func (l Leap) land(r Rows) {
	if l.Start != nil {
		copy(r.Feasible.Data, l.Start[r.Mode].Slice(r.First, r.End()).Data)
	}
	if l.DropsDuals {
		clear(r.Dual.Data)
	}
}

// landed does the same for a block's rows of this mode, and of those that are updated after it.
func (l Leap) landed(v View, mode int, factors []block.Factor) []block.Factor {
	if l.Start == nil {
		return factors
	}
	factors = slices.Clone(factors)
	for later := mode; later < len(factors); later++ {
		if l.Start[later].Data != nil {
			factors[later] = block.Factor{Matrix: v.rowsOf(later, l.Start[later]), Stamp: ^factors[later].Stamp}
		}
	}
	return factors
}

// canLeap says that the factors are small enough to travel with the control state, and that the step models the objective.
func (s *Solver) canLeap(c Control) bool {
	const mostValues, mostWork = 1 << 16, 1 << 18
	values := s.factorValues(c.width())
	isModelled := !s.isRegularized() && !s.loss.traits().NeedsPositive && !s.IsTucker()
	return values <= mostValues && values*c.width() <= mostWork && len(s.FreeModes) > 1 && isModelled && !s.isOnCore
}

// The damping is a share of the matrix's diagonal.
const firstDamping, leastDamping, mostDamping = 1e-2, 1e-12, 0.5

func (l Leap) hasOvershot(p progress) bool {
	return l.Back != nil && p.isWorse && p.objective > errorResolution
}

// stepBack undoes a step and the iteration after it. Too many of those hand the trial back to extrapolation for a while.
func (c *Control) stepBack(before Control) {
	const growth, astray = 8, 2
	back := Leap{Start: c.Leap.Back, DropsDuals: c.Objective > astray*before.Objective}
	back.IsOn = growth*c.Leap.Damping <= mostDamping
	if back.IsOn {
		back.Damping = growth * c.Leap.Damping
	} else {
		back.Resumes = 2 * c.age()
	}
	c.Leap = back
	c.Objective = before.Objective
	c.Calm = min(c.Calm, before.Calm)
	c.Extrapolation = 0
}

// planLeap sets the factors that the next iteration starts from.
func (s *Solver) planLeap(c *Control, p progress) {
	// A fit that converges in fewer iterations gains nothing from leaps.
	const firstAge, easing = 10, 4
	last := c.Leap
	c.Leap = Leap{Resumes: last.Resumes}
	isSlow := c.age() >= max(firstAge, last.Resumes) && c.Calm == 0
	goesOn := c.Status == Running && !c.Search.revises() && p.objective >= errorResolution
	if !goesOn || !s.canLeap(*c) || !last.IsOn && !isSlow {
		return
	}
	c.Extrapolation = 0
	c.Leap = Leap{IsOn: true, Damping: cmp.Or(last.Damping, firstDamping)}
	if !last.IsOn {
		return
	}
	factors := make([]kernel.Matrix, len(s.Shape))
	for _, mode := range s.FreeModes {
		factors[mode] = p.totals[mode].Rows
	}
	// A step needs to know where the last iteration started.
	if last.Start == nil {
		c.Leap.Start = factors
		return
	}
	if last.Back != nil {
		c.Leap.Damping = math.Max(last.Damping/easing, leastDamping)
	}
	c.Leap.Back = factors
	c.Leap.Start = s.gaussNewton(*c, last.Start, p)
}
