// Package gaussnewton takes damped Gauss-Newton steps in all the factors of a small CP model at once. They replace
// extrapolation when a fit converges slowly. The summaries then carry the rows in, and the control state carries them out.
package gaussnewton

import (
	"cmp"
	"math"
	"slices"

	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// The damping is a share of the matrix's diagonal.
const firstDamping, leastDamping, mostDamping = 1e-2, 1e-12, 0.5

// Point is a model after an iteration.
type Point struct {
	Modes state.Modes
	state.Model
	// Totals has each free mode's rows, and minus the gradient at them.
	Totals []*state.Summary
	// Ridges has, for each mode, nil or a ridge on each column.
	Ridges        [][]float64
	ObservedShare float64
}

// Suits says that there are several factors of this width, and that they are small enough to travel with the control state.
func Suits(modes state.Modes, width int) bool {
	const mostValues, mostWork = 1 << 16, 1 << 18
	values := modes.Values(width)
	return values <= mostValues && values*width <= mostWork && len(modes.Free) > 1
}

// IsDue says that the steps are on, or that a fit whose components have had age iterations should turn them on.
func IsDue(g state.GaussNewton, age int, isGaining bool) bool {
	// A fit that converges in fewer iterations gains nothing from them.
	const firstAge = 10
	return g.IsOn || age >= max(firstAge, g.Resumes) && isGaining
}

// Off returns the state of a trial that takes no step now.
func Off(last state.GaussNewton) state.GaussNewton { return state.GaussNewton{Resumes: last.Resumes} }

// Next returns the state after an iteration that was accepted, with the factors that the next one starts from.
func Next(last state.GaussNewton, p Point) state.GaussNewton {
	const easing = 4
	next := state.GaussNewton{IsOn: true, Damping: cmp.Or(last.Damping, firstDamping)}
	if !last.IsOn {
		return next
	}
	factors := make([]kernel.Matrix, len(p.Modes.Shape))
	for _, mode := range p.Modes.Free {
		factors[mode] = p.Totals[mode].Rows
	}
	// A step needs to know where the last iteration started.
	if last.Start == nil {
		next.Start = factors
		return next
	}
	if last.Back != nil {
		next.Damping = math.Max(last.Damping/easing, leastDamping)
	}
	next.Back = factors
	next.Start = p.step(last.Start, next.Damping)
	return next
}

// Reject undoes a step and the iteration after it, which took the objective from before to after.
// Too many of those hand the trial back to extrapolation for a while.
func Reject(last state.GaussNewton, before, after float64, age int) state.GaussNewton {
	const growth, astray = 8, 2
	back := state.GaussNewton{Start: last.Back, DropsDuals: after > astray*before}
	back.IsOn = growth*last.Damping <= mostDamping
	if back.IsOn {
		back.Damping = growth * last.Damping
	} else {
		back.Resumes = 2 * age
	}
	return back
}

// MoveRows moves a row block to where the iteration starts.
func MoveRows(g state.GaussNewton, r state.Rows) {
	if g.Start != nil {
		copy(r.Feasible.Data, g.Start[r.Mode].Slice(r.First, r.End()).Data)
	}
	if g.DropsDuals {
		clear(r.Dual.Data)
	}
}

// MoveFactors does the same for a block's rows of this mode, and of those that are updated after it.
func MoveFactors(g state.GaussNewton, v state.View, mode int, factors []block.Factor) []block.Factor {
	if g.Start == nil {
		return factors
	}
	factors = slices.Clone(factors)
	for later := mode; later < len(factors); later++ {
		if g.Start[later].Data != nil {
			factors[later] = block.Factor{Matrix: v.RowsOf(later, g.Start[later]), Stamp: ^factors[later].Stamp}
		}
	}
	return factors
}
