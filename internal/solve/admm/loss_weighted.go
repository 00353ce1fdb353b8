package admm

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

// weighted is least squares with a weight for each cell. Its steps divide the weights by their mean,
// so that regularizers and shrinkage do not depend on the weights' units.
type weighted struct{ squared }

func (weighted) traits() LossTraits {
	return LossTraits{Name: Weighted, Spec: Weighted, Sweeps: true, Listing: block.Weighted}
}

func (weighted) checkData(data block.Stats, _ bool) error {
	const widest = 1e100
	mean := data.Weight / data.Observed
	norm := math.Sqrt(data.WeightedEnergy / mean)
	if !(mean < widest && mean > 1/widest && norm > 1/widest) {
		return fault.Invalidf("the weights' mean, or the tensor's norm under them, is outside %g to %g; rescale the weights", 1/widest, widest)
	}
	return nil
}

// weightedGauge returns the gauge of a tensor, which is zero unless that has weights.
func weightedGauge(data block.Stats) Gauge {
	if data.Weight == 0 {
		return Gauge{}
	}
	mean := data.Weight / data.Observed
	return Gauge{Energy: data.WeightedEnergy / mean, Scale: mean}
}

func (weighted) partial(_ *Solver, c Control, v View, mode int, factors []block.Factor, threads int) Partial {
	memo := &v.Memo.products
	// Zeros that are not listed have weight 1. So every cell is first taken at that weight.
	var taken float64
	if v.Fitted.LeavesOutZeros(mode, memo, threads) {
		taken = 1
	}
	sweep := block.Sweep{Listing: block.Weighted, Mode: mode, Factors: factors, Derivatives: 2}
	sweep.Judge = func(run *block.Run) {
		for i, weight := range run.Weights {
			run.Pull[i] = weight * run.Data[i] / c.Gauge.Scale
			run.Curvature[i] = (weight - taken) / c.Gauge.Scale
		}
	}
	swept := v.Fitted.Sweep(sweep, memo, threads)
	if taken > 0 {
		all := v.Fitted.GramCorrections(mode, factors, true, memo, threads)
		for i, row := range all.Rows {
			floats.AddScaled(swept.Grams.Sums.Row(int(row)), taken/c.Gauge.Scale, all.Sums.Row(i))
		}
	}
	return Partial{Products: block.Products{Values: swept.Products}, Corrections: swept.Grams}
}

func (weighted) misfit(s *Solver, c *Control, p *progress) float64 {
	last := p.totals[s.lastMode()]
	s.refitWeights(c, p.scored, last.Correction, last.Inner)
	misfit := squaredResidual(*c, c.energy(), p.scored, last.Correction, last.Inner)
	p.record.Loss = misfit * c.Gauge.Scale
	return misfit
}

// The sums of a weighted score.
const (
	weightedResidual = iota
	weightedEnergy
	weightedNegative
	// listedSquares are the model's at the listed cells.
	listedSquares
)

func (weighted) score(_ Gauge, b *block.Block, _ []int, model sweptModel, threads int) (scoreSums, []block.Outlier) {
	var memo block.Memo
	sweep := model.sweep(block.Weighted)
	sweep.Measures = len(scoreSums{})
	sweep.Judge = func(run *block.Run) {
		for i, weight := range run.Weights {
			x := run.Data[i]
			m := run.Model[i]
			run.Sums[weightedResidual] += weight * (x - m) * (x - m)
			run.Sums[weightedEnergy] += weight * x * x
			run.Sums[weightedNegative] += weight * x * min(x, 0)
			run.Sums[listedSquares] += m * m
		}
	}
	sums := scoreSums(b.Sweep(sweep, &memo, threads).Sums)
	if b.LeavesOutZeros(model.mode, &memo, threads) {
		squares := b.ObservedSquares(model.mode, model.factors, model.own, threads)
		sums[weightedResidual] += math.Max(squares-sums[listedSquares], 0)
	}
	return sums, nil
}

func (weighted) conclude(s *Solver, c Control, sums scoreSums) LossScore {
	residual := sums[weightedResidual]
	return LossScore{
		Value:       residual,
		Unexplained: residual / sums[weightedEnergy],
		Negative:    sums[weightedNegative] / sums[weightedEnergy],
		Objective:   residual/c.Gauge.Scale + s.regularization(c, c.Moments),
	}
}
