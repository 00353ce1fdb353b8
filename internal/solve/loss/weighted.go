package loss

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

// weighted is least squares with a weight for each cell. Its steps divide the weights by their mean,
// so that the shrinkage does not depend on the weights' units.
type weighted struct{}

// meanWeight is its one parameter.
const meanWeight = 0

// On returns what a loss becomes on a tensor.
func On(l Loss, data block.Stats) Loss {
	if data.Weight > 0 {
		return weighted{}
	}
	return l
}

// FirstCalibration returns that of a tensor, which is zero unless it has weights.
func FirstCalibration(data block.Stats) (c state.Calibration) {
	if data.Weight > 0 {
		c.Parameters[meanWeight] = data.Weight / data.Observed
		c.Energy = data.WeightedEnergy / c.Parameters[meanWeight]
	}
	return c
}

func (weighted) traits() Traits {
	return Traits{Name: Weighted, Spec: Weighted, Listing: block.Weighted}
}

func (weighted) Check(data block.Stats) error {
	const widest = 1e100
	mean := data.Weight / data.Observed
	norm := math.Sqrt(data.WeightedEnergy / mean)
	if !(mean < widest && mean > 1/widest && norm > 1/widest) {
		return fault.Invalidf("the weights' mean, or the tensor's norm under them, is outside %g to %g; rescale the weights", 1/widest, widest)
	}
	return nil
}

func (weighted) Expand(x Cells, c state.Calibration, _ Terms) state.Partial {
	mean := c.Parameters[meanWeight]
	// Zeros that are not listed have weight 1. So every cell is first taken at that weight.
	var taken float64
	if x.Block.LeavesOutZeros(x.Mode, x.Memo, x.Threads) {
		taken = 1
	}
	sweep := block.Sweep{Listing: block.Weighted, Mode: x.Mode, Factors: x.Factors, Derivatives: 2}
	sweep.Judge = func(run *block.Run) {
		for i, weight := range run.Weights {
			run.Pull[i] = weight * run.Data[i] / mean
			run.Curvature[i] = (weight - taken) / mean
		}
	}
	swept := x.run(sweep)
	if taken > 0 {
		all := x.Block.GramCorrections(x.Mode, x.Factors, true, x.Memo, x.Threads)
		for i, row := range all.Rows {
			floats.AddScaled(swept.Grams.Sums.Row(int(row)), taken/mean, all.Sums.Row(i))
		}
	}
	return partialOf(swept)
}

func (weighted) Evaluate(c *state.Calibration, it Iteration) Report {
	return Report{Misfit: it.Quadratic, Value: it.Quadratic * c.Parameters[meanWeight]}
}

// The sums of a weighted score.
const (
	weightedResidual = iota
	weightedEnergy
	weightedNegative
	// listedSquares are the model's at the listed cells.
	listedSquares
)

func (weighted) Score(x Cells, _ state.Calibration) (Sums, []block.Outlier) {
	sweep := x.modelSweep(block.Weighted)
	sweep.Measures = len(Sums{})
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
	sums := Sums(x.run(sweep).Sums)
	if x.Block.LeavesOutZeros(x.Mode, x.Memo, x.Threads) {
		squares := x.Block.ObservedSquares(x.Mode, x.Factors, sweep.Own, x.Threads)
		sums[weightedResidual] += math.Max(squares-sums[listedSquares], 0)
	}
	return sums, nil
}

func (weighted) Conclude(c state.Calibration, sums Sums, regularization float64) state.LossScore {
	residual := sums[weightedResidual]
	return state.LossScore{
		Value:       residual,
		Unexplained: residual / sums[weightedEnergy],
		Negative:    sums[weightedNegative] / sums[weightedEnergy],
		Objective:   residual/c.Parameters[meanWeight] + regularization,
	}
}
