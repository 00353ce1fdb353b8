package admm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// This file is what ADMoM (Liavas and Sidiropoulos, arXiv 1409.2383) adds to the shared update.

func (u *update) configurePaper() {
	u.steps, u.relaxation = 1, 1
	floats.AddConst(u.control.Penalties[u.old.Mode], u.shared.rho)
	copy(u.toStored.Data, u.shared.rho)
	if u.op.RowSimplex {
		u.sumsToOne, u.clip = true, &kernel.Interval{Lo: 0, Hi: math.Inf(1)}
	}
}

// finishPaper recovers A, and returns it.
func (t *tile) finishPaper() kernel.Matrix {
	a := t.new.Leading.Slice(t.lo, t.lo+t.z.Rows)
	set(a, 1, t.v, -1, t.dual)
	return a
}

// advancePaper applies the residual tests of §IV-C, whose outcome it returns, and the penalty rule of §IV-D.
func (s *Solver) advancePaper(c *Control, totals []*Summary, record Record) bool {
	p := s.Paper
	converged := p.AbsoluteTolerance > 0 || p.RelativeTolerance > 0
	c.Penalties = slices.Clone(c.Penalties)
	for _, mode := range s.FreeModes {
		total, primal, dual := totals[mode], record.Primal[mode], record.Dual[mode]
		floor := math.Sqrt(float64(s.Shape[mode]*c.Rank)) * p.AbsoluteTolerance
		converged = converged &&
			primal <= floor+p.RelativeTolerance*math.Max(total.Shared.norm(), total.Feasible.norm()) &&
			dual <= floor+p.RelativeTolerance*math.Sqrt(total.Multiplier)
		switch {
		case primal > p.Balance*dual:
			c.Penalties[mode] *= p.Increase
		case dual > p.Balance*primal:
			// Where no constraint binds the primal residual is zero, and the rule would lower ρ until it underflows.
			c.Penalties[mode] = math.Max(c.Penalties[mode]/p.Decrease, 1e-290)
		}
	}
	return converged
}

// feasibilityGap bounds, to first order, how far the relative error of the Ã, which are the
// result, is from that of the A, which an iteration measures.
func (s *Solver) feasibilityGap(c Control, record Record) (gap float64) {
	for _, mode := range s.FreeModes {
		var squares float64
		for f := range c.Rank {
			squares += math.Pow(scale(c.Weights, c.Moments, f, mode, mode), 2)
		}
		gap += record.Primal[mode] * math.Sqrt(squares*c.observedShare()/c.Data.Energy)
	}
	return gap
}
