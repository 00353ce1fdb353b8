package shrink

import (
	"slices"
	"testing"

	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
)

func TestThePullIsNoiseOverVariance(t *testing.T) {
	gram := linalg.AsRow([]float64{1})
	var total state.Summary
	total.Evidence.Reserve(1)
	var none Terms
	none.gram, none.cells = gram, 1
	// The column has the mean 3 and the variance 1.
	for _, entry := range []float64{2, 4} {
		none.Observe(&total.Evidence, []float64{entry}, []float64{1}, make([]float64, 1), gram, 1)
	}
	fit := Fit{
		Modes: state.Modes{Shape: []int{2}, Free: []int{0}}, Totals: []*state.Summary{&total},
		Model: state.Model{Weights: []float64{1}, Moments: []state.Moments{{Gram: linalg.AsRow([]float64{20})}}},
		// Ten cells less two values leave eight degrees of freedom, so the noise is a half.
		Data: block.Stats{Observed: 10, Missing: 10}, Misfit: 4, Energy: 16,
	}
	prior := Learn(state.Prior{}, fit, 1)
	if prior.Noise != 0.5 || prior.Cost != 0.5*2/16 {
		t.Fatalf("got %+v", prior)
	}
	terms := TermsOf(prior, 0, gram, 1)
	ridge := []float64{1}
	if pull := terms.AddPull(ridge, nil, make([]float64, 1), gram, 1); ridge[0] != 1.5 || pull[0] != 0.5*3 {
		t.Errorf("the ridge is %v and the pull %v", ridge, pull)
	}

	fit.Misfit = 3.9
	if late := Learn(prior, fit, 1000); late.Noise != prior.Noise {
		t.Errorf("a small late gain changes the noise to %v", late.Noise)
	}
}

func TestANewColumnHasNoPull(t *testing.T) {
	p := state.Prior{Pulls: []state.Pull{{Mean: []float64{1, 2}, Strength: []float64{3, 4}}}}
	if got := Ridges(Revised(p, []int{1, 2}), 0); !slices.Equal(got, []float64{4, 0}) {
		t.Errorf("got %v", got)
	}
}
