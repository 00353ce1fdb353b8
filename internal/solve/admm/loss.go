package admm

import (
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// loss is how a model's distance from the data is measured. Update minimizes a quadratic in each row,
// so a loss takes part by giving that quadratic's terms.
type loss interface {
	// partial returns a block's share of the normal equations of a mode's rows.
	partial(s *Solver, c Control, v View, mode int, factors []block.Factor, threads int) Partial
	// estimate returns the loss after an iteration, from the last mode's total. It fits c's weights first if they are free.
	estimate(s *Solver, c *Control, moments []Moments, last *Summary) float64
	// score returns a finished model's loss on a block, and on each of the block's slices.
	score(b *block.Block, weights []float64, rows []kernel.Matrix, threads int) (float64, []block.SliceScores)
}

// Totals are what a finished model scores on the whole tensor.
type Totals struct {
	Residual, HeldOutResidual, HeldOutEnergy float64
	// Core is the tensor projected on the factors, if that was asked for.
	Core []float64
}

// Score compares a block with its rows of a finished model. The terms of all blocks add up to what TotalsOf takes.
func (s *Solver) Score(v View, weights []float64, rows []kernel.Matrix, wantCore bool, threads int) (terms []float64, slices []block.SliceScores) {
	var t Totals
	t.Residual, slices = s.loss.score(v.Fitted, weights, rows, threads)
	if v.HeldOut != nil {
		t.HeldOutResidual, _ = s.loss.score(v.HeldOut, weights, rows, threads)
		t.HeldOutEnergy = v.HeldOut.Energy
	}
	if wantCore {
		t.Core = v.Fitted.Project(rows)
	}
	return append([]float64{t.Residual, t.HeldOutResidual, t.HeldOutEnergy}, t.Core...), slices
}

// TotalsOf names the sum of the blocks' terms.
func TotalsOf(sum []float64) Totals {
	return Totals{Residual: sum[0], HeldOutResidual: sum[1], HeldOutEnergy: sum[2], Core: sum[3:]}
}
