package block

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/tucker"
)

// NewFactors stamps each matrix.
func NewFactors(rows []kernel.Matrix) []Factor {
	factors := make([]Factor, len(rows))
	for mode, m := range rows {
		factors[mode] = NewFactor(m)
	}
	return factors
}

// ScoreTucker is Score for a Tucker model, and also returns the model's sum of squares over the observed cells.
// If the block has observed zeros, the residual's rounding is relative to its energy.
func (b *Block) ScoreTucker(core tucker.Core, rows []kernel.Matrix, memo *TuckerMemo, threads int) (residual, seen float64, scores []SliceScores) {
	factors := NewFactors(rows)
	defer memo.Release()
	products := b.AllTuckerProducts(slices.Repeat([]tucker.Core{core}, len(rows)), factors, memo, threads)
	inner := floats.Dot(products[0].Data, rows[0].Data)
	grams := gramsOf(factors, -1, threads)
	for mode, energy := range b.sliceEnergy(threads) {
		listed := b.mask.tuckerSums(mode, core, factors, memo, threads).squaresOf(rows[mode])
		scores = append(scores, b.sliceScores(mode, energy, rows[mode], Products{Values: products[mode]}, core.Gram(mode, grams), listed, threads))
	}
	residual = floats.Sum(scores[0].Residual)
	seen = residual - b.Energy + 2*inner
	if residual < 1e-7*b.Energy && b.Observed == float64(b.Nonzeros) {
		residual = b.residualAtNonzeros(core, factors)
	}
	dropRounding(scores)
	return math.Max(residual, 0), seen, scores
}

func (b *Block) residualAtNonzeros(core tucker.Core, factors []Factor) (residual float64) {
	for batch := range b.values.each {
		differences := TuckerValues(core, factors, batch, b.values.order())
		floats.Sub(differences, batch.Values)
		residual += floats.Dot(differences, differences)
	}
	return residual
}
