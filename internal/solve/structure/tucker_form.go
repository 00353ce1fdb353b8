package structure

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
	"github.com/meshntf/meshntf/internal/tensor/tucker"
)

// A Tucker model stays the same if a factor is multiplied by a matrix, and the core by its inverse.
// The written form uses what the constraints leave of that freedom.

// change is such a matrix, and what the core is multiplied by in return.
type change struct{ factor, core kernel.Matrix }

// Weights returns the core in that form.
func (t *Tucker) Weights(m state.Model, hasDiverged bool) []float64 {
	matrices := make([]kernel.Matrix, len(t.Core))
	for mode := range matrices {
		matrices[mode] = t.changeOf(m, hasDiverged, mode).core
	}
	return withoutNegativeZeros(t.core(m.Weights).Times(matrices).Values)
}

// Finish returns the rows in that form.
func (t *Tucker) Finish(m state.Model, hasDiverged bool, r state.Rows) kernel.Matrix {
	by := t.changeOf(m, hasDiverged, r.Mode).factor
	if by.Data == nil {
		return r.Feasible
	}
	rows := linalg.Times(r.Feasible, by)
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
func (t *Tucker) changeOf(m state.Model, hasDiverged bool, mode int) change {
	op := t.Ops[mode]
	switch {
	case t.Fixed[mode] || t.IsFixed || hasDiverged:
		return change{}
	case (op.IsUnconstrained() || op.Orthonormal) && t.Op.IsUnconstrained() && !t.traits.IsRegularized:
		return t.orthonormalized(m, mode)
	}
	return sortedColumns(m, mode, op.ScaleFree)
}

// sortedColumns puts the column with the largest slice of the core first. If it normalizes, it gives
// columns unit norm, or zeros if they have no part in the model.
func sortedColumns(m state.Model, mode int, normalizes bool) change {
	sizes := tucker.UnitCore(m.Weights, m.Grams(), -1).SliceNorms(mode)
	columns := linalg.Indices(len(sizes))
	slices.SortStableFunc(columns, func(f, g int) int { return cmp.Compare(sizes[g], sizes[f]) })
	sorted := change{kernel.NewMatrix(len(sizes), len(sizes)), kernel.NewMatrix(len(sizes), len(sizes))}
	for to, from := range columns {
		norm := 1.0
		if normalizes {
			norm = m.Moments[mode].ColumnNorm(from)
		}
		if sizes[from] > 0 || !normalizes {
			sorted.factor.Row(from)[to] = 1 / norm
			sorted.core.Row(from)[to] = norm
		}
	}
	return sorted
}

// orthonormalized makes the columns the singular vectors of the model's unfolding, as in the higher-order SVD.
// The core's slices are then orthogonal to each other, and fall in norm. Their signs are left to model.Signs.
func (t *Tucker) orthonormalized(m state.Model, mode int) change {
	own := m.Moments[mode]
	basis, _ := linalg.Orthonormalizer(cosines(own), t.Core[mode])
	for f := range basis.Rows {
		floats.Scale(linalg.Reciprocal(own.ColumnNorm(f)), basis.Row(f))
	}
	toBasis := linalg.Times(own.Gram, basis)
	slicesGram := linalg.TransposedTimes(toBasis, linalg.Times(t.Gram(m, mode), toBasis))
	axes, _ := linalg.PrincipalAxes(slicesGram, t.Core[mode])
	return change{linalg.Times(basis, axes), linalg.Times(toBasis, axes)}
}

// cosines returns the Gram matrix of a factor with unit columns. A column of zeros counts as one that is orthogonal to the rest.
func cosines(m state.Moments) kernel.Matrix {
	unit := m.Gram.Clone()
	for f := range unit.Rows {
		row := unit.Row(f)
		for g := range row {
			row[g] *= linalg.Reciprocal(m.ColumnNorm(f)) * linalg.Reciprocal(m.ColumnNorm(g))
		}
		row[f] = 1
	}
	return unit
}
