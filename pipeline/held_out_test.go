package pipeline_test

import (
	"math"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/pipeline"
)

func TestTheHeldOutShareOfFewCountsIsThatOfThePlantedModel(t *testing.T) {
	rng := fixture.Rand(1)
	rates := fixture.Of(fixture.Drawn(func() float64 { return 0.05 + math.Pow(rng.NormFloat64(), 2) }, []float64{1, 1}, 30, 30, 30))
	const mean = 0.5
	x := rates.Counts(rng, mean)
	var sum, planted, null float64
	for _, rate := range rates.Values {
		sum += rate
	}
	for cell, count := range x.Values {
		planted += fixture.Divergence(cell, count, rates.Values[cell]*mean*float64(len(x.Values))/sum)
		null += fixture.Divergence(cell, count, mean)
	}
	ranking, err := pipeline.Rank(t.Context(), configFor(t, x.Replace(0.1, math.NaN()), ntf.Options{Loss: "poisson", Starts: 1}), []int{1, 2})
	fixture.Must(t, err)
	fixture.AtMost(t, "the distance from the planted model's share", math.Abs(*ranking.Ranks[1].HeldOutExplained-(1-planted/null)), 0.05)
	if ranking.SuggestedRank != 2 {
		t.Errorf("it suggests rank %d", ranking.SuggestedRank)
	}
}
