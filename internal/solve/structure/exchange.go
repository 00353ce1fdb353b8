package structure

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/solve/algebraic"
	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/sys/draw"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
)

// MostSpares is the most components that an exchange adds at a rank. Four fill one more vector of a row.
func MostSpares(rank int) int { return min(4, rank/2+1) }

func (s *cp) Spares(rank int) int {
	if s.AnyFixed() {
		return 0
	}
	spares := MostSpares(rank)
	for spares > 0 && s.CheckWidths(func(int) int { return rank + spares }) != nil {
		spares--
	}
	return spares
}

// GrownRows returns the best model's rows with spare columns. Those are random, but zero in a mode that then leaves the model as it is.
func (s *cp) GrownRows(r state.Rows, seed uint64, iteration int) kernel.Matrix {
	rank := r.Best.Cols
	op := s.Ops[r.Mode]
	isDrawn := r.Mode != s.Carrier && !op.RowSimplex
	out := kernel.NewMatrix(r.Best.Rows, rank+s.Spares(rank))
	for i := range out.Rows {
		row := out.Row(i)
		copy(row, r.Best.Row(i))
		key := draw.Key(seed).With(r.Mode).With(r.First + i)
		for f := rank; isDrawn && f < len(row); f++ {
			row[f] = op.Draw(key.With(f).With(iteration), 0)
		}
	}
	// Rows on the simplex still are. Projecting them would fill the zeros with rounding, which the other modes would then fit.
	if !op.RowSimplex {
		op.Apply(out.Dense(), prox.Step{})
	}
	return out
}

// GrownWeights gives spare components a weight like the others', or a small one if only weights can scale them.
func (s *cp) GrownWeights(best []float64) []float64 {
	weight := slices.Max(best)
	if s.Carrier < 0 {
		weight *= 1e-3
	}
	return slices.Concat(best, slices.Repeat([]float64{weight}, s.Spares(len(best))))
}

func (s *cp) Reduce(fit Fit, rank int, seed uint64, mayMix bool) (state.Reduction, float64) {
	share := fit.Data.ObservedShare()
	pruned, cost := Prune(fit.Model, rank)
	if !mayMix {
		return pruned, cost * share
	}
	mixed, mixedCost := s.refactorize(fit.Model, rank, seed)
	if mixedCost*share < cost*share {
		return mixed, mixedCost * share
	}
	return pruned, cost * share
}

// refactorize decomposes the model itself, algebraically. Signed components can share the work of
// fewer so that none can be dropped. The model is a small tensor in orthonormal bases of its factors.
// The cost is infinite if there is no solution.
func (s *cp) refactorize(m state.Model, rank int, seed uint64) (r state.Reduction, cost float64) {
	const mostCells = 1 << 18
	absorber := slices.IndexFunc(s.Ops, (*prox.Operator).IsUnconstrained)
	fixesSize := slices.ContainsFunc(s.Ops, func(op *prox.Operator) bool { return !op.ScaleFree })
	if absorber < 0 || fixesSize || math.Pow(float64(m.Width()), float64(len(s.Shape))) > mostCells {
		return r, math.Inf(1)
	}
	var coordinates, toBasis []kernel.Matrix
	for _, gram := range m.Grams() {
		basis, _ := linalg.Orthonormalizer(gram, m.Width())
		toBasis = append(toBasis, basis)
		coordinates = append(coordinates, linalg.TransposedTimes(basis, gram))
	}
	shape := slices.Repeat([]int{m.Width()}, len(s.Shape))
	values := block.ValuesOf(m.Weights, coordinates)
	weights, factors := algebraic.Solve(block.FromDense(shape, slices.Clone(values), block.Options{Threads: 1}), rank, seed, 1)
	if factors == nil {
		return r, math.Inf(1)
	}
	cost = math.Pow(floats.Distance(values, block.ValuesOf(weights, factors), 2), 2)
	orient(weights, factors, coordinates, absorber)
	r.Weights = weights
	for mode, factor := range factors {
		r.Mix = append(r.Mix, linalg.Times(toBasis[mode], factor))
	}
	return r, cost
}

// orient gives each column unit norm and the sign of the old column that it is most like, which suited its constraint.
// The absorber's columns take the sign that makes the weights positive.
func orient(weights []float64, factors, old []kernel.Matrix, absorber int) {
	for f := range weights {
		for mode, factor := range factors {
			column := linalg.Column(factor, f)
			size := column.Norm(2) * signOfNearest(column, old[mode])
			column.ScaleVec(1/size, column)
			weights[f] *= size
		}
		column := linalg.Column(factors[absorber], f)
		column.ScaleVec(math.Copysign(1, weights[f]), column)
		weights[f] = math.Abs(weights[f])
	}
}

func signOfNearest(column *mat.VecDense, others kernel.Matrix) float64 {
	var nearest float64
	for g := range others.Cols {
		other := linalg.Column(others, g)
		product := mat.Dot(column, other) / other.Norm(2)
		if math.Abs(product) > math.Abs(nearest) {
			nearest = product
		}
	}
	return math.Copysign(1, nearest)
}
