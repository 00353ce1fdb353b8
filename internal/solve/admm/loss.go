package admm

import (
	"slices"

	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// loss is how a model's distance from the data is measured. Update minimizes a quadratic in each row,
// so a loss takes part by giving that quadratic's terms.
type loss interface {
	// partial returns a block's share of the normal equations of a mode's rows.
	partial(s *Solver, c Control, v View, mode int, factors []block.Factor, threads int) Partial
	// estimate returns the loss after an iteration, from the last mode's total. It fits c's weights first if they are free.
	// gram is the components' Gram matrix on the observed cells, without the weights.
	estimate(s *Solver, c *Control, moments []Moments, last *Summary) (loss float64, gram kernel.Matrix)
	// score returns a finished model's loss on a block, and on each of the block's slices.
	score(b *block.Block, weights []float64, rows []kernel.Matrix, threads int) (float64, []block.SliceScores)
}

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
}

// Score compares a block with its rows of a finished model. The terms of all blocks add up to what TotalsOf takes.
func (s *Solver) Score(v View, weights []float64, rows []kernel.Matrix, wantCore bool, threads int) (terms []float64, scores []block.SliceScores) {
	var t Totals
	t.Residual, scores = s.loss.score(v.Fitted, weights, rows, threads)
	if v.HeldOut != nil {
		t.HeldOutResidual, _ = s.loss.score(v.HeldOut, weights, rows, threads)
		t.HeldOutEnergy = v.HeldOut.Energy
	}
	if wantCore {
		t.Core = v.Fitted.Project(rows)
	}
	fold := v.Fitted.FoldResidual(block.FoldedShape(s.Shape), v.Origin, weights, rows, threads)
	t.Seen = v.Fitted.ObservedEnergies(weights, rows, threads)
	return slices.Concat([]float64{t.Residual, t.HeldOutResidual, t.HeldOutEnergy, fold.Negative}, t.Seen, fold.Values, t.Core), scores
}

// TotalsOf names the sum of the blocks' terms for a stopped trial.
func (s *Solver) TotalsOf(c Control, sum []float64) Totals {
	take := func(count int) []float64 {
		taken := sum[:count]
		sum = sum[count:]
		return taken
	}
	first := take(4)
	t := Totals{Residual: first[0], HeldOutResidual: first[1], HeldOutEnergy: first[2], Negative: first[3], Seen: take(c.Rank)}
	if c.Data.Missing == 0 {
		t.Seen = nil
	}
	folded := block.FoldedShape(s.Shape)
	t.Structure, t.Chance = structureOf(folded, take(int(block.Cells(folded))), c.Data.Observed)
	t.Core = sum
	return t
}
