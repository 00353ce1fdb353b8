package structure

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
)

// Prune drops the CP component that is missed least, again and again, and returns the squared error that this adds.
func Prune(m state.Model, rank int) (r state.Reduction, cost float64) {
	grams := m.Grams()
	var refits []refit
	for mode, gram := range grams {
		refits = append(refits, newRefit(gram, kernel.Hadamard(grams, mode), m.Weights))
	}
	kept := linalg.Indices(m.Width())
	for len(kept) > rank {
		costs := slices.Repeat([]float64{math.Inf(1)}, len(kept))
		for k, f := range kept {
			for _, r := range refits {
				costs[k] = math.Min(costs[k], r.cost(f))
			}
		}
		// Without a new component there would be nothing to prove.
		if kept[len(kept)-2] < rank {
			costs = costs[:len(kept)-1]
		}
		weakest := floats.MinIdx(costs)
		cost += costs[weakest]
		for _, r := range refits {
			r.drop(kept[weakest])
		}
		kept = slices.Delete(kept, weakest, weakest+1)
	}
	selection := kernel.NewMatrix(m.Width(), rank)
	for to, from := range kept {
		selection.Row(from)[to] = 1
	}
	r = state.Reduction{Mix: slices.Repeat([]kernel.Matrix{selection}, len(grams)), Weights: linalg.Pick(m.Weights, kept), Kept: kept}
	return r, cost
}

// refit prices the loss of a component if one factor A is fitted again without it. With P the inverse of the
// other factors' Gram matrix, that costs |a_f|²/P_ff, and subtracts a_f·P_fg/P_ff from each column g.
type refit struct {
	// own is AᵀA with the weights in A, and inverse is P.
	own, inverse *mat.Dense
}

func newRefit(own, others kernel.Matrix, weights []float64) refit {
	r := refit{new(mat.Dense), linalg.DampedInverse(others, 1e-9).Dense()}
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
