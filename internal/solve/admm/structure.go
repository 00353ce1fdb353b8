package admm

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/sys/draw"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

// structureOf returns the share of a folded residual's squares that one more component explains,
// and about the most that it would explain of noise in as many cells.
func structureOf(shape []int, residual []float64, observed float64) (share, ofNoise float64) {
	// Each column is a power iteration from a start of its own.
	const starts, sweeps = 8, 12
	norm := floats.Norm(residual, 2)
	if !(norm > 0) || math.IsInf(norm, 0) {
		return 0, 1
	}
	x := block.FromDense(shape, floats.ScaleTo(make([]float64, len(residual)), 1/norm, residual), block.Options{Threads: 1})
	var factors []block.Factor
	var roots float64
	for mode, rows := range shape {
		factors = append(factors, block.NewFactor(signed(draw.Key(0).With(mode), 0, rows, starts)))
		roots += math.Sqrt(float64(rows))
	}
	var memo block.Memo
	sizes := make([]float64, starts)
	for step := range sweeps * len(shape) {
		mode := step % len(shape)
		products := x.MTTKRP(mode, factors, &memo, 1)
		for f := range sizes {
			sizes[f] = math.Max(mat.Norm(columnOf(products, f), 2), 1e-300)
		}
		for i := range products.Rows {
			floats.Div(products.Row(i), sizes)
		}
		factors[mode] = block.NewFactor(products)
	}
	return math.Pow(floats.Max(sizes), 2), roots * roots / math.Min(block.Cells(shape), observed)
}
