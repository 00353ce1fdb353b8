package admm

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// These are the steps of the losses whose quadratic holds only near the present model.

// around returns the tile's rows that the blocks expanded the loss about.
func (t *tile) around() kernel.Matrix {
	// After a retreat an owner still holds the leading rows that the blocks have dropped.
	if t.old.Leading.Data == nil || t.control.Retreat {
		return t.previous
	}
	return t.old.Leading.Slice(t.lo, t.lo+t.z.Rows)
}

// curved returns a row's Gram matrix times x, with the weights in x. It lasts until the next call.
func (t *tile) curved(i int, x []float64) []float64 {
	gram, _ := t.ownGram(i)
	floats.MulTo(t.scratch.Row(0), x, t.weights)
	kernel.Mul(t.scratch.Slice(1, 2), t.scratch.Strided(), gram, nil)
	return t.scratch.Row(1)
}

// alongStep returns Δᵀ(M − G·a) and ΔᵀGΔ for the step Δ that has taken a row from a.
func (t *tile) alongStep(i int) (slope, curvature float64) {
	around := t.around().Row(i)
	step := floats.SubTo(t.work.Row(i), t.z.Row(i), around)
	products := t.m.Row(i)
	for f, curved := range t.curved(i, step) {
		slope += t.weights[f] * (step[f]*products[f] - curved*around[f])
		curvature += t.weights[f] * step[f] * curved
	}
	return slope, curvature
}

// hold is the step of the iteration that surveys.
func (t *tile) hold() {
	copy(t.z.Data, t.previous.Data)
	if t.traits.NeedsPositive {
		lift(t.op, t.z, t.sizes, liftShare)
	}
	copy(t.v.Data, t.z.Data)
}

// liftShare is the part of its column's size that a start's entry is at least.
const liftShare = 0.01

// lift takes entries off zero, where no step could move them and the model might miss a count altogether.
func lift(op *prox.Operator, rows kernel.Matrix, sizes []float64, share float64) {
	for i := range rows.Rows {
		row := rows.Row(i)
		for f, size := range sizes {
			row[f] = max(row[f], share*size)
		}
	}
	projectPositive(op, rows)
}

// projectPositive makes positive rows feasible. It scales them onto a simplex, as projecting would bring zeros.
func projectPositive(op *prox.Operator, rows kernel.Matrix) {
	for i := 0; op.RowSimplex && i < rows.Rows; i++ {
		floats.Scale(1/floats.Sum(rows.Row(i)), rows.Row(i))
	}
	for f := 0; op.ColumnSimplex && f < rows.Cols; f++ {
		column := columnOf(rows, f)
		column.ScaleVec(1/column.Norm(1), column)
	}
	if !op.RowSimplex && !op.ColumnSimplex || op.HasProfile() {
		op.Apply(rows.Dense(), prox.Step{})
	}
}

// columnSizes returns the root mean square of each column of a factor, or one if that is zero.
func columnSizes(m Moments, rows int) []float64 {
	sizes := make([]float64, m.Gram.Rows)
	for f := range sizes {
		sizes[f] = m.columnNorm(f) / math.Sqrt(float64(rows))
		if sizes[f] == 0 {
			sizes[f] = 1
		}
	}
	return sizes
}
