package ntf_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/ntf"
)

func codes(r *ntf.Result) (codes []string) {
	for _, warning := range r.Warnings() {
		codes = append(codes, warning.Code)
	}
	return codes
}

func atRandom(rng *rand.Rand, share float64) func([]int) bool {
	return func([]int) bool { return rng.Float64() < share }
}

func TestMissingCellsAreCompleted(t *testing.T) {
	completes := func(t *testing.T, x, truth fixture.Array, opts ntf.Options, limit float64) {
		t.Helper()
		r := factorize(t, x, opts)
		fixture.AtMost(t, "the error on all cells", truth.Error(r.Model), limit)
		if r.Status != ntf.Converged || codes(r) != nil {
			t.Errorf("%s, with the warnings %v", r.Status, codes(r))
		}
	}
	eachSeed(t, "signed and mostly missing", func(t *testing.T, rng *rand.Rand) {
		truth := fixture.Of(fixture.Drawn(rng.NormFloat64, ones[:3], 30, 35, 32))
		completes(t, truth.AtLevel(rng, 0.01).Without(atRandom(rng, 0.92)), truth, ntf.Options{Rank: 3, Constraints: unconstrained}, 0.02)
	})
	eachSeed(t, "without noise", func(t *testing.T, rng *rand.Rand) {
		truth := fixture.Of(fixture.Drawn(rng.Float64, []float64{10, 3, 1}, 20, 18, 16))
		completes(t, truth.Without(atRandom(rng, 0.7)), truth, ntf.Options{Rank: 3}, 1e-5)
	})
	eachSeed(t, "series that begin late", func(t *testing.T, rng *rand.Rand) {
		truth := fixture.Of(fixture.Drawn(func() float64 { return 0.1 + rng.Float64() }, ones[:3], 8, 48, 15))
		x := truth.AtLevel(rng, 0.02).Without(func(i []int) bool { return i[1] < 6*i[0] })
		completes(t, x, truth, ntf.Options{Rank: 3}, 0.05)
	})
}

func TestThinRowsPredictBetterThanTheMeanAtTooHighARank(t *testing.T) {
	eachSeed(t, "ratings", func(t *testing.T, rng *rand.Rand) {
		truth := fixture.Of(fixture.Drawn(func() float64 { return 0.3 + rng.ExpFloat64()/2 }, ones[:2], 120, 80, 3))
		activity := fixture.Drawn(func() float64 { return 0.3 + rng.ExpFloat64() }, []float64{0.04}, 120, 80)
		x := truth.AtLevel(rng, 0.25).Without(func(i []int) bool { return rng.Float64() > activity.At(i[0], i[1]) })
		ofMean := stat.StdDev(truth.Values, nil) * math.Sqrt(float64(len(truth.Values))) / floats.Norm(truth.Values, 2)
		shrunk := truth.Error(factorize(t, x, ntf.Options{Rank: 6}).Model)
		fixture.AtMost(t, "the error on all cells", shrunk, 0.6*ofMean)
		free := truth.Error(factorize(t, x, ntf.Options{Rank: 6, Shrinkage: "none", MaxIterations: 50}).Model)
		fixture.AtMost(t, "its share of that without shrinkage", shrunk/free, 0.5)
	})
}

// cutSpectra returns fluorescence without the cells whose emission is below their excitation.
func cutSpectra(rng *rand.Rand) (*ntf.Model, fixture.Array) {
	planted := fixture.Drawn(rng.Float64, ones[:3], 10, 1, 1)
	planted.Factors[1] = fixture.Peaks(45, 4, 16, 25, 34)
	planted.Factors[2] = fixture.Peaks(24, 3, 4, 10, 16)
	return planted, fixture.Of(planted).AtLevel(rng, 0.02).Without(func(i []int) bool { return 2*i[1] < 3*i[2] })
}

func TestNoPeakGrowsInAMissingTriangle(t *testing.T) {
	eachSeed(t, "at the right rank", func(t *testing.T, rng *rand.Rand) {
		planted, x := cutSpectra(rng)
		match, err := ntf.FactorMatchScore(factorize(t, x, ntf.Options{Rank: 3}).Model, planted)
		fixture.Must(t, err)
		fixture.AtMost(t, "the mismatch", 1-match.Score, 0.02)
	})
	eachSeed(t, "at too high a rank", func(t *testing.T, rng *rand.Rand) {
		planted, x := cutSpectra(rng)
		r := factorize(t, x, ntf.Options{Rank: 5})
		fixture.AtMost(t, "the error on all cells", fixture.Of(planted).Error(r.Model), 0.1)
		if slices.Contains(codes(r), "hidden_components") {
			t.Error(r.Warnings())
		}
	})
}

func TestAComponentInTheMissingCellsIsReportedAndHasASmallShare(t *testing.T) {
	planted, _ := cutSpectra(fixture.Rand(1))
	planted.Factors[1] = fixture.Peaks(45, 4, 16, 25, 14)
	planted.Weights = []float64{1, 1, 3}
	x := fixture.Of(planted).Without(func(i []int) bool { return 2*i[1] < 3*i[2] })
	r := factorize(t, x, ntf.Options{Init: planted, Fix: "2,3"})
	if !slices.Equal(codes(r), []string{"hidden_components"}) {
		t.Errorf("warnings %v", r.Warnings())
	}
	want := make([]float64, 3)
	for f := range want {
		alone := &ntf.Model{Weights: make([]float64, 3), Factors: planted.Factors}
		alone.Weights[f] = planted.Weights[f]
		for cell, index := range x.Cells() {
			if !math.IsNaN(x.Values[cell]) {
				want[f] += math.Pow(alone.At(index...), 2)
			}
		}
	}
	floats.Scale(1/floats.Sum(want), want)
	fixture.AtMost(t, "the shares' error", floats.Distance(r.Shares(), want, 1), 1e-8)
}

func TestWarningsSayWhatTheModelLacks(t *testing.T) {
	rng := fixture.Rand(1)
	plain := fixture.Of(fixture.Drawn(rng.Float64, ones[:4], 60, 20, 15)).AtLevel(rng, 0.01)
	signed := fixture.Of(fixture.Drawn(rng.NormFloat64, ones[:1], 12, 10, 8))
	for name, c := range map[string]struct {
		x    fixture.Array
		opts ntf.Options
		want []string
	}{
		"the right rank":          {plain, ntf.Options{Rank: 4}, nil},
		"much noise":              {plain.AtLevel(rng, 0.4), ntf.Options{Rank: 4}, nil},
		"too low a rank":          {plain, ntf.Options{Rank: 3}, []string{"structured_residual"}},
		"the same, cells missing": {plain.Replace(0.3, math.NaN()), ntf.Options{Rank: 3}, []string{"structured_residual"}},
		"signed data":             {signed, ntf.Options{Rank: 1}, []string{"negative_data"}},
		"signed data, set free":   {signed, ntf.Options{Rank: 1, Constraints: []string{"2=none", "1,3=l1:0"}}, nil},
	} {
		got := codes(factorize(t, c.x, c.opts))
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

// docs/constraints.md gives these two figures.
func TestARidgeWeighsMoreAsCellsGoMissing(t *testing.T) {
	rng := fixture.Rand(1)
	planted := fixture.Drawn(func() float64 { return 1 + rng.Float64()/10 }, ones[:1], 50, 50, 50)
	truth := fixture.Of(planted)
	for missing, want := range map[float64]float64{0: 1 / 1.1, 0.99: 0.01 / 0.11} {
		r := factorize(t, truth.Without(atRandom(rng, missing)), ntf.Options{Rank: 1, Constraints: []string{"1=nonneg+ridge:0.1"}})
		fixture.AtMost(t, "the size's distance from the formula's", math.Abs(r.Model.Weights[0]/floats.Norm(truth.Values, 2)-want), 0.015)
	}
}
