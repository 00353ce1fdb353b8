package method

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/solve/rowsolve"
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// exact is AO-ADMM with one free mode under a convex constraint. Nothing alternates then, and there is one answer.
// Where the fixed components overlap, the error hardly shows how far a fit is from it.
type exact struct{ alternating }

func (e exact) Traits() Traits {
	traits := e.alternating.Traits()
	traits.Extrapolates = false
	return traits
}

// Plan finishes rows that stand alone by an active set. Coupled ones take inner steps until they stand still.
func (e exact) Plan(m state.Method, u Update) rowsolve.Plan {
	if e.couplesRows() {
		return e.planWith(m, u, rowsolve.Schedule{Steps: 2000, Relaxation: 1.6, Damping: balancedDamping(u.Gram), StopsEarly: true})
	}
	return e.planWith(m, u, rowsolve.Schedule{Steps: 30, Relaxation: 1.6, Damping: 0.3, EndsExactly: true})
}

func (e exact) couplesRows() bool { return e.Modes.Ops[e.Modes.Free[0]].CouplesRows }

func (exact) MayStop(state.Method) bool { return true }

func (e exact) Adapt(m *state.Method, p Progress) Verdict {
	isStill := p.Step <= math.Max(e.Tolerance/100, 1e-12) && p.IsComparable
	isOneStep := !e.couplesRows() && e.IsQuadratic
	m.Objective = p.Objective
	return Verdict{Converged: e.Tolerance > 0 && (isStill || isOneStep)}
}

// balancedDamping is the geometric mean of the extreme eigenvalues of a Gram matrix with unit diagonal,
// the ρ with which ADMM converges fastest.
func balancedDamping(gram kernel.Matrix) float64 {
	scaled := mat.NewSymDense(gram.Rows, nil)
	for f := range gram.Rows {
		for g, x := range gram.Row(f) {
			if x != 0 {
				scaled.SetSym(f, g, x/math.Sqrt(gram.Row(f)[f])/math.Sqrt(gram.Row(g)[g]))
			}
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(scaled, false) {
		return 1
	}
	const rounding = 1e-12
	values := eigen.Values(nil)
	for _, least := range values {
		if least > rounding {
			return math.Sqrt(least * values[len(values)-1])
		}
	}
	return 1
}
