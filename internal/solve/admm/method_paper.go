package admm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// paper is ADMoM exactly as Liavas and Sidiropoulos give it. Its A is Rows.Leading, its Ã Rows.Feasible and its Y Rows.Dual.
type paper struct{}

// Paper has the parameters of ADMoM, named in §IV-C and §IV-D.
type Paper struct {
	Penalty           float64 `json:"penalty"`
	Balance           float64 `json:"balance"`  // μ
	Increase          float64 `json:"increase"` // τ incr
	Decrease          float64 `json:"decrease"` // τ decr
	AbsoluteTolerance float64 `json:"absolute_tolerance"`
	RelativeTolerance float64 `json:"relative_tolerance"`
}

// The values are those of §VI.
func (paper) traits() Traits {
	return Traits{MaxIterations: 400, Tolerance: 1e-4, Restarts: 10, Paper: Paper{Penalty: 1, Balance: 8, Increase: 4, Decrease: 2}}
}

func (m paper) suited(*Solver) method { return m }

// start makes random values A, with Ã at zero, as in §VI. Given values are both.
func (paper) start(_ *prox.Operator, r Rows, isGiven bool) Rows {
	if !isGiven {
		r.Leading = r.Feasible
		r.Feasible = kernel.NewMatrix(r.Leading.Rows, r.Leading.Cols)
	}
	return r
}

func (paper) scoresFeasible(*Solver, int) bool { return false }
func (paper) endsFeasible(*Solver, int) bool   { return true }
func (paper) mayStop(Control) bool             { return true }

// conclude makes rows sum to one where they should: Ã is non-negative, but only A has that sum.
func (paper) conclude(op *prox.Operator, rows kernel.Matrix) {
	if op.RowSimplex {
		op.Apply(rows.Dense(), prox.Step{})
	}
}

func (paper) configure(u *update) {
	u.schedule = schedule{steps: 1, relaxation: 1}
	u.leads = true
	u.penalty = u.control.Penalties[u.old.Mode]
	floats.AddConst(u.penalty, u.shared.rho)
	copy(u.toStored.Data, u.shared.rho) // Y = ρU
	if u.op.RowSimplex {
		// §VI-D moves the sum into the solve, which leaves the projection only the sign.
		u.sumsToOne = true
		u.clip = &kernel.Interval{Lo: 0, Hi: math.Inf(1)}
	}
}

// lead recovers A from V = A + U.
func (paper) lead(t *tile, summary *Summary) {
	end := t.lo + t.z.Rows
	a := t.new.Leading.Slice(t.lo, end)
	set(a, 1, t.v, -1, t.u)
	y := t.new.Dual.Slice(t.lo, end)
	summary.Multiplier += floats.Dot(y.Data, y.Data)
}

func (paper) adapt(s *Solver, c *Control, p progress) (converged bool, errorGap float64) {
	converged = s.Paper.AbsoluteTolerance > 0 || s.Paper.RelativeTolerance > 0
	c.Penalties = slices.Clone(c.Penalties)
	for _, mode := range s.FreeModes {
		primal := p.record.Primal[mode]
		dual := p.record.Dual[mode]
		converged = converged && s.Paper.accepts(primal, dual, p.totals[mode], s.Shape[mode]*c.Rank)
		c.Penalties[mode] = s.Paper.balanced(c.Penalties[mode], primal, dual)
	}
	return converged, s.feasibilityGap(*c, p.record)
}

// accepts is the stopping test of §IV-C, on the residuals of a factor with this many values.
func (p Paper) accepts(primal, dual float64, total *Summary, values int) bool {
	floor := math.Sqrt(float64(values)) * p.AbsoluteTolerance
	primalLimit := floor + p.RelativeTolerance*math.Max(total.Shared.norm(), total.Feasible.norm())
	dualLimit := floor + p.RelativeTolerance*math.Sqrt(total.Multiplier)
	return primal <= primalLimit && dual <= dualLimit
}

// balanced is the rule of §IV-D, which returns the next ρ.
func (p Paper) balanced(rho, primal, dual float64) float64 {
	switch {
	case primal > p.Balance*dual:
		return rho * p.Increase
	case dual > p.Balance*primal:
		// Where no constraint binds the primal residual is zero, and the rule would lower ρ until it underflows.
		return math.Max(rho/p.Decrease, 1e-290)
	}
	return rho
}

// feasibilityGap bounds, to first order, how much the relative error changes when each A is replaced by its Ã.
// An iteration measures the error of the A, but the model that is written is the Ã.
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
