package gaussnewton

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/sys/draw"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
)

func TestAStepNearTheAnswerRemovesNearlyAllTheError(t *testing.T) {
	const rank = 2
	shape := []int{5, 4, 3}
	modes, err := state.NewModes(shape, []string{"none", "none", "none"}, make([]bool, 3))
	if err != nil {
		t.Fatal(err)
	}
	p := Point{Modes: modes, Model: state.Model{Weights: linalg.Ones(rank)}, Ridges: make([][]float64, 3), ObservedShare: 1}
	var planted, near []kernel.Matrix
	for mode, rows := range shape {
		planted = append(planted, linalg.Signed(draw.Key(1).With(mode), 0, rows, rank))
		near = append(near, linalg.Signed(draw.Key(2).With(mode), 0, rows, rank))
		linalg.Combine(near[mode], 1e-4, near[mode], 1, planted[mode])
		p.Moments = append(p.Moments, state.MomentsOf(near[mode], modes.Ops[mode]))
	}
	residualOf := func(factors []kernel.Matrix) []float64 {
		values := block.ValuesOf(p.Weights, planted)
		return floats.SubTo(values, values, block.ValuesOf(p.Weights, factors))
	}
	residual := block.FromDense(shape, residualOf(near), block.Options{})
	for mode, factor := range near {
		p.Totals = append(p.Totals, &state.Summary{Rows: factor, Descent: residual.MTTKRP(mode, block.NewFactors(near), new(block.Memo), 1)})
	}
	next := Next(state.GaussNewton{IsOn: true, Start: near, Damping: leastDamping}, p)
	if left := floats.Norm(residualOf(next.Start), 2) / math.Sqrt(residual.Energy); !(left < 0.01) || next.Back == nil {
		t.Errorf("%g of the error is left", left)
	}
}

func TestRejectedStepsAreDampedAndThenPaused(t *testing.T) {
	const age = 20
	back := []kernel.Matrix{{}}
	g := Reject(state.GaussNewton{IsOn: true, Back: back, Damping: firstDamping}, 1, 1.1, age)
	if !g.IsOn || g.Damping <= firstDamping || len(g.Start) != 1 || g.DropsDuals {
		t.Errorf("the first rejection leaves %+v", g)
	}
	g = Reject(g, 1, 10, age)
	if !g.DropsDuals || IsDue(Off(g), age+1, true) || !IsDue(Off(g), 2*age, true) {
		t.Errorf("the second leaves %+v", g)
	}
}
