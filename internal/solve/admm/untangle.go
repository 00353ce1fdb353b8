package admm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// untangle takes the algebraic opening on the competing model itself. Signed components can share the work of
// fewer so that none can be dropped. The model is a small tensor in orthonormal bases of its factors.
// The loss is infinite if there is no solution.
func (s *Solver) untangle(c Control, moments []Moments) (r reduction, loss float64) {
	const mostCells = 1 << 18
	absorber := slices.IndexFunc(s.operators, (*prox.Operator).IsUnconstrained)
	fixesSize := slices.ContainsFunc(s.operators, func(op *prox.Operator) bool { return !op.ScaleFree })
	if absorber < 0 || fixesSize || math.Pow(float64(c.width()), float64(len(s.Shape))) > mostCells {
		return r, math.Inf(1)
	}
	var coordinates, toBasis []kernel.Matrix
	for _, m := range moments {
		basis, _ := orthonormalizer(m.Gram, c.width())
		toBasis = append(toBasis, basis)
		coordinates = append(coordinates, transposedTimes(basis, m.Gram))
	}
	shape := slices.Repeat([]int{c.width()}, len(s.Shape))
	values := block.ValuesOf(c.Weights, coordinates)
	trial := Trial{Rank: c.Rank, Seed: c.Seed + uint64(c.Iteration)}
	weights, factors := s.solveAlgebraically(block.FromDense(shape, slices.Clone(values), block.Options{Threads: 1}), trial, 1)
	if factors == nil {
		return r, math.Inf(1)
	}
	loss = math.Pow(floats.Distance(values, block.ValuesOf(weights, factors), 2), 2) * c.observedShare()
	orient(weights, factors, coordinates, absorber)
	r.Weights = weights
	for mode, factor := range factors {
		r.Mix = append(r.Mix, times(toBasis[mode], factor))
	}
	return r, loss
}

// orient gives each column unit norm and the sign of the old column that it is most like, which suited its constraint.
// The absorber's columns take the sign that makes the weights positive.
func orient(weights []float64, factors, old []kernel.Matrix, absorber int) {
	for f := range weights {
		for mode, factor := range factors {
			column := columnOf(factor, f)
			size := column.Norm(2) * signOfNearest(column, old[mode])
			column.ScaleVec(1/size, column)
			weights[f] *= size
		}
		column := columnOf(factors[absorber], f)
		column.ScaleVec(math.Copysign(1, weights[f]), column)
		weights[f] = math.Abs(weights[f])
	}
}

func signOfNearest(column *mat.VecDense, others kernel.Matrix) float64 {
	var nearest float64
	for g := range others.Cols {
		other := columnOf(others, g)
		product := mat.Dot(column, other) / other.Norm(2)
		if math.Abs(product) > math.Abs(nearest) {
			nearest = product
		}
	}
	return math.Copysign(1, nearest)
}
