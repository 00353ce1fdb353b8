package rowsolve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
)

// Operator is a Gram matrix G that is too large to invert as a row's is. A result lasts until the next call.
type Operator interface {
	Times(x []float64) []float64
	// Solve returns (G + ρ)⁻¹x for the ρ that was prepared, and may overwrite x.
	Prepare(rho float64)
	Solve(x []float64) []float64
}

// Implicit is one long row, such as a core. It minimizes zᵀGz/2 − Productsᵀz + L1·|z| + Ridgesᵀz²/2 within an interval.
type Implicit struct {
	Gram             Operator
	Op               *prox.Operator
	Products, Ridges []float64
	L1               float64
}

// Quadratic is the objective's first two terms.
func (p Implicit) Quadratic(z []float64) float64 {
	return floats.Dot(z, p.Gram.Times(z))/2 - floats.Dot(z, p.Products)
}

func (p Implicit) objective(z []float64) float64 {
	objective := p.Quadratic(z) + p.L1*floats.Norm(z, 1)
	for i, ridge := range p.Ridges {
		objective += ridge * z[i] * z[i] / 2
	}
	return objective
}

// Minimize takes the inner steps from a feasible row, for longer if they have not yet lowered the objective.
// rho suits a complete tensor, and share is that of the observed cells.
func (p Implicit) Minimize(start []float64, rho, share float64) []float64 {
	const mostRounds, rounding = 8, 1e-14
	inner := Schedule{Steps: 20, Relaxation: 1.6}
	if p.Op.IsUnconstrained() && p.L1 == 0 && floats.Max(p.Ridges) == 0 {
		// With nothing to project on, ρ only keeps a singular system solvable.
		inner = Schedule{Steps: 2, Relaxation: 1}
		rho = 1e-9
	}
	before := p.objective(start)
	t := p.newSteps(start, inner, rho*share)
	for range mostRounds {
		for range inner.Steps {
			t.solve()
			t.project()
		}
		if after := p.objective(t.z.Row(0)); !(after > before+rounding*math.Abs(before)) {
			return t.z.Row(0)
		}
	}
	return start
}

// implicitSteps are those of steps.go. They cannot be fused, as a solve is no product with a stored inverse.
type implicitSteps struct {
	Implicit
	Schedule
	rho  float64
	z, v kernel.Matrix
	work []float64
	step prox.Step
}

// newSteps starts the dual at the part of the gradient that the constraint holds back, which is right at the minimum.
func (p Implicit) newSteps(start []float64, inner Schedule, rho float64) *implicitSteps {
	t := &implicitSteps{Implicit: p, Schedule: inner, rho: rho, z: linalg.AsRow(start), v: linalg.AsRow(start), work: make([]float64, len(start))}
	t.step.Rho = slices.Clone(p.Ridges)
	floats.AddConst(rho, t.step.Rho)
	if p.L1 > 0 {
		t.step.L1 = slices.Repeat([]float64{p.L1}, len(start))
	}
	p.Gram.Prepare(rho)
	for i, product := range p.Gram.Times(start) {
		held := math.Copysign(p.L1, start[i]) + p.Ridges[i]*start[i]
		if start[i] == 0 {
			held = p.heldAtZero(p.Products[i] - product)
		}
		t.v.Data[i] += held / rho
	}
	return t
}

func (p Implicit) heldAtZero(descent float64) float64 {
	if p.Op.Lo < 0 {
		descent = math.Max(descent, -p.L1)
	}
	return math.Min(descent, p.L1)
}

// solve sets V = αA + (1 − α)Z + U, where U = V − Z and A = (G + ρ)⁻¹(M + (Z − U)ρ).
func (t *implicitSteps) solve() {
	z := t.z.Row(0)
	v := t.v.Row(0)
	for i, product := range t.Products {
		t.work[i] = product + t.rho*(2*z[i]-v[i])
	}
	for i, a := range t.Gram.Solve(t.work) {
		v[i] += t.Relaxation * (a - z[i])
	}
}

// project sets Z = prox(V). The ridges are part of it, which leaves the system its structure.
func (t *implicitSteps) project() {
	for i, rho := range t.step.Rho {
		t.z.Data[i] = t.v.Data[i] * (t.rho / rho)
	}
	if t.L1 > 0 {
		t.Op.Apply(t.z.Dense(), t.step)
		return
	}
	kernel.Combine(t.z.Data, 1, t.z.Data, 0, t.z.Data, kernel.Interval{Lo: t.Op.Lo, Hi: t.Op.Hi})
}
