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
	if t.old.Leading.Data == nil {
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
		for j, z := range t.z.Data {
			if xa > 0 {
				t.z.Data[j] = math.Pow(z, xa)
			}
		}
		lift(t.op, t.z, t.sizes)
	}
	copy(t.v.Data, t.z.Data)
}

var liftShare = 1e-3

// lift takes entries off zero, where no step could move them and the model might miss a count altogether.
func lift(op *prox.Operator, rows kernel.Matrix, sizes []float64) {
	for i := range rows.Rows {
		row := rows.Row(i)
		for f, size := range sizes {
			row[f] = max(row[f], liftShare*size)
		}
		if op.RowSimplex {
			floats.Scale(1/floats.Sum(row), row)
		}
	}
	if op.ColumnSimplex {
		normalizeColumns(rows)
	}
	op.Apply(rows.Dense(), prox.Step{})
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

// goOn lets a trial that may have seemed to converge iterate further, from its best model.
func (c *Control) goOn() {
	c.Calm = 0
	c.Best.HasConverged = false
	if c.Status != Converged {
		return
	}
	c.Status = Running
	if c.Search.Phase != descending {
		c.Search.Phase = restoring
	}
}

// newtonStep takes the tile to the minimum of its quadratics. A rough one need not lower the loss at all.
// Rows that stand alone go there by an active set. Coupled ones take inner steps, from the U of a gradient step:
// their Gram matrices can change so much that the U of the last update would throw them far off.
func (t *tile) newtonStep() {
	if t.op.CouplesRows {
		t.findSystems()
		t.gradientStep(func(int, int) float64 { return 0 })
		t.updateDual(t.u)
		t.iterate()
		return
	}
	for i := range t.z.Rows {
		gram, _ := t.ownGram(i)
		z := t.previous.Row(i)
		v := t.v.Row(i)
		products := t.m.Row(i)
		for f, curved := range t.curved(i, z) {
			v[f] = z[f]
			if t.op.Clip && t.weights[f]*z[f]*gram.Row(f)[f]*xd+products[f]-curved < 0 {
				v[f] = t.op.Lo
			}
		}
	}
	copy(t.z.Data, t.v.Data)
	t.polish()
	copy(t.v.Data, t.z.Data)
}

func (t *tile) gradientStep(func(int, int) float64) {
	for i := range t.z.Rows {
		z := t.previous.Row(i)
		v := t.v.Row(i)
		products := t.m.Row(i)
		for f, curved := range t.curved(i, z) {
			descent := t.weights[f]*(products[f]-curved) - t.shared.ridge[f]*z[f]
			v[f] = z[f] + descent/t.shared.rho[f]
		}
	}
	t.project()
}
