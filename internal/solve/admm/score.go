package admm

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Totals are what a finished model scores on the whole tensor.
type Totals struct {
	Residual, HeldOutResidual, HeldOutEnergy float64
	// Negative is the sum of the squares of the data's negative values.
	Negative float64
	// Structure estimates the share of Residual that one more component would explain, and Chance the same for noise.
	Structure, Chance float64
	// Seen has each component's sum of squares over the observed cells, if any is missing.
	Seen []float64
	// Core is the tensor projected on the factors, if that was asked for.
	Core []float64
	// Loss and HeldOutLoss are zero under plain least squares.
	Loss, HeldOutLoss LossScore
}

// LossScore is a finished model in the terms of its loss.
type LossScore struct {
	Value float64
	// Unexplained is the share of the deviance, of the weighted squares, or of the squares apart from outliers, that the model leaves.
	Unexplained float64
	// Negative is the negative values' share of the same whole.
	Negative float64
	// These are Huber's. Spikes are the components that fit only a few cells.
	Noise, Threshold, Outliers float64
	Spikes                     []int
	// Impossible counts the cells in which Poisson's model is zero and the data is not. Gain is its fall from the deviance of the mean.
	Impossible, Gain float64
	// Objective decides between starts.
	Objective float64
}

// scoreSums are a block's part of a LossScore. Each loss has its own meanings for them.
type scoreSums [6]float64

// Scoring is what a block must know of a trial to score its loss.
type Scoring struct {
	Data  block.Stats
	Gauge Gauge
}

// Scoring returns that of a trial.
func (c Control) Scoring() Scoring { return Scoring{c.Data, c.Gauge} }

func (cp) score(s *Solver, v View, l Scoring, weights []float64, rows []kernel.Matrix, wantCore bool, threads int) (terms []float64, scores []block.SliceScores) {
	var own, heldOut scoreSums
	fitted := v.Fitted.Assess(block.FoldedShape(s.Shape), v.Origin, weights, rows, threads)
	t := Totals{Residual: fitted.Residual, Seen: fitted.Energies}
	scores = fitted.Slices
	own, scores[0].Outliers = s.scoreLoss(l, v.Fitted, v.Origin, weights, rows, threads)
	if v.HeldOut != nil {
		t.HeldOutResidual, _ = v.HeldOut.Score(weights, rows, threads)
		heldOut, _ = s.scoreLoss(l, v.HeldOut, v.Origin, weights, rows, threads)
		t.HeldOutEnergy = v.HeldOut.Energy
	}
	if wantCore {
		t.Core = v.Fitted.Project(block.NewFactors(rows), new(block.TuckerMemo), threads).Values
	}
	negative := v.Fitted.NegativeEnergy(threads)
	return slices.Concat([]float64{t.Residual, t.HeldOutResidual, t.HeldOutEnergy, negative}, own[:], heldOut[:], s.powerSums(rows), t.Seen, fitted.Fold, t.Core), scores
}

// powerSums returns each component's sum of squares over a block, and then that of its fourth powers, if the loss Discounts.
func (s *Solver) powerSums(rows []kernel.Matrix) []float64 {
	if !s.loss.traits().Discounts {
		return nil
	}
	rank := rows[0].Cols
	products := slices.Repeat([]float64{1}, 2*rank)
	for _, factor := range rows {
		sums := make([]float64, 2*rank)
		for i := range factor.Rows {
			for f, x := range factor.Row(i) {
				sums[f] += x * x
				sums[rank+f] += x * x * x * x
			}
		}
		floats.Mul(products, sums)
	}
	return products
}

// spikesOf returns the components that have nearly all their squares in a few of the cells.
func spikesOf(squares, fourths []float64, cells float64) (spikes []int) {
	fewCells := min(5, cells/100)
	for f, sum := range squares {
		if sum*sum < fewCells*fourths[f] {
			spikes = append(spikes, f)
		}
	}
	return spikes
}

func (s *Solver) scoreLoss(l Scoring, b *block.Block, origin []int, weights []float64, rows []kernel.Matrix, threads int) (scoreSums, []block.Outlier) {
	if !s.LossOn(l.Data).Sweeps {
		return scoreSums{}, nil
	}
	return s.lossFor(l.Data).score(l.Gauge, b, origin, newSweptModel(0, block.NewFactors(rows), weights), threads)
}

func (cp) totals(s *Solver, c Control, sum []float64) Totals {
	take := func(count int) []float64 {
		taken := sum[:count]
		sum = sum[count:]
		return taken
	}
	first := take(4)
	t := Totals{Residual: first[0], HeldOutResidual: first[1], HeldOutEnergy: first[2], Negative: first[3]}
	t.Loss = s.lossFor(c.Data).conclude(s, c, scoreSums(take(len(scoreSums{}))))
	heldOut := scoreSums(take(len(scoreSums{})))
	if c.HoldOut {
		t.HeldOutLoss = s.lossFor(c.Data).conclude(s, c, heldOut)
	}
	if s.loss.traits().Discounts {
		squares := take(c.Rank)
		t.Loss.Spikes = spikesOf(squares, take(c.Rank), c.Data.Observed)
	}
	t.Seen = take(c.Rank)
	if c.Data.Missing == 0 {
		t.Seen = nil
	}
	folded := block.FoldedShape(s.Shape)
	t.Structure, t.Chance = structureOf(folded, take(int(block.Cells(folded))), c.Data.Observed)
	t.Core = sum
	return t
}
