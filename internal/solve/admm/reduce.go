package admm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// reduction says how the competing components of an exchange become as many as the rank.
type reduction struct {
	// Mix has, for each mode, the matrix that its factor is multiplied by.
	Mix     []kernel.Matrix
	Weights []float64
	// Kept has the old column of each new one, or is nil if columns are mixed.
	Kept []int
}

// reduce returns the reduction that adds the least squared error, and that error.
func (s *Solver) reduce(c Control, moments []Moments, mayMix bool) (reduction, float64) {
	selected, loss := s.strongest(c, moments)
	if !mayMix {
		return selected, loss
	}
	mixed, mixedLoss := s.untangle(c, moments)
	if mixedLoss < loss {
		return mixed, mixedLoss
	}
	return selected, loss
}

// strongest drops the component that is missed least, again and again.
func (s *Solver) strongest(c Control, moments []Moments) (r reduction, loss float64) {
	var refits []refit
	for mode, m := range moments {
		refits = append(refits, newRefit(m.Gram, s.model.gram(c.Weights, moments, mode), c.Weights))
	}
	kept := firstColumns(c.width())
	for len(kept) > c.Rank {
		costs := slices.Repeat([]float64{math.Inf(1)}, len(kept))
		for k, f := range kept {
			for _, r := range refits {
				costs[k] = math.Min(costs[k], r.cost(f))
			}
		}
		// Without a new component there would be nothing to prove.
		if kept[len(kept)-2] < c.Rank {
			costs = costs[:len(kept)-1]
		}
		weakest := floats.MinIdx(costs)
		loss += costs[weakest]
		for _, r := range refits {
			r.drop(kept[weakest])
		}
		kept = slices.Delete(kept, weakest, weakest+1)
	}
	selection := kernel.NewMatrix(c.width(), c.Rank)
	for to, from := range kept {
		selection.Row(from)[to] = 1
	}
	r = reduction{Mix: slices.Repeat([]kernel.Matrix{selection}, len(moments)), Weights: pick(c.Weights, kept), Kept: kept}
	return r, loss * c.observedShare()
}

// refit prices the loss of a component if one factor A is fitted again without it. With P the inverse of the
// other factors' Gram matrix, that costs |a_f|²/P_ff, and subtracts a_f·P_fg/P_ff from each column g.
type refit struct {
	// own is AᵀA with the weights in A, and inverse is P.
	own, inverse *mat.Dense
}

func newRefit(own, others kernel.Matrix, weights []float64) refit {
	r := refit{new(mat.Dense), dampedInverse(others, 1e-9).Dense()}
	r.own.Apply(func(f, g int, x float64) float64 {
		// A component that is zero in another mode costs nothing.
		if others.Row(f)[f] == 0 {
			return 0
		}
		return x * weights[f] * weights[g]
	}, own.Dense())
	return r
}

func (r refit) cost(f int) float64 { return r.own.At(f, f) / r.inverse.At(f, f) }

func (r refit) drop(f int) {
	pivot := r.inverse.At(f, f)
	shift := mat.Row(nil, f, r.inverse)
	floats.Scale(1/pivot, shift)
	own := mat.Row(nil, f, r.own)
	r.inverse.Apply(func(g, h int, x float64) float64 { return x - pivot*shift[g]*shift[h] }, r.inverse)
	r.own.Apply(func(g, h int, x float64) float64 {
		return x - shift[g]*own[h] - shift[h]*own[g] + shift[g]*shift[h]*own[f]
	}, r.own)
}
