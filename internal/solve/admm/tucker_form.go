package admm

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// A Tucker model stays the same if a factor is multiplied by a matrix, and the core by its inverse.
// The written form uses what the constraints leave of that freedom.

// change is such a matrix, and what the core is multiplied by in return.
type change struct{ factor, core kernel.Matrix }

func (m tuckerModel) weights(s *Solver, c Control) []float64 {
	matrices := make([]kernel.Matrix, len(m.shape))
	for mode := range matrices {
		matrices[mode] = m.changeOf(s, c, mode).core
	}
	return withoutNegativeZeros(m.core(c.Weights).Times(matrices).Values)
}

func (m tuckerModel) finish(s *Solver, c Control, r Rows) kernel.Matrix {
	by := m.changeOf(s, c, r.Mode).factor
	if by.Data == nil {
		return r.Feasible
	}
	rows := times(r.Feasible, by)
	withoutNegativeZeros(rows.Data)
	return rows
}

func withoutNegativeZeros(values []float64) []float64 {
	for i, x := range values {
		if x == 0 {
			values[i] = 0
		}
	}
	return values
}

// changeOf returns a mode's, which is empty if the mode must stay as it is.
func (m tuckerModel) changeOf(s *Solver, c Control, mode int) change {
	op := s.operators[mode]
	switch {
	case s.Fixed[mode] || s.IsCoreFixed || c.Status == Diverged:
		return change{}
	case (op.IsUnconstrained() || op.Orthonormal) && s.coreOperator().IsUnconstrained() && !s.isRegularized():
		return m.orthonormalized(c, mode)
	}
	return m.sorted(c, mode, op.ScaleFree)
}

// sorted puts the column with the largest slice of the core first. If it normalizes, it gives
// columns unit norm, or zeros if they have no part in the model.
func (m tuckerModel) sorted(c Control, mode int, normalizes bool) change {
	sizes := sliceNorms(m.withUnitColumns(c.Weights, c.Moments, -1), mode)
	columns := firstColumns(len(sizes))
	slices.SortStableFunc(columns, func(f, g int) int { return cmp.Compare(sizes[g], sizes[f]) })
	sorted := change{kernel.NewMatrix(len(sizes), len(sizes)), kernel.NewMatrix(len(sizes), len(sizes))}
	for to, from := range columns {
		norm := 1.0
		if normalizes {
			norm = c.Moments[mode].columnNorm(from)
		}
		if sizes[from] > 0 || !normalizes {
			sorted.factor.Row(from)[to] = 1 / norm
			sorted.core.Row(from)[to] = norm
		}
	}
	return sorted
}

// orthonormalized makes the columns the singular vectors of the model's unfolding, as in the higher-order SVD.
// The core's slices are then orthogonal to each other, and fall in norm.
func (m tuckerModel) orthonormalized(c Control, mode int) change {
	own := c.Moments[mode]
	basis, _ := orthonormalizer(cosines(own), m.shape[mode])
	for f := range basis.Rows {
		floats.Scale(reciprocal(own.columnNorm(f)), basis.Row(f))
	}
	toBasis := times(own.Gram, basis)
	slicesGram := transposedTimes(toBasis, times(m.gram(c.Weights, c.Moments, mode), toBasis))
	axes, _ := principalAxes(slicesGram, m.shape[mode])
	rotated := change{times(basis, axes), times(toBasis, axes)}
	// A column keeps the sign of the old one that it has most of, so that rounding does not choose.
	for f := range axes.Cols {
		column := mat.Col(nil, f, rotated.core.Dense())
		sign := math.Copysign(1, floats.Max(column)+floats.Min(column))
		for i := range axes.Rows {
			rotated.factor.Row(i)[f] *= sign
			rotated.core.Row(i)[f] *= sign
		}
	}
	return rotated
}

// reciprocal is 1/x, or 0 if x is.
func reciprocal(x float64) float64 {
	if x == 0 {
		return 0
	}
	return 1 / x
}

// cosines returns the Gram matrix of a factor with unit columns. A column of zeros counts as one that is orthogonal to the rest.
func cosines(m Moments) kernel.Matrix {
	unit := m.Gram.Clone()
	for f := range unit.Rows {
		row := unit.Row(f)
		for g := range row {
			row[g] *= reciprocal(m.columnNorm(f)) * reciprocal(m.columnNorm(g))
		}
		row[f] = 1
	}
	return unit
}

// principalAxes returns the eigenvectors of a Gram matrix that have the count largest eigenvalues, and those, falling.
// They are NaN if the matrix is not finite.
func principalAxes(gram kernel.Matrix, count int) (axes kernel.Matrix, values []float64) {
	axes = kernel.NewMatrix(gram.Rows, count)
	var eigen mat.EigenSym
	if sum := floats.Sum(gram.Data); math.IsNaN(sum-sum) || !eigen.Factorize(symmetric(gram), true) {
		return axes, slices.Repeat([]float64{math.NaN()}, count)
	}
	for f := range count {
		axes.Dense().SetCol(f, mat.Col(nil, gram.Rows-1-f, eigen.RawQ()))
		values = append(values, math.Max(eigen.RawValues()[gram.Rows-1-f], 0))
	}
	return axes, values
}
