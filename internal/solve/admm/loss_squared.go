package admm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// squared is least squares over the observed cells.
type squared struct{}

func (squared) partial(s *Solver, c Control, v View, mode int, factors []block.Factor, threads int) Partial {
	return Partial{
		First:       v.Origin[mode],
		Products:    s.model.products(v, mode, factors, threads),
		Corrections: v.Fitted.GramCorrections(mode, factors, c.MostlyMissing(), &v.Memo.products, threads),
	}
}

// estimate expands |X − M|² into |X|² − 2<X, M> + |M|², which needs no pass over the tensor.
func (squared) estimate(s *Solver, c *Control, moments []Moments, last *Summary) (float64, kernel.Matrix) {
	gram := last.Correction
	if !c.MostlyMissing() {
		gram = s.model.gram(moments, -1)
		gram.Add(last.Correction)
	}
	if s.fitsWeights() {
		c.Weights = s.fitWeights(*c, moments, gram, last.Inner)
	}
	residual := c.Data.Energy
	for f, w := range c.Weights {
		residual += w * (floats.Dot(gram.Row(f), c.Weights) - 2*last.Inner[f])
	}
	// Components that are huge and cancel each other must not seem to fit by rounding.
	const rounding = 1e-16
	return math.Max(residual, rounding*componentEnergy(*c, c.Weights, moments)), gram
}

// componentEnergy is about the sum of the components' squares over the observed cells.
func componentEnergy(c Control, weights []float64, moments []Moments) (energy float64) {
	for f := range weights {
		size := scale(weights, moments, f, -1, -1)
		energy += size * size
	}
	return energy * c.observedShare()
}

func (squared) score(b *block.Block, weights []float64, rows []kernel.Matrix, threads int) (float64, []block.SliceScores) {
	return b.Score(weights, rows, threads)
}

// fitWeights improves non-negative weights by coordinate descent.
func (s *Solver) fitWeights(c Control, moments []Moments, gram kernel.Matrix, inner []float64) []float64 {
	const sweeps = 20
	weights := slices.Clone(c.Weights)
	linear := make([]float64, c.width())
	quadratic := make([]float64, c.width())
	for f := range weights {
		linear[f], quadratic[f] = s.regularizerTerms(c, moments, f)
	}
	for range sweeps {
		for f := range weights {
			curvature := gram.Row(f)[f] + quadratic[f]
			if curvature > 0 {
				slope := inner[f] - linear[f] - quadratic[f]*weights[f] - floats.Dot(gram.Row(f), weights)
				// A weight of zero would freeze its component for good.
				weights[f] = math.Max(weights[f]+slope/curvature, 1e-6*slices.Max(c.Weights))
			}
		}
	}
	return weights
}
