package start

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/solve/algebraic"
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
	"github.com/meshntf/meshntf/internal/tensor/tucker"
)

// matrix starts a model of two modes from the leading singular vectors. Many models fit a matrix equally well, and the start
// decides which is found. Of non-negative ones this is the tightest: that whose components are the matrix's purest rows.
type matrix struct{ subspaces }

// matrix returns nil for a large sparse one, which seldom has pure rows, and if missing cells would pass for structure.
func (r Request) matrix() Initializer {
	const spareColumns, fewNonzeros, leastObserved = 4, 1 << 18, 0.9
	rank := r.Trial.Rank
	width := kernel.Padded(rank + spareColumns)
	pays := r.Data.Nonzeros <= fewNonzeros || block.IsDense(r.Data.Nonzeros, r.Shape)
	fits := rank <= min(r.Shape[0], r.Shape[1]) && r.Values(width) <= algebraic.MostValues
	if !r.isComputed() || !pays || !fits || r.Data.ObservedShare() < leastObserved {
		return nil
	}
	return matrix{subspaces{r, []int{min(r.Shape[0], width), min(r.Shape[1], width)}, fullSweeps}}
}

func (o matrix) Finish(_ context.Context, random Start, p state.Probe, sum []float64, _ int) (Start, error) {
	return o.fromMatrix(sum, p.Bases, random), nil
}

// lowRank is the matrix bases[0]·middle·bases[1]ᵀ, with orthonormal bases.
type lowRank struct {
	bases  []kernel.Matrix
	middle tucker.Core
}

// fromMatrix returns the feasible start that is nearest to the best approximation of the trial's rank, if any is near.
func (o subspaces) fromMatrix(values []float64, bases []kernel.Matrix, random Start) Start {
	// Projection may add this share of the data's squares to the approximation's error.
	const mostLost = 0.05
	rank := o.Trial.Rank
	if rank > min(o.coreShape[0], o.coreShape[1]) {
		return random
	}
	core := tucker.Core{Shape: o.coreShape, Values: values}
	axes := leadingAxes(core, []int{rank, rank})
	x := lowRank{[]kernel.Matrix{linalg.Times(bases[0], axes[0]), linalg.Times(bases[1], axes[1])}, core.Times(axes)}
	best := random
	least := mostLost * o.Data.Energy
	for _, factors := range o.rotations(x) {
		candidate := o.feasible(linalg.Ones(rank), factors, Start{})
		if candidate.Rows == nil {
			continue
		}
		// Below rounding the earlier candidate wins.
		if lost := x.squaredDistance(candidate, o.Data.ObservedShare()); lost+1e-9*o.Data.Energy < least {
			best = candidate
			least = lost
		}
	}
	return best
}

// rotations returns pairs of factors whose product is x: those with pure rows in a non-negative mode, and then the singular vectors.
func (o subspaces) rotations(x lowRank) (pairs [][]kernel.Matrix) {
	for mode, op := range o.Ops {
		if op.Lo < 0 || o.Ops[1-mode].RowSimplex {
			continue
		}
		// Rows differ in brightness. Evening that out finds the dim pure ones, but lets noise pass for purity, so it is tried by degrees.
		for _, floor := range []float64{1e6, 0.1, 1e-6} {
			if pair := x.withPureRows(mode, floor); pair != nil {
				pairs = append(pairs, pair)
			}
		}
	}
	return append(pairs, []kernel.Matrix{x.coordinates(0), x.bases[1].Clone()})
}

// coordinates returns a mode's slices in the basis of the other mode.
func (x lowRank) coordinates(mode int) kernel.Matrix {
	return linalg.Times(x.bases[mode], x.middle.Unfold(1-mode))
}

// withPureRows returns the factors in which a mode's most extreme rows are those of the identity, or nil.
// Rows are first divided by their brightness, plus floor times the greatest.
func (x lowRank) withPureRows(mode int, floor float64) []kernel.Matrix {
	rows := x.coordinates(mode)
	brightest := linalg.Column(rows, 0).Norm(math.Inf(1))
	evened := rows.Clone()
	for i := range evened.Rows {
		floats.Scale(linalg.Reciprocal(math.Abs(rows.Row(i)[0])+floor*brightest), evened.Row(i))
	}
	factor, anchors, ok := anchoredAt(rows, extremeRows(evened))
	if !ok {
		return nil
	}
	pair := make([]kernel.Matrix, 2)
	pair[mode] = factor
	pair[1-mode] = linalg.Times(x.bases[1-mode], kernel.FromDense(mat.DenseCopyOf(anchors.T())))
	return pair
}

// squaredDistance is that from x to a share of a model.
func (x lowRank) squaredDistance(s Start, share float64) float64 {
	left := linalg.TransposedTimes(s.Rows[0].Feasible, x.coordinates(0))
	right := linalg.TransposedTimes(s.Rows[1].Feasible, x.bases[1])
	weights := mat.NewVecDense(s.Width(), floats.ScaleTo(make([]float64, s.Width()), share, s.Weights))
	distance := floats.Dot(x.middle.Values, x.middle.Values) + mat.Inner(weights, kernel.Hadamard(s.Grams(), -1).Dense(), weights)
	for f := range s.Weights {
		distance -= 2 * weights.AtVec(f) * floats.Dot(left.Row(f), right.Row(f))
	}
	return distance
}
