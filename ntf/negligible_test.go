package ntf_test

import (
	"math"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/ntf"
)

func TestAVerySparseFitKeepsNoNegligibleValues(t *testing.T) {
	const rows, count = 2000, 40_000
	rng := fixture.Rand(1)
	indices := make([][]int, 3)
	var values []float64
	for range count {
		for mode := range indices {
			indices[mode] = append(indices[mode], rng.IntN(rows))
		}
		values = append(values, rng.ExpFloat64())
	}
	x, err := ntf.NewSparse([]int{rows, rows, rows}, indices, values)
	fixture.Must(t, err)
	for _, constraint := range []string{"nonneg", "none"} {
		r, err := ntf.Factorize(t.Context(), x, ntf.Options{Rank: 4, Constraints: []string{constraint}, MaxIterations: 20})
		fixture.Must(t, err)
		for mode, factor := range r.Model.Factors {
			for _, value := range factor.RawMatrix().Data {
				if value != 0 && math.Abs(value) < 1e-50 {
					t.Fatalf("%s: mode %d has the value %g", constraint, mode, value)
				}
			}
		}
	}
}

func TestARowFarSmallerThanTheRestIsStillFitted(t *testing.T) {
	for _, units := range []float64{1e-60, 1, 1e60} {
		planted := fixture.Planted(1, 1, 9, 8, 7)
		planted.Weights[0] = units
		planted.Factors[0].Set(0, 0, 1e-25)
		r := factorize(t, fixture.Of(planted), ntf.Options{Rank: 1, Tolerance: 1e-12})
		want := fixture.Of(planted).Tensor(t)
		for index, x := range want.Entries() {
			fixture.AtMost(t, "a cell's relative error", math.Abs(r.Model.At(index...)/x-1), 1e-6)
		}
	}
}
