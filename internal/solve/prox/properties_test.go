package prox

import (
	"errors"
	"math"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

// families has one spec for each algorithm.
var families = []string{
	"nonneg", "row-simplex", "column-simplex", "nonneg+cardinality:100", "nonneg+unimodal",
	"decreasing", "smooth:100", "nonneg+smooth:100", "orthogonal",
}

func TestProjectionsAreIdempotentAndSafeToShare(t *testing.T) {
	for _, spec := range families {
		o, once := mustParse(t, spec), gaussian(500, 3, 1)
		o.Apply(once, Step{})
		var group sync.WaitGroup
		for range 4 {
			group.Go(func() {
				x := gaussian(500, 3, 1)
				if o.Apply(x, Step{}); !mat.Equal(x, once) {
					t.Errorf("%s: two runs differ", spec)
				}
				if o.Apply(x, Step{}); !mat.EqualApprox(x, once, 1e-13) {
					t.Errorf("%s: a feasible factor moved", spec)
				}
			})
		}
		group.Wait()
	}
}

// A diverging fit must be able to report that, so a step may neither hang nor panic nor hide it.
func TestStepsPassOnNaN(t *testing.T) {
	for _, spec := range families {
		o, s := mustParse(t, spec), Step{}
		if o.Smooth > 0 {
			s.Smooth = constant(3, 1)
		}
		x := gaussian(200, 3, 1)
		x.Set(7, 1, math.NaN())
		x.Set(9, 2, math.Inf(1))
		x.Set(11, 2, math.Inf(-1))
		if o.Apply(x, s); !floats.HasNaN(mat.Col(nil, 1, x)) {
			t.Errorf("%s hid a NaN", spec)
		}
	}
}

func TestSimplexAtExtremeScales(t *testing.T) {
	for _, test := range []struct{ x, rho, want []float64 }{
		{[]float64{1e20, 3, -1e20}, nil, []float64{1, 0, 0}},
		{[]float64{-1e20, -1e20, -2e20}, nil, []float64{0.5, 0.5, 0}},
		{[]float64{1e12 + 0.5, 1e12, 0}, nil, []float64{0.75, 0.25, 0}},
		{[]float64{0, 0}, nil, []float64{0.5, 0.5}},
		{[]float64{0.25, 7, 0.5}, []float64{1, 1e-20, 1}, []float64{0.25, 0.25, 0.5}},
		{[]float64{0.25, -7, 0.5}, []float64{1e24, 1e4, 1e24}, []float64{0.25, 0.25, 0.5}},
	} {
		got := slices.Clone(test.x)
		mustParse(t, "row-simplex").Apply(mat.NewDense(1, len(got), got), Step{Rho: test.rho})
		if !floats.EqualApprox(got, test.want, 1e-14) {
			t.Errorf("%v with rho %v: got %v, want %v", test.x, test.rho, got, test.want)
		}
	}
}

func TestTiesGoToTheEarlierPosition(t *testing.T) {
	for spec, want := range map[string][]float64{"cardinality:1": {1, 0, 0}, "unimodal": {1, 0.5, 0.5}} {
		got := []float64{1, 0, 1}
		if mustParse(t, spec).Apply(mat.NewDense(3, 1, got), Step{}); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", spec, got, want)
		}
	}
}

func TestSelectNthAgreesWithSorting(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		x := rapid.SliceOfN(rapid.Map(rapid.IntRange(0, 60), func(i int) float64 { return float64(i) }), 50, 300).Draw(t, "x")
		for n, want := range slices.Sorted(slices.Values(x)) {
			if got := selectNth(slices.Clone(x), n); got != want {
				t.Fatalf("element %d: got %g, want %g", n, got, want)
			}
		}
	})
}

// Brute force cannot reach long columns, but the optimality conditions can.
func TestLongSmoothColumnsAreOptimal(t *testing.T) {
	const rows = 100000
	for _, spec := range []string{"smooth:1", "nonneg+smooth:1"} {
		for _, stiffness := range []float64{1e-3, 1, 1e3, 1e8} {
			o, x := mustParse(t, spec), gaussian(rows, 1, 2)
			z := mat.DenseCopyOf(x)
			o.Apply(z, Step{Smooth: []float64{stiffness}})
			column := z.RawMatrix().Data
			tolerance := 1e-13 * (1 + stiffness*floats.Norm(column, math.Inf(1)))
			for i, v := range column {
				gradient := v - x.At(i, 0) + stiffness*(v-column[max(i-1, 0)]+v-column[min(i+1, rows-1)])
				if v < o.Lo || !(gradient >= -tolerance) || v > o.Lo && gradient > tolerance {
					t.Fatalf("%s, stiffness %g: row %d is %g with gradient %g", spec, stiffness, i, v, gradient)
				}
			}
		}
	}
}

// Q is nearest to X among orthonormal matrices exactly if tr(QᵀX) is the sum of X's singular values.
func TestOrthogonalIsThePolarFactor(t *testing.T) {
	o := mustParse(t, "orthogonal")
	for seed := range uint64(300) {
		rank := 1 + int(seed%4)
		rows, trueRank := rank+int(seed%3), int(seed%5)
		x := mat.NewDense(rows, rank, nil)
		if trueRank > 0 {
			x.Mul(gaussian(rows, trueRank, seed), gaussian(trueRank, rank, seed+1000))
		}
		padded := mat.NewDense(rows, rank+1, nil)
		q := padded.Slice(0, rows, 0, rank).(*mat.Dense)
		q.Scale([]float64{1, 1, 1, 1e-150, 1e150, 1e-12, 1e12}[seed%7], x)
		o.Apply(q, Step{})
		var gram, inner mat.Dense
		var svd mat.SVD
		gram.Mul(q.T(), q)
		inner.Mul(q.T(), x)
		svd.Factorize(x, mat.SVDNone)
		if !mat.EqualApprox(&gram, mat.NewDiagDense(rank, constant(rank, 1)), 1e-12) ||
			math.Abs(inner.Trace()-floats.Sum(svd.Values(nil))) > 1e-11 || mat.Norm(padded.ColView(rank), 1) != 0 {
			t.Fatalf("seed %d: got\n%v\nfor\n%v", seed, mat.Formatted(padded), mat.Formatted(x))
		}
	}
	if o.Check(3, 3) != nil || !errors.Is(o.Check(2, 3), fault.ErrInvalid) {
		t.Errorf("Check gives %v for 3×3 and %v for 2×3", o.Check(3, 3), o.Check(2, 3))
	}
}

// Bounds and l1 change the best peak only in columns too long for the general brute force.
func TestUnimodalTakesTheBestOfAllPeaks(t *testing.T) {
	const rows = 12
	for _, joined := range []string{"none", "nonneg", "box:-0.5,0.25", "l1:0.4", "nonneg+l1:0.4"} {
		o, up, down := mustParse(t, joined+"+unimodal"), mustParse(t, joined+"+increasing"), mustParse(t, joined+"+decreasing")
		s := Step{L1: []float64{o.L1}}
		for seed := range uint64(200) {
			x := gaussian(rows, 1, seed)
			p := problem{x: x.RawMatrix().Data, rho: constant(rows, 1), l1: constant(rows, o.L1)}
			want := math.Inf(1)
			for peak := 1; peak < rows; peak++ {
				z := slices.Clone(p.x)
				up.Apply(mat.NewDense(peak, 1, z[:peak]), s)
				down.Apply(mat.NewDense(rows-peak, 1, z[peak:]), s)
				want = min(want, p.objective(z))
			}
			z := slices.Clone(p.x)
			o.Apply(mat.NewDense(rows, 1, z), s)
			if got := p.objective(z); math.Abs(got-want) > 1e-12 || !(rule{lo: o.Lo, hi: o.Hi, unimodal: true}).allows(z, 0) {
				t.Fatalf("%s: %v gave %v with objective %g; the least is %g", o.Spec, p.x, z, got, want)
			}
		}
	}
}
