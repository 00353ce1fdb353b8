package algebraic

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/sys/draw"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
)

func TestSolveFindsAnExactModel(t *testing.T) {
	const rank = 3
	for _, shape := range [][]int{{6, 5, 4}, {2, 7, 8}, {4, 5, 3, 6}} {
		var planted []kernel.Matrix
		for mode, rows := range shape {
			planted = append(planted, linalg.Signed(draw.Key(1).With(mode), 0, rows, rank))
		}
		values := block.ValuesOf(linalg.Ones(rank), planted)
		weights, factors := Solve(block.FromDense(shape, slices.Clone(values), block.Options{}), rank, 1, 1)
		if factors == nil || !floats.EqualApprox(block.ValuesOf(weights, factors), values, 1e-8) {
			t.Errorf("%v: the model is not the tensor", shape)
		}
	}
}

func TestAPlanNeedsThreeModesAndTwoAsLongAsTheRank(t *testing.T) {
	for _, shape := range [][]int{{9, 9}, {9, 2, 2}, {9, 9, 1}} {
		if _, ok := New(shape, 10, 3, 1); ok {
			t.Errorf("%v has a plan", shape)
		}
	}
}
