package ntf_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/ntf"
)

// largeShape is just large enough for a compressed start.
var largeShape = []int{150, 120, 117}

func fitLarge(t *testing.T, x fixture.Array, opts ntf.Options) *ntf.Result {
	t.Helper()
	result, err := ntf.Factorize(t.Context(), x.Tensor(t), opts)
	fixture.Must(t, err)
	return result
}

func TestACompressedStartLeavesFewIterations(t *testing.T) {
	for i, shape := range [][]int{largeShape, {1500, 1400}, {35, 40, 36, 42}} {
		if !fixture.Takes(i, 3, 3) {
			continue
		}
		planted := fixture.Planted(1, 5, shape...)
		x := fixture.Of(planted).Noisy(0.05)
		compressed := fitLarge(t, x, ntf.Options{Rank: 5, TargetError: x.Error(planted)})
		// A given model, however poor, is used as it is.
		plain := fitLarge(t, x, ntf.Options{Init: fixture.Planted(2, 5, shape...), TargetError: x.Error(planted)})
		if compressed.Status != ntf.TargetReached || 2*compressed.Iterations > plain.Iterations {
			t.Errorf("%v: %s after %d iterations, against %d", shape, compressed.Status, compressed.Iterations, plain.Iterations)
		}
		fixture.AtMost(t, "the reported error's distance from the model's", math.Abs(compressed.RelativeError-x.Error(compressed.Model)), 1e-10)
	}
}

func TestACompressedStartIsTheSameInAnyUnitsAndThreads(t *testing.T) {
	x, opts := fixture.Of(fixture.Planted(1, 3, largeShape...)).Noisy(0.05), ntf.Options{Rank: 3, MaxIterations: 2, Threads: 1}
	want := fitLarge(t, x, opts).Model
	opts.Threads = 3
	fixture.AtMost(t, "the distance on other threads", fixture.Distance(fitLarge(t, x, opts).Model, want), 0)
	for _, unit := range []float64{1e-90, 1e90} {
		got := fitLarge(t, x.Map(func(_ []int, x float64) float64 { return unit * x }), opts).Model
		floats.Scale(1/unit, got.Weights)
		fixture.AtMost(t, "the distance in other units", fixture.Distance(got, want), 1e-8)
	}
}

func TestACompressedStartCopesWithDegenerateData(t *testing.T) {
	fixture.SkipIfShort(t)
	planted := fixture.Planted(1, 2, largeShape...)
	clear(planted.Factors[0].RawRowView(0))
	exact := fitLarge(t, fixture.Of(planted), ntf.Options{Rank: 2})
	fixture.AtMost(t, "the error where the bases have columns to spare", exact.RelativeError, 1e-6)
	fixture.AtMost(t, "the row of an empty slice", floats.Norm(exact.Model.Factors[0].RawRowView(0), 1), 0)

	ones := fixture.Of(planted).Replace(1, 1)
	fixture.AtMost(t, "the error of a constant", fitLarge(t, ones, ntf.Options{Rank: 1}).RelativeError, 1e-6)
	wantModelOfZeros(t, ones.Replace(1, -1), ntf.Options{Rank: 2, MaxIterations: 20})
}

func TestACompressedStartKeepsConstraints(t *testing.T) {
	// The planted model meets the constraints, so that ten iterations come near the answer.
	planted := fixture.Planted(1, 3, largeShape...)
	floats.AddConst(0.1, planted.Factors[1].RawMatrix().Data)
	for i := range largeShape[2] {
		row := planted.Factors[2].RawRowView(i)
		floats.Scale(1/floats.Sum(row), row)
	}
	x := fixture.Of(planted).Noisy(0.05)
	for _, specs := range [][]string{{"column-simplex"}, {"1=none", "2=box:0.1,2", "3=row-simplex"}, {"1=nonneg+smooth:0.01"}} {
		got := fitLarge(t, x, ntf.Options{Rank: 3, Constraints: specs, MaxIterations: 10})
		plain := fitLarge(t, x, ntf.Options{Init: fixture.Planted(2, 3, largeShape...), Constraints: specs, MaxIterations: 10})
		fixture.AtMost(t, specs[0]+": the error", got.RelativeError, 1.001*plain.RelativeError)
	}
}

// A large offset makes the components nearly collinear, which the iterations on the core must survive.
func TestACompressedStartCopesWithALargeOffset(t *testing.T) {
	fixture.RequireExhaustive(t)
	x := fixture.Of(fixture.Drawn(fixture.Rand(1).ExpFloat64, []float64{9, 8, 7, 6, 5, 4, 3, 2}, largeShape...))
	x = x.Map(func(_ []int, value float64) float64 { return value + 500 })
	opts := ntf.Options{Rank: 6, Starts: 3, Exchanges: -1}
	compressed := fitLarge(t, x, opts)
	opts.Initialization = "random"
	plain := fitLarge(t, x, opts)
	for _, start := range compressed.Starts {
		fixture.AtMost(t, "the error", start.RelativeError, 1.2*plain.RelativeError)
	}
}
