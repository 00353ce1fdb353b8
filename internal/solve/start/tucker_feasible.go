package start

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
	"github.com/meshntf/meshntf/internal/tensor/tucker"
)

// feasibleFactor returns one to stand for a mode's basis in an unconstrained model with orthonormal factors.
func (o hosvd) feasibleFactor(mode int, basis kernel.Matrix, core tucker.Core, threads int) kernel.Matrix {
	op := o.Ops[mode]
	if op.Orthonormal || op.IsUnconstrained() && o.tucker.Op.Lo < 0 {
		return basis
	}
	factor := anchored(basis, core.SliceNorms(mode))
	if op.Hi <= 0 {
		floats.Scale(-1, factor.Data)
	}
	o.resize(mode, factor)
	var inverse mat.Dense
	if inverse.Inverse(linalg.TransposedTimes(factor, basis).Dense()) != nil {
		op.Apply(factor.Dense(), prox.Step{})
		return factor
	}
	// The core makes up for the change of basis.
	changes := make([]kernel.Matrix, len(core.Shape))
	changes[mode] = kernel.FromDense(&inverse)
	return o.nearestFeasible(mode, factor, core.Times(changes), threads)
}

// nearestFeasible projects a factor, which it overwrites, so as to change least a model whose other factors are orthonormal.
// A plain projection would spoil the strong directions for the sake of those that hold only noise.
func (o hosvd) nearestFeasible(mode int, factor kernel.Matrix, core tucker.Core, threads int) kernel.Matrix {
	m := state.Model{Weights: core.Values}
	for _, width := range o.tucker.Core {
		orthonormal := state.NewMoments(width)
		for f := range width {
			orthonormal.Gram.Row(f)[f] = 1
		}
		m.Moments = append(m.Moments, orthonormal)
	}
	m.Moments[mode] = state.MomentsOf(factor, o.Ops[mode])
	products := linalg.Times(factor, o.tucker.Gram(m, mode))
	o.Ops[mode].Apply(factor.Dense(), prox.Step{})
	return o.Fits.Project(m, mode, factor, products, threads)
}

// anchored returns the basis of an orthonormal one's span in which the most extreme rows are those of the identity.
// If each column of a non-negative basis has a row to itself, this is that basis. sizes are the columns' in the model.
func anchored(basis kernel.Matrix, sizes []float64) kernel.Matrix {
	// A column that the model hardly uses still needs a row.
	floats.AddConst(1e-4*floats.Max(sizes), sizes)
	weighted := basis.Clone()
	for i := range weighted.Rows {
		floats.Mul(weighted.Row(i), sizes)
	}
	factor, _, ok := anchoredAt(basis, extremeRows(weighted))
	if !ok {
		return basis.Clone()
	}
	return factor
}

// anchoredAt returns m times the inverse of some of its rows, and those rows.
func anchoredAt(m kernel.Matrix, rows []int) (factor kernel.Matrix, anchors *mat.Dense, ok bool) {
	anchors = mat.NewDense(m.Cols, m.Cols, nil)
	for f, row := range rows {
		anchors.SetRow(f, m.Row(row))
	}
	var inverse mat.Dense
	if inverse.Inverse(anchors) != nil {
		return factor, nil, false
	}
	return linalg.Times(m, kernel.FromDense(&inverse)), anchors, true
}

// extremeRows returns a row for each column of m, which it overwrites. Each is the farthest from the span of the
// earlier ones. This is the successive projection algorithm (Gillis and Vavasis, arXiv 1208.1237).
func extremeRows(m kernel.Matrix) []int {
	rows := make([]int, m.Cols)
	for f := range rows {
		most := math.SmallestNonzeroFloat64
		for i := range m.Rows {
			if squares := floats.Dot(m.Row(i), m.Row(i)); squares > clearly*most {
				rows[f] = i
				most = squares
			}
		}
		direction := slices.Clone(m.Row(rows[f]))
		for i := range m.Rows {
			floats.AddScaled(m.Row(i), -floats.Dot(m.Row(i), direction)/most, direction)
		}
	}
	return rows
}
