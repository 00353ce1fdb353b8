package method

import (
	"math"
	"slices"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/solve/rowsolve"
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// paper is ADMoM exactly as Liavas and Sidiropoulos give it (arXiv 1409.2383). Its A is Rows.Leading, its Ã Rows.Feasible and its Y Rows.Dual.
type paper struct{ Settings }

// Paper has the parameters of ADMoM, named in IV-C and IV-D.
type Paper struct {
	Penalty           float64 `json:"penalty"`
	Balance           float64 `json:"balance"`  // μ
	Increase          float64 `json:"increase"` // τ incr
	Decrease          float64 `json:"decrease"` // τ decr
	AbsoluteTolerance float64 `json:"absolute_tolerance"`
	RelativeTolerance float64 `json:"relative_tolerance"`
	Scaling           Scaling `json:"scaling,omitempty"`
}

// Scaling says which trials take their size and their ρ from the data. The paper's constants assume factors between 0 and 1.
type Scaling string

// The scalings.
const (
	NoStarts  Scaling = ""
	Restarts  Scaling = "restarts"
	AllStarts Scaling = "all"
)

// Scales says that a trial does.
func (p Paper) Scales(t state.Trial) bool {
	return p.Scaling == AllStarts || p.Scaling == Restarts && t.Further
}

// ScaledRho returns the ρ that such a trial holds in a mode, given the mean diagonal of that mode's first Gram matrix.
func ScaledRho(t state.Trial, op *prox.Operator, diagonal float64) float64 {
	// The smaller share is faster, and the larger is steadier where many constraints bind.
	shares := [...]float64{0.1, 0.3}
	if !op.Convex {
		// Long steps would jump between the parts of the set for ever.
		shares = [...]float64{1, 3}
	}
	return shares[t.Seed%uint64(len(shares))] * diagonal
}

// Traits has the values of §VI.
func (paper) Traits() Traits {
	return Traits{
		MaxIterations: 400, Tolerance: 1e-4, Restarts: 10, ScoresInfeasible: true,
		Paper: Paper{Penalty: 1, Balance: 8, Increase: 4, Decrease: 2},
	}
}

// Start makes random values A, with Ã at zero, as in VI. Given values are both, as are those of
// a start that is scaled to the data: in many modes the pull towards zero would leave it one component.
func (paper) Start(_ *prox.Operator, r state.Rows, isGiven bool) state.Rows {
	if !isGiven {
		r.Leading = r.Feasible
		r.Feasible = kernel.NewMatrix(r.Leading.Rows, r.Leading.Cols)
	}
	return r
}

// Conclude makes rows sum to one where they should: Ã is non-negative, but only A has that sum.
func (paper) Conclude(op *prox.Operator, rows kernel.Matrix) {
	if op.RowSimplex {
		op.Apply(rows.Dense(), prox.Step{})
	}
}

func (paper) ScoresFeasible(bool) bool  { return false }
func (paper) EndsFeasible(bool) bool    { return true }
func (paper) MayStop(state.Method) bool { return true }

// Plan takes one plain step. §VI-D moves a row's sum into the solve.
func (a paper) Plan(m state.Method, u Update) rowsolve.Plan {
	return rowsolve.Plan{
		Schedule:  rowsolve.Schedule{Steps: 1, Relaxation: 1},
		FixedRho:  m.Penalties[u.Mode],
		SumsToOne: a.Modes.Ops[u.Mode].RowSimplex,
	}
}

func (a paper) Adapt(m *state.Method, p Progress) Verdict {
	converged := a.Paper.AbsoluteTolerance > 0 || a.Paper.RelativeTolerance > 0
	m.Objective = p.Objective
	m.Penalties = slices.Clone(m.Penalties)
	for _, mode := range a.Modes.Free {
		primal := p.Record.Primal[mode]
		dual := p.Record.Dual[mode]
		total := p.Totals[mode]
		if a.Paper.Scales(p.Trial) {
			// Where no constraint binds Y is zero, so a share of ρÃ stands in for the absolute tolerance.
			const share = 0.01
			converged = converged && a.Paper.accepts(primal, dual, total, 0, share*a.Paper.RelativeTolerance*total.Penalty*total.Feasible.Norm())
			continue
		}
		floor := math.Sqrt(float64(a.Modes.Shape[mode]*total.Feasible.Gram.Cols)) * a.Paper.AbsoluteTolerance
		converged = converged && a.Paper.accepts(primal, dual, total, floor, floor)
		m.Penalties[mode] = a.Paper.balanced(m.Penalties[mode], primal, dual)
	}
	return Verdict{Converged: converged}
}

// accepts is the stopping test of IV-C. The floors are its absolute terms.
func (p Paper) accepts(primal, dual float64, total *state.Summary, primalFloor, dualFloor float64) bool {
	primalLimit := primalFloor + p.RelativeTolerance*math.Max(total.Shared.Norm(), total.Feasible.Norm())
	dualLimit := dualFloor + p.RelativeTolerance*math.Sqrt(total.Multiplier)
	return primal <= primalLimit && dual <= dualLimit
}

// balanced is the rule of IV-D, which returns the next ρ.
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
