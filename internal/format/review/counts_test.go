package review

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/meshntf/meshntf/internal/model/prepare"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

func TestOnlySkewedCountsAreAdvisedPoisson(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	zipf := rand.NewZipf(rng, 2, 1, 1000)
	count := func() float64 { return float64(zipf.Uint64()) }
	for name, c := range map[string]struct {
		value  func() float64
		recipe prepare.Recipe
		warns  bool
	}{
		"events":      {value: count, warns: true},
		"transformed": {value: count, recipe: prepare.Recipe{Transform: "sqrt"}},
		"fractions":   {value: func() float64 { return count() / 2 }},
		"signed":      {value: func() float64 { return count() - 1 }},
		"ratings":     {value: func() float64 { return float64(1 + rng.IntN(5)) }},
		"binary":      {value: func() float64 { return math.Floor(1.1 * rng.Float64()) }},
	} {
		values := make([]float64, 10000)
		for i := range values {
			values[i] = c.value()
		}
		b := block.FromDense([]int{100, 100}, values, block.Options{})
		found := SkewedCounts(Tensor{Recipe: c.recipe, Stats: b.Stats, Kind: b.Kind()})
		if (found != nil) != c.warns {
			t.Errorf("%s: got %v", name, found)
		}
	}
}
