package rowsolve

import (
	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// These serve the steps whose quadratic holds only near the old rows.

// around returns the tile's rows that the blocks formed the equations about.
func (t *tile) around() kernel.Matrix {
	// After a rejected extrapolation an owner still holds the leading rows that the blocks have dropped.
	if t.old.Leading.Data == nil || t.IgnoresLeading {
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
