package admm

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/tensor/tucker"
)

// As in a CP model, a regularizer measures a factor as if that carried the model's scale and all other columns had unit norm.
// A column's scale is then the norm of its slice of the core. The core's own l1 takes all columns to have unit norm.

// coreStrength measures the core's W in typical values of a core, which makes it free of the data's units.
func (s *Solver) coreStrength(c Control) float64 {
	if s.IsCoreFixed {
		return 0
	}
	return s.coreOperator().L1 * math.Sqrt(c.Data.Energy/float64(tucker.Cells(s.Core)))
}

func (m tuckerModel) regularization(s *Solver, c Control, moments []Moments) float64 {
	sum := 2 * s.coreStrength(c) * floats.Norm(m.withUnitColumns(c.Weights, moments, -1).Values, 1)
	for _, mode := range s.FreeModes {
		if !s.operators[mode].IsRegularized() {
			continue
		}
		for f, k := range sliceNorms(m.withUnitColumns(c.Weights, moments, mode), mode) {
			linear, quadratic := s.regularizerOn(c, moments[mode], mode, f)
			sum += 2*linear*k + quadratic*k*k
		}
	}
	return sum
}

// ridges returns the regularizers of all factors but skip as a ridge on each value of the core with unit columns.
// An l1 becomes a ridge that is equal at the present scale and larger elsewhere, so a step that lowers the ridge lowers it too.
func (m tuckerModel) ridges(s *Solver, c Control, moments []Moments, skip int) tucker.Core {
	ridges := tucker.Zeros(m.shape)
	for _, mode := range s.FreeModes {
		if mode == skip || !s.operators[mode].IsRegularized() {
			continue
		}
		ofSlices := make([]float64, m.shape[mode])
		for f, k := range sliceNorms(m.withUnitColumns(c.Weights, moments, mode), mode) {
			linear, quadratic := s.regularizerOn(c, moments[mode], mode, f)
			if k > 0 {
				quadratic += linear / k
			}
			if quadratic > 0 {
				ofSlices[f] = quadratic / moments[mode].Gram.Row(f)[f]
			}
		}
		ridges.EachRun(mode, func(slice, lo, hi int) { floats.AddConst(ofSlices[slice], ridges.Values[lo:hi]) })
	}
	return ridges
}

func (m tuckerModel) strengths(s *Solver, c Control, moments []Moments, mode int) strengths {
	core := m.withUnitColumns(c.Weights, moments, mode)
	st := s.ownStrengths(c, mode, sliceNorms(core, mode))
	ridged := m.ridges(s, c, moments, mode)
	floats.Mul(ridged.Values, core.Values)
	floats.Add(st.ridge, core.SliceDots(mode, ridged.Values))
	// The core's l1 is linear in this mode's norms, and becomes a ridge in the same way.
	strength := s.coreStrength(c)
	core.EachRun(mode, func(slice, lo, hi int) {
		if norm := moments[mode].columnNorm(slice); strength > 0 && norm > 0 {
			st.ridge[slice] += strength * floats.Norm(core.Values[lo:hi], 1) / norm
		}
	})
	return st
}
