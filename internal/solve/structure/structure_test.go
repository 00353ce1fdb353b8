package structure

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/sys/draw"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
	"github.com/meshntf/meshntf/internal/tensor/tucker"
)

var shape = []int{5, 4, 3}

func modesOf(t *testing.T) state.Modes {
	modes, err := state.NewModes(shape, []string{"none", "none", "none"}, make([]bool, 3))
	if err != nil {
		t.Fatal(err)
	}
	return modes
}

func modelOf(modes state.Modes, weights []float64, width int) (m state.Model, factors []kernel.Matrix) {
	m.Weights = weights
	for mode, rows := range shape {
		factors = append(factors, linalg.Signed(draw.Key(1).With(mode), 0, rows, width))
		m.Moments = append(m.Moments, state.MomentsOf(factors[mode], modes.Ops[mode]))
	}
	return m, factors
}

// TestAModelSolvesItsOwnEquations holds each structure to a tensor that is exactly its model.
func TestAModelSolvesItsOwnEquations(t *testing.T) {
	modes := modesOf(t)
	weights := []float64{1, 3}
	m, factors := modelOf(modes, weights, 2)
	v := state.View{Fitted: block.FromDense(shape, block.ValuesOf(weights, factors), block.Options{}), Origin: make([]int, 3), Memo: new(state.Memo)}
	for name, c := range map[string]struct {
		Structure
		weights []float64
	}{
		"CP":     {NewCP(modes), weights},
		"Tucker": {NewTucker(modes, []int{2, 2, 2}, modes.Ops[0], false), tucker.Diagonal(weights, 3).Values},
	} {
		m.Weights = c.weights
		var written []kernel.Matrix
		for mode, factor := range factors {
			weighted := factor.Clone()
			kernel.ScaleColumns(weighted, factor, linalg.AsRow(c.ColumnWeights(m.Weights, mode)).Data)
			products := c.Products(m.Weights, v, mode, block.NewFactors(factors), 1)
			if !mat.EqualApprox(products.Dense(), linalg.Times(weighted, c.Gram(m, mode)).Dense(), 1e-12) {
				t.Errorf("%s: mode %d is not at its minimum", name, mode)
			}
			written = append(written, c.Finish(m, false, state.Rows{Mode: mode, Feasible: factor}))
			if norm := linalg.Column(written[mode], 0).Norm(2); math.Abs(norm-1) > 1e-12 {
				t.Errorf("%s: a written column has the norm %v", name, norm)
			}
		}
		terms, _ := c.Score(v, c.Weights(m, false), written, false, 1)
		if residual := c.Totals(v.Fitted.Stats, 2, terms).Residual; !(residual < 1e-20) || !c.Suits(m) || c.HasDead(m) {
			t.Errorf("%s: the written model has the residual %g", name, residual)
		}
	}
}

func TestTheCoresUpdateFindsTheCore(t *testing.T) {
	modes := modesOf(t)
	want := tucker.Core{Shape: []int{2, 2, 2}, Values: []float64{1, -2, 3, 0, 5, 6, -7, 8}}
	m, _ := modelOf(modes, make([]float64, 8), 2)
	fit := Fit{Model: m, Data: block.Stats{Energy: want.Energy(m.Grams()), Observed: 60}}
	got := NewTucker(modes, want.Shape, modes.Ops[0], false).FitCore(fit, want.Times(m.Grams()).Values, nil, 0)
	if !floats.EqualApprox(got.Values, want.Values, 1e-9) || got.Residual > 1e-9 {
		t.Errorf("got %+v", got)
	}
}

func TestPruneDropsTheFaintComponent(t *testing.T) {
	m, _ := modelOf(modesOf(t), []float64{1, 1e-3, 1}, 3)
	reduced, cost := Prune(m, 2)
	// The others make up for a part of it.
	if whole := m.Size(1) * m.Size(1); !slices.Equal(reduced.Kept, []int{0, 2}) || !(cost > 0 && cost <= whole) {
		t.Errorf("it keeps %v at the cost %g, of %g", reduced.Kept, cost, whole)
	}
}
