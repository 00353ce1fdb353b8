package admm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/tucker"
)

// CoreFit is a core after its update, and the squared residual of the model that it completes.
type CoreFit struct {
	Values   []float64
	Residual float64
}

// UpdateCore is the Update of a Tucker model's core, from the partials of all blocks. The core
// is part of the control state, so its owner keeps nothing, and Advance takes it from the summary.
func (s *Solver) UpdateCore(c Control, earlier []Summary, partials []Partial) Summary {
	products := kernel.NewMatrix(1, len(c.Weights))
	pairs := kernel.NewMatrix(1, partials[0].Corrections.Sums.Cols)
	for _, p := range partials {
		p.Products.AddTo(products, 0)
		pairs.Add(p.Corrections.Sums)
	}
	return Summary{Mode: len(s.Shape), Core: s.fitCore(c, c.momentsWith(earlier), products.Row(0), pairs.Row(0))}
}

// fitCore improves c's core, given the tensor's projection on the factors. pairs is empty unless cells are missing.
func (s *Solver) fitCore(c Control, moments []Moments, projection, pairs []float64) CoreFit {
	m := tuckerModel{s.Core}
	// The problem is posed for unit columns, so that no step depends on how they are scaled.
	shrink := columnScales(moments, -1).Values
	for i, scale := range shrink {
		shrink[i] = reciprocal(scale)
	}
	kronecker := newKroneckerSystem(s.Core, moments)
	p := coreProblem{
		system: kronecker, op: s.coreOperator(), products: floats.MulTo(make([]float64, len(shrink)), projection, shrink),
		l1: s.coreStrength(c), ridges: m.ridges(s, c, moments, -1).Values,
	}
	floats.AddConst(c.coreRidge(), p.ridges)
	if len(pairs) > 0 {
		p.system = newObservedSystem(tucker.Unpair(s.Core, pairs), shrink)
	}
	core := m.withUnitColumns(c.Weights, moments, -1).Values
	fit := CoreFit{Values: c.Weights}
	if !s.IsCoreFixed {
		core = p.minimize(core, kronecker.balancedRho(), c.observedShare())
		fit.Values = floats.MulTo(make([]float64, len(core)), core, shrink)
	}
	// Values that are huge and cancel each other must not seem to fit by rounding.
	const rounding = 1e-16
	fit.Residual = math.Max(c.Data.Energy+2*p.loss(core), rounding*floats.Dot(core, core)*c.observedShare())
	return fit
}

// coreProblem is to minimize zᵀGz/2 − productsᵀz + l1·|z| + ridgesᵀz²/2 under a constraint.
type coreProblem struct {
	system           coreSystem
	op               *prox.Operator
	products, ridges []float64
	l1               float64
}

func (p coreProblem) loss(z []float64) float64 {
	return floats.Dot(z, p.system.times(z))/2 - floats.Dot(z, p.products)
}

func (p coreProblem) objective(z []float64) float64 {
	objective := p.loss(z) + p.l1*floats.Norm(z, 1)
	for i, ridge := range p.ridges {
		objective += ridge * z[i] * z[i] / 2
	}
	return objective
}

// minimize takes the inner steps from a feasible core, for longer if they have not yet lowered the objective.
// rho suits a complete tensor, and share is that of the observed cells.
func (p coreProblem) minimize(start []float64, rho, share float64) []float64 {
	const mostRounds, rounding = 8, 1e-14
	inner := schedule{steps: 20, relaxation: 1.6, damping: rho * share}
	if p.op.IsUnconstrained() && p.l1 == 0 && floats.Max(p.ridges) == 0 {
		// With nothing to project on, ρ only keeps a singular system solvable.
		inner = schedule{steps: 2, relaxation: 1, damping: 1e-9 * share}
	}
	before := p.objective(start)
	t := p.newSteps(start, inner)
	for range mostRounds {
		for range inner.steps {
			t.solve()
			t.project()
		}
		if after := p.objective(t.z.Row(0)); !(after > before+rounding*math.Abs(before)) {
			return t.z.Row(0)
		}
	}
	return start
}

// coreSteps are those of steps.go for the core, taken as one row.
type coreSteps struct {
	coreProblem
	schedule
	z, v kernel.Matrix
	work []float64
	step prox.Step
}

// newSteps starts the dual at the part of the gradient that the constraint holds back, which is right at the minimum.
func (p coreProblem) newSteps(start []float64, inner schedule) *coreSteps {
	rho := inner.damping
	t := &coreSteps{coreProblem: p, schedule: inner, z: asRow(start), v: asRow(start), work: make([]float64, len(start))}
	t.step.Rho = slices.Clone(p.ridges)
	floats.AddConst(rho, t.step.Rho)
	if p.l1 > 0 {
		t.step.L1 = slices.Repeat([]float64{p.l1}, len(start))
	}
	p.system.prepare(rho)
	for i, product := range p.system.times(start) {
		held := math.Copysign(p.l1, start[i]) + p.ridges[i]*start[i]
		if start[i] == 0 {
			held = p.heldAtZero(p.products[i] - product)
		}
		t.v.Data[i] += held / rho
	}
	return t
}

func (p coreProblem) heldAtZero(descent float64) float64 {
	if p.op.Lo < 0 {
		descent = math.Max(descent, -p.l1)
	}
	return math.Min(descent, p.l1)
}

// solve sets V = αA + (1 − α)Z + U, where U = V − Z and A = (G + ρ)⁻¹(M + (Z − U)ρ).
func (t *coreSteps) solve() {
	z := t.z.Row(0)
	v := t.v.Row(0)
	for i, product := range t.products {
		t.work[i] = product + t.damping*(2*z[i]-v[i])
	}
	for i, a := range t.system.solve(t.work) {
		v[i] += t.relaxation * (a - z[i])
	}
}

// project sets Z = prox(V). The ridges are part of it, which leaves the system its structure.
func (t *coreSteps) project() {
	for i, rho := range t.step.Rho {
		t.z.Data[i] = t.v.Data[i] * (t.damping / rho)
	}
	if t.l1 > 0 {
		t.op.Apply(t.z.Dense(), t.step)
		return
	}
	kernel.Combine(t.z.Data, 1, t.z.Data, 0, t.z.Data, kernel.Interval{Lo: t.op.Lo, Hi: t.op.Hi})
}
