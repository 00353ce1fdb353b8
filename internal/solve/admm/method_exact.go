package admm

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// exact is AO-ADMM with one free mode under a convex constraint. Nothing alternates then, and there is one answer.
// Where the fixed components overlap, the error hardly shows how far a fit is from it.
type exact struct{ alternating }

// configure finishes rows that stand alone by an active set. Coupled ones take inner steps until they stand still.
func (m exact) configure(u *update) {
	if u.op.CouplesRows {
		m.configureWith(u, schedule{steps: 2000, relaxation: 1.6, damping: balancedDamping(u.gram), settles: true})
		return
	}
	m.configureWith(u, schedule{steps: 30, relaxation: 1.6, damping: 0.3, polishes: true})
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

func (exact) mayStop(Control) bool { return true }

func (exact) adapt(s *Solver, c *Control, p progress) (converged bool, errorGap float64) {
	isStill := p.step <= math.Max(s.Tolerance/100, 1e-12) && !p.isSurvey
	isOneStep := !s.NeedsWholeFactor(s.FreeModes[0]) && !s.loss.traits().IsLocal
	c.Objective = p.objective
	return s.Tolerance > 0 && (isStill && !c.Gauge.IsNew || isOneStep), 0
}
