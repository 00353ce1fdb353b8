package admm

import (
	"slices"

	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Status says whether a trial has stopped, and why.
type Status string

// The statuses.
const (
	Running        Status = "running"
	Converged      Status = "converged"
	TargetReached  Status = "target_reached"
	IterationLimit Status = "iteration_limit"
	Diverged       Status = "diverged"
)

// Rows is the state of a run of one factor's rows.
type Rows struct {
	Mode, First int
	// Feasible satisfies the constraint: Z of AO-ADMM, Ã of ADMoM.
	Feasible kernel.Matrix
	// Dual is U√ρ of AO-ADMM, Y of ADMoM. It is empty while it is zero.
	Dual kernel.Matrix
	// Leading is the extrapolated Z of AO-ADMM, A of ADMoM. It is empty while it equals Feasible.
	Leading kernel.Matrix
	// Best is the rows of the model that Control.Best describes. It is empty until there is one.
	Best kernel.Matrix
}

// Shared returns the rows that the other modes are fitted against.
func (r Rows) Shared() kernel.Matrix {
	if r.Leading.Data == nil {
		return r.Feasible
	}
	return r.Leading
}

// Slice returns a view of the factor's rows from first to end, which r holds.
func (r Rows) Slice(first, end int) Rows {
	for _, m := range r.matrices() {
		if m.Data != nil {
			*m = m.Slice(first-r.First, end-r.First)
		}
	}
	r.First = first
	return r
}

// End is the row after the last.
func (r Rows) End() int { return r.First + r.Feasible.Rows }

// Clone returns a copy.
func (r Rows) Clone() Rows {
	for _, m := range r.matrices() {
		if m.Data != nil {
			*m = m.Clone()
		}
	}
	return r
}

func (r *Rows) matrices() [4]*kernel.Matrix {
	return [4]*kernel.Matrix{&r.Feasible, &r.Dual, &r.Leading, &r.Best}
}

// Join returns consecutive runs of a factor's rows as one. It copies them unless there is only one.
func Join(runs []Rows) Rows {
	whole := runs[0]
	for i, m := range whole.matrices() {
		if m.Data == nil {
			continue
		}
		var parts []kernel.Matrix
		for _, run := range runs {
			parts = append(parts, *run.matrices()[i])
		}
		*m = kernel.Stack(parts)
	}
	return whole
}

// Control is the state of a trial apart from its rows.
type Control struct {
	Trial
	Data      block.Stats
	Iteration int
	Status    Status
	// Weights scale the components, so that factors keep a size near one in any units. They are a Tucker model's core.
	Weights []float64
	// Moments are those of each mode's shared rows.
	Moments []Moments

	// Extrapolation is the next step's length, which grows up to Ceiling. Retreat says that the last step was dropped.
	Extrapolation, Ceiling float64
	Retreat                bool
	// Objective and Step, the largest relative change of a factor, are the last iteration's.
	Objective, Step float64
	// Calm counts the iterations in a row that hardly changed the objective.
	Calm int
	// Redraws counts the iterations that a component has been dead for.
	Redraws int

	// Penalties has ADMoM's ρ for each mode.
	Penalties []float64

	// Revised is the iteration that last gave the trial other components, or 0.
	Revised int
	Best    Best
	Search  Search
	Leap    Leap
	Prior   Prior
	Gauge   Gauge
}

// width is the number of the rows' columns, which exceeds the rank during an exchange.
func (c Control) width() int { return len(c.Weights) }

// momentsWith returns the moments after the updates whose totals are given.
func (c Control) momentsWith(earlier []Summary) []Moments {
	moments := slices.Clone(c.Moments)
	for _, total := range earlier {
		moments[total.Mode] = total.Shared
	}
	return moments
}

// age is the number of iterations that the present components have had.
func (c Control) age() int { return c.Iteration - c.Revised }

// MostlyMissing says that rows' Gram matrices are summed over observed cells, not corrected for missing ones.
func (c Control) MostlyMissing() bool { return c.Data.Missing > c.Data.Observed }

func (c Control) observedShare() float64 { return c.Data.Observed / (c.Data.Observed + c.Data.Missing) }
