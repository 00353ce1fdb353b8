package fit

import (
	"slices"

	"github.com/meshntf/meshntf/internal/solve/loss"
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Weights returns the weights of a stopped trial's model.
func (s *Solver) Weights(c state.Control) []float64 {
	return s.structure.Weights(c.Model, c.Status == state.Diverged)
}

// Finish returns a stopped trial's rows as its model has them.
func (s *Solver) Finish(c state.Control, r state.Rows) kernel.Matrix {
	return s.structure.Finish(c.Model, c.Status == state.Diverged, r)
}

// Score compares a block with its rows of a finished model. The terms of all blocks add up to what TotalsOf takes.
// Those of a loss that visits the cells come before the structure's.
func (s *Solver) Score(v state.View, scoring state.Scoring, weights []float64, rows []kernel.Matrix, wantCore bool, threads int) ([]float64, []block.SliceScores) {
	terms, scores := s.structure.Score(v, weights, rows, wantCore, threads)
	cellwise, ok := s.lossOn(scoring.Data).(loss.Cellwise)
	if !ok {
		return terms, scores
	}
	score := func(b *block.Block) (loss.Sums, []block.Outlier) {
		x := loss.Cells{Block: b, Origin: v.Origin, Memo: new(block.Memo), Factors: block.NewFactors(rows), Weights: weights, Threads: threads}
		return cellwise.Score(x, scoring.Calibration)
	}
	var own, heldOut loss.Sums
	own, scores[0].Outliers = score(v.Fitted)
	if v.HeldOut != nil {
		heldOut, _ = score(v.HeldOut)
	}
	return slices.Concat(own[:], heldOut[:], terms), scores
}

// TotalsOf names the sum of the blocks' terms for a stopped trial.
func (s *Solver) TotalsOf(c state.Control, sum []float64) state.Totals {
	cellwise, ok := s.lossOn(c.Data).(loss.Cellwise)
	if !ok {
		return s.structure.Totals(c.Data, c.Rank, sum)
	}
	take := func(count int) []float64 {
		taken := sum[:count]
		sum = sum[count:]
		return taken
	}
	regularization := s.structure.Regularization(s.fitOf(&c, c.Model))
	fitted := loss.Sums(take(len(loss.Sums{})))
	heldOut := loss.Sums(take(len(loss.Sums{})))
	if positive, ok := cellwise.(loss.Positive); ok {
		heldOut = positive.WithZeros(heldOut, fitted, c.Data)
	}
	own := cellwise.Conclude(c.Calibration, fitted, regularization)
	t := s.structure.Totals(c.Data, c.Rank, sum)
	t.Loss = own
	if c.HoldOut {
		t.HeldOutLoss = cellwise.Conclude(c.Calibration, heldOut, regularization)
	}
	return t
}
