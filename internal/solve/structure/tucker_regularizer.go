package structure

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/tensor/tucker"
)

// As in a CP model, a regularizer measures a factor as if that carried the model's scale and all other columns had unit norm.
// A column's scale is then the norm of its slice of the core. The core's own l1 takes all columns to have unit norm.

// coreStrength measures the core's W in typical values of a core, which makes it free of the data's units.
func (t *Tucker) coreStrength(fit Fit) float64 {
	if t.IsFixed {
		return 0
	}
	return t.Op.L1 * math.Sqrt(fit.Data.Energy/float64(tucker.Cells(t.Core)))
}

// Regularization has the core's l1 in it too.
func (t *Tucker) Regularization(fit Fit) float64 {
	sum := 2 * t.coreStrength(fit) * floats.Norm(tucker.UnitCore(fit.Weights, fit.Grams(), -1).Values, 1)
	for _, mode := range t.Free {
		if !t.Ops[mode].IsRegularized() {
			continue
		}
		for f, k := range tucker.UnitCore(fit.Weights, fit.Grams(), mode).SliceNorms(mode) {
			linear, quadratic := t.regularizerOn(fit, mode, f)
			sum += 2*linear*k + quadratic*k*k
		}
	}
	return sum
}

// ridges returns the regularizers of all factors but skip as a ridge on each value of the core with unit columns.
// An l1 becomes a ridge that is equal at the present scale and larger elsewhere, so a step that lowers the ridge lowers it too.
func (t *Tucker) ridges(fit Fit, skip int) tucker.Core {
	ridges := tucker.Zeros(t.Core)
	for _, mode := range t.Free {
		if mode == skip || !t.Ops[mode].IsRegularized() {
			continue
		}
		ofSlices := make([]float64, t.Core[mode])
		for f, k := range tucker.UnitCore(fit.Weights, fit.Grams(), mode).SliceNorms(mode) {
			linear, quadratic := t.regularizerOn(fit, mode, f)
			if k > 0 {
				quadratic += linear / k
			}
			if quadratic > 0 {
				ofSlices[f] = quadratic / fit.Moments[mode].Gram.Row(f)[f]
			}
		}
		ridges.EachRun(mode, func(slice, lo, hi int) { floats.AddConst(ofSlices[slice], ridges.Values[lo:hi]) })
	}
	return ridges
}

// Strengths has the other modes' regularizers, and the core's, as ridges.
func (t *Tucker) Strengths(fit Fit, mode int) state.Strengths {
	core := tucker.UnitCore(fit.Weights, fit.Grams(), mode)
	st := t.ownStrengths(fit, mode, core.SliceNorms(mode))
	ridged := t.ridges(fit, mode)
	floats.Mul(ridged.Values, core.Values)
	floats.Add(st.Ridge, core.SliceDots(mode, ridged.Values))
	// The core's l1 is linear in this mode's norms, and becomes a ridge in the same way.
	strength := t.coreStrength(fit)
	core.EachRun(mode, func(slice, lo, hi int) {
		if norm := fit.Moments[mode].ColumnNorm(slice); strength > 0 && norm > 0 {
			st.Ridge[slice] += strength * floats.Norm(core.Values[lo:hi], 1) / norm
		}
	})
	return st
}
