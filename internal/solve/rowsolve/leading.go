package rowsolve

import (
	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
)

// lead sets the tile's leading rows after its step.
func (t *tile) lead(summary *state.Summary) {
	if t.Redraw != nil && len(t.dead) > 0 && t.Op.ScaleFree {
		t.redraw()
	}
	switch {
	case t.FixedRho > 0:
		t.recoverSolution(summary)
	case t.leads && t.IsPositive:
		t.extrapolatePositive()
	case t.leads:
		t.extrapolate()
	}
}

// recoverSolution recovers A from V = A + U.
func (t *tile) recoverSolution(summary *state.Summary) {
	end := t.lo + t.z.Rows
	a := t.new.Leading.Slice(t.lo, end)
	linalg.Combine(a, 1, t.v, -1, t.u)
	y := t.new.Dual.Slice(t.lo, end)
	summary.Multiplier += floats.Dot(y.Data, y.Data)
}

// extrapolate sets the leading rows to the projection of Z + β(Z − previous Z).
func (t *tile) extrapolate() {
	beta := t.Extrapolation
	leading := t.new.Leading.Slice(t.lo, t.lo+t.z.Rows)
	if t.clip != nil {
		kernel.Combine(leading.Data, 1+beta, t.z.Data, -beta, t.previous.Data, *t.clip)
		return
	}
	linalg.Combine(leading, 1+beta, t.z, -beta, t.previous)
	t.Op.Apply(leading.Dense(), prox.Step{Rho: t.shared.rho})
}

// extrapolatePositive lowers an entry by a factor and not by a difference, so that none reaches zero by it.
func (t *tile) extrapolatePositive() {
	beta := t.Extrapolation
	leading := t.new.Leading.Slice(t.lo, t.lo+t.z.Rows)
	for j, z := range t.z.Data {
		rise := beta * (z - t.previous.Data[j])
		leading.Data[j] = z + rise
		if rise < 0 {
			leading.Data[j] = z * z / (z - rise)
		}
	}
	projectPositive(t.Op, leading)
}

// redraw gives new random columns to the components that are zero in another mode. That leaves the model
// as it is, and lets that mode revive them if it lowers the error. Draws range from flat to peaked.
func (t *tile) redraw() {
	squarings := 2 * (t.Redraw.Iteration % 3)
	for i := range t.z.Rows {
		if t.isEmpty(i) && len(t.dead) < t.width() {
			continue
		}
		key := t.Redraw.Key.With(t.old.First + t.lo + i)
		for _, f := range t.dead {
			t.z.Row(i)[f] = t.Op.Draw(key.With(f).With(t.Redraw.Iteration), squarings)
		}
	}
	t.Op.Apply(t.z.Dense(), prox.Step{Rho: t.shared.rho})
	for i := range t.z.Rows {
		for _, f := range t.dead {
			t.previous.Row(i)[f] = t.z.Row(i)[f]
		}
	}
}
