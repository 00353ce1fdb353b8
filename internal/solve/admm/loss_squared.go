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

func (squared) traits() LossTraits                { return LossTraits{Name: Squared, Spec: Squared} }
func (squared) check(*Solver) error               { return nil }
func (squared) checkData(block.Stats, bool) error { return nil }

func (squared) partial(s *Solver, c Control, v View, mode int, factors []block.Factor, threads int) Partial {
	p := s.model.partial(c, v, mode, factors, threads)
	p.First = v.Origin[mode]
	return p
}

func (squared) step(t *tile, _ *Summary) { t.minimize() }
func (squared) extrapolate(t *tile)      { t.extrapolate() }

func (squared) misfit(s *Solver, c *Control, p *progress) float64 {
	inner := p.totals[s.lastMode()].Inner
	s.refitWeights(c, p.scored, p.gram, inner)
	return squaredResidual(*c, c.Data.Energy, p.scored, p.gram, inner)
}

func (squared) reduce(s *Solver, c Control, p progress, mayMix bool) (reduction, float64) {
	return s.reduce(c, p.scored, mayMix)
}

func (squared) steer(*Solver, *Control, progress) {}

// Every model's squared residual is scored, so least squares has nothing to add.
func (squared) score(Gauge, *block.Block, []int, sweptModel, int) (scoreSums, []block.Outlier) {
	return scoreSums{}, nil
}
func (squared) conclude(*Solver, Control, scoreSums) LossScore { return LossScore{} }

// componentGram returns the components' Gram matrix on the observed cells, without the weights.
func (s *Solver) componentGram(c Control, moments []Moments, plain ErrorTerms) kernel.Matrix {
	if c.MostlyMissing() {
		return plain.Correction
	}
	gram := s.model.gram(c.Weights, moments, -1)
	gram.Add(plain.Correction)
	return gram
}

// squaredResidual expands |X − M|² into |X|² − 2<X, M> + |M|², which needs no pass over the tensor.
func squaredResidual(c Control, energy float64, moments []Moments, gram kernel.Matrix, inner []float64) float64 {
	// Components that are huge and cancel each other must not seem to fit by rounding.
	const rounding = 1e-16
	return math.Max(quadraticIn(c.Weights, energy, gram, inner), rounding*componentEnergy(c, c.Weights, moments))
}

// quadraticIn returns constant − 2·innerᵀw + wᵀ·gram·w.
func quadraticIn(weights []float64, constant float64, gram kernel.Matrix, inner []float64) float64 {
	for f, w := range weights {
		constant += w * (floats.Dot(gram.Row(f), weights) - 2*inner[f])
	}
	return constant
}

// componentEnergy is about the sum of the components' squares over the observed cells.
func componentEnergy(c Control, weights []float64, moments []Moments) (energy float64) {
	for f := range weights {
		size := scale(weights, moments, f, -1, -1)
		energy += size * size
	}
	return energy * c.observedShare()
}

// refitWeights fits c's weights if no factor can hold the scale, and returns the fall of the quadratic.
func (s *Solver) refitWeights(c *Control, moments []Moments, gram kernel.Matrix, inner []float64) (fall float64) {
	if !s.fitsWeights() {
		return 0
	}
	before := quadraticIn(c.Weights, 0, gram, inner)
	c.Weights = s.fitWeights(*c, moments, gram, inner)
	return before - quadraticIn(c.Weights, 0, gram, inner)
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
