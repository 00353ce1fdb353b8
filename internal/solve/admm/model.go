package admm

import (
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// model is how factors and weights make a tensor. Unfolded along a mode it is that mode's factor times Kᵀ,
// where K follows from the rest. The weights of a Tucker model are the values of its core.
type model interface {
	// width is the number of a mode's columns, and columnWeights are what K leaves out of the weights.
	width(rank, mode int) int
	columnWeights(weights []float64, mode int) []float64
	// firstWeights returns those that a trial begins with.
	firstWeights(s *Solver, c Control, given Given) []float64
	// products returns a block, unfolded along a mode, times its rows of K.
	products(c Control, v View, mode int, factors []block.Factor, threads int) kernel.Matrix
	// partial returns those products, and what the block's missing cells change in the rows' Gram matrices.
	partial(c Control, v View, mode int, factors []block.Factor, threads int) Partial
	// gram returns KᵀK for a mode, or for mode -1 of a CP model the Gram matrix of the components.
	gram(weights []float64, moments []Moments, mode int) kernel.Matrix
	// regularization is the Solver's, and strengths are the regularizers as a mode's update sees them.
	regularization(s *Solver, c Control, moments []Moments) float64
	strengths(s *Solver, c Control, moments []Moments, mode int) strengths
	// estimate returns the squared residual after an iteration. It sets p's misfit, and c's weights if they were fitted.
	estimate(s *Solver, c *Control, p *progress) float64
	// hasDead says that a column has no part in the model.
	hasDead(c Control) bool
	// weights and finish give a stopped trial's model the form in which it is written.
	weights(s *Solver, c Control) []float64
	finish(s *Solver, c Control, r Rows) kernel.Matrix
	// score and totals are Score and TotalsOf.
	score(s *Solver, v View, l Scoring, weights []float64, rows []kernel.Matrix, wantCore bool, threads int) ([]float64, []block.SliceScores)
	totals(s *Solver, c Control, sum []float64) Totals
}

// regularization is twice the regularizers' part of the objective, which sets it beside the squared residual.
func (s *Solver) regularization(c Control, moments []Moments) float64 {
	return s.model.regularization(s, c, moments)
}

// Weights returns the weights of a stopped trial's model.
func (s *Solver) Weights(c Control) []float64 { return s.model.weights(s, c) }

// Finish returns a stopped trial's rows as its model has them.
func (s *Solver) Finish(c Control, r Rows) kernel.Matrix { return s.model.finish(s, c, r) }

// Score compares a block with its rows of a finished model. The terms of all blocks add up to what TotalsOf takes.
func (s *Solver) Score(v View, l Scoring, weights []float64, rows []kernel.Matrix, wantCore bool, threads int) (terms []float64, scores []block.SliceScores) {
	return s.model.score(s, v, l, weights, rows, wantCore, threads)
}

// TotalsOf names the sum of the blocks' terms for a stopped trial.
func (s *Solver) TotalsOf(c Control, sum []float64) Totals { return s.model.totals(s, c, sum) }
