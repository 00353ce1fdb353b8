package rowsolve

import (
	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
)

// These are the three updates of §IV, which §V-B takes on each row block alone. M is the MTTKRP, G the
// Gram matrix of the other factors' Khatri-Rao product, Z the paper's Ã, and U its Y/ρ.
//
//	solve        A = (M + (Z − U)ρ)(G + ρ)⁻¹
//	project      Z = prox(A + U)
//	dual update  U = U + A − Z
//
// Over-relaxation puts αA + (1 − α)Z in the place of A; the paper has α = 1. The last two steps need
// only V = A + U, as Z = prox(V) and U = V − Z. So a tile holds V, and never A.

// minimize takes the tile to the constrained minimum of its quadratics, or towards it.
func (t *tile) minimize() {
	if t.isProcrustes {
		t.procrustes()
	} else {
		t.findSystems()
		t.iterate()
	}
	if t.EndsExactly {
		t.solveExactly()
	}
	if t.leastSizes != nil {
		t.dropNegligible()
	}
}

// procrustes needs no inner steps: orthonormal columns make the quadratic term a constant.
func (t *tile) procrustes() {
	copy(t.z.Data, t.m.Data)
	for i := range t.z.Rows {
		floats.Mul(t.z.Row(i), t.weights)
	}
	t.Op.Apply(t.z.Dense(), prox.Step{})
	copy(t.v.Data, t.z.Data)
}

// iterate takes the inner steps. The caller makes the last dual update.
func (t *tile) iterate() {
	t.prepareFirstSolve()
	for step := range t.Steps - 1 {
		t.solve()
		if t.StopsEarly && t.hasSettled(step) {
			t.project()
			return
		}
		if t.clip != nil {
			// The fused form: project and prepareNextSolve in one pass, without storing Z.
			kernel.Reflect(t.work.Data, t.v.Data, t.base.Data, t.Relaxation, *t.clip)
			continue
		}
		t.project()
		t.prepareNextSolve()
	}
	t.solve()
	t.project()
}

// hasSettled says that V has stood still since it was last looked at.
func (t *tile) hasSettled(step int) bool {
	const interval, rounding = 16, 1e-13
	if step%interval != 0 {
		return false
	}
	isStill := step > 0 && floats.Distance(t.v.Data, t.lastV, 2) <= rounding*floats.Norm(t.v.Data, 2)
	t.lastV = append(t.lastV[:0], t.v.Data...)
	return isStill
}

// solve completes V = A + U, by adding the one term of A that needs a product: (Z − U)ρ(G + ρ)⁻¹.
func (t *tile) solve() {
	for _, s := range t.segments {
		kernel.MulAdd(t.v.Slice(s.lo, s.hi), t.work.Slice(s.lo, s.hi).Strided(), t.shared.fromIterate, nil)
	}
	t.own.addSolved(t.v, t.work)
}

// project sets Z = prox(V).
func (t *tile) project() {
	if t.clip != nil {
		kernel.Combine(t.z.Data, 1, t.v.Data, 0, t.v.Data, *t.clip)
		return
	}
	copy(t.z.Data, t.v.Data)
	step := prox.Step{Rho: t.shared.rho, L1: t.Strengths.L1, Smooth: t.Strengths.Smooth}
	if !t.ownRho {
		t.Op.Apply(t.z.Dense(), step)
		return
	}
	for _, s := range t.segments {
		t.Op.Apply(t.z.Slice(s.lo, s.hi).Dense(), step)
	}
	for slot, i := range t.own.rows {
		step.Rho = t.own.rho.Row(slot)
		t.Op.Apply(t.z.Slice(int(i), int(i)+1).Dense(), step)
	}
}

// updateDual sets u to U + A − Z, which is V − Z.
func (t *tile) updateDual(u kernel.Matrix) { linalg.Combine(u, 1, t.v, -1, t.z) }

// prepareFirstSolve sets base to αM(G + ρ)⁻¹, work to Z − U, and V to all its terms but the one that solve adds.
func (t *tile) prepareFirstSolve() {
	clear(t.base.Data)
	for _, s := range t.segments {
		if t.SumsToOne || len(t.shared.pull) > 0 {
			for i := s.lo; i < s.hi; i++ {
				copy(t.base.Row(i), t.shared.offset)
			}
		}
		kernel.MulAdd(t.base.Slice(s.lo, s.hi), t.m.Slice(s.lo, s.hi).Strided(), t.shared.fromData, nil)
	}
	t.own.addBase(t.base)
	linalg.Combine(t.work, 1, t.previous, -1, t.u)
	linalg.Combine(t.v, 1-t.Relaxation, t.previous, 1, t.u)
	t.v.Add(t.base)
}

// prepareNextSolve does the same after an inner step, with the dual update U = V − Z written in.
func (t *tile) prepareNextSolve() {
	linalg.Combine(t.work, 2, t.z, -1, t.v)         // Z − U
	linalg.Combine(t.v, 1, t.v, -t.Relaxation, t.z) // (1 − α)Z + U
	t.v.Add(t.base)
}
