package admm

import (
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// model is how factors make a tensor. Unfolded along a mode it is that mode's factor times Kᵀ,
// where K follows from the other factors.
type model interface {
	// products returns a block, unfolded along a mode, times its rows of K.
	products(v View, mode int, factors []block.Factor, threads int) kernel.Matrix
	// gram returns KᵀK for a mode, or for mode -1 the Gram matrix of the components.
	gram(moments []Moments, mode int) kernel.Matrix
	// weights and finish give a stopped trial's model the form in which it is written.
	weights(s *Solver, c Control) []float64
	finish(s *Solver, c Control, r Rows) kernel.Matrix
}

// Weights returns the weights of a stopped trial's model.
func (s *Solver) Weights(c Control) []float64 { return s.model.weights(s, c) }

// Finish returns a stopped trial's rows as its model has them.
func (s *Solver) Finish(c Control, r Rows) kernel.Matrix { return s.model.finish(s, c, r) }
