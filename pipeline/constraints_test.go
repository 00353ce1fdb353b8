package pipeline_test

import (
	"maps"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/ntf"
)

// evenRows is a user's constraint: rows come in equal pairs.
type evenRows struct{}

func (evenRows) Traits() ntf.Traits { return ntf.Traits{CouplesRows: true, ScaleFree: true} }

func (evenRows) Project(m *mat.Dense) {
	for i := 0; i+1 < m.RawMatrix().Rows; i += 2 {
		floats.Add(m.RawRowView(i), m.RawRowView(i+1))
		floats.Scale(0.5, m.RawRowView(i))
		copy(m.RawRowView(i+1), m.RawRowView(i))
	}
}

func init() {
	ntf.RegisterConstraint("even-rows", func(string) (ntf.Constraint, error) { return evenRows{}, nil })
}

func project(t *testing.T, spec string, m *mat.Dense) *mat.Dense {
	op, err := prox.Parse(spec)
	fixture.Must(t, err)
	projected := mat.DenseCopyOf(m)
	op.Apply(projected, prox.Step{})
	return projected
}

func TestEachConstraintRecoversPlantedFactorsOnASplitMesh(t *testing.T) {
	uniform := func(_, _ int, u float64) float64 { return u }
	signed := func(_, _ int, u float64) float64 { return u - 0.4 }
	sparse := func(_, _ int, u float64) float64 { return math.Max(0, 2*u-1) }
	bump := func(i, f int, _ float64) float64 { return math.Exp(-math.Pow(float64(i-5-7*f)/4, 2)) }
	rising := func(i, f int, _ float64) float64 { return 1 / (1 + math.Exp(float64(4+8*f-i))) }
	falling := func(i, f int, u float64) float64 { return rising(23-i, f, u) }
	shapes := map[string]func(i, f int, u float64) float64{
		"none": signed, "nonneg": sparse, "box:0.2,0.8": uniform, "row-simplex": uniform, "column-simplex": func(_, _ int, u float64) float64 { return u / 10 },
		"cardinality:30": signed, "nonneg+cardinality:30": uniform, "l1:0.002": sparse, "nonneg+l1:0.002": sparse, "ridge:0.001": signed, "nonneg+ridge:0.001": uniform,
		"smooth:0.02": bump, "nonneg+smooth:0.02": bump, "unimodal": bump, "nonneg+unimodal": bump, "increasing": rising, "nonneg+increasing": rising,
		"decreasing": falling, "nonneg+decreasing": falling, "orthogonal": signed, "even-rows": uniform,
	}
	for i, spec := range slices.Sorted(maps.Keys(shapes)) {
		if !fixture.Takes(i, 3, 7) {
			continue
		}
		t.Run(spec, func(t *testing.T) {
			t.Parallel()
			planted := fixture.Planted(1, 3, 14, 24, 12)
			planted.Factors[1].Apply(shapes[spec], planted.Factors[1])
			planted.Factors[1] = project(t, spec, planted.Factors[1])
			complete := fixture.Of(planted)
			complete = complete.Noisy(1e-3 * floats.Norm(complete.Values, math.Inf(1)))
			for j, x := range []fixture.Array{complete, complete.Replace(0.4, math.NaN())} {
				if !fixture.Takes(i+j, 2, 2) {
					continue
				}
				cfg := configFor(t, x, ntf.Options{Rank: 3, Starts: 2, MaxIterations: 300, Constraints: []string{"2=" + spec}, Threads: 1})
				cfg.Mesh = []int{2, 3, 1}
				summary, m := fitArray(t, x, cfg)
				match, err := ntf.FactorMatchScore(planted, m)
				fixture.Must(t, err)
				fixture.AtMost(t, "the mismatch with the planted factors", 1-match.Score, 0.02)
				if !mat.EqualApprox(m.Factors[1], project(t, spec, m.Factors[1]), 1e-12) || summary.Status != ntf.Converged {
					t.Errorf("%s, or the factor breaks its constraint", summary.Status)
				}
			}
		})
	}
}

func TestWeightsTakeTheScaleWhenEveryFactorsIsPinned(t *testing.T) {
	planted := fixture.Planted(1, 3, 14, 10, 12)
	planted.Weights = []float64{900, 500, 200}
	for mode, factor := range planted.Factors {
		factor.Scale(0.25, factor)
		planted.Factors[mode] = project(t, "column-simplex", factor)
	}
	x := fixture.Of(planted)
	cfg := configFor(t, x, ntf.Options{Rank: 3, Constraints: []string{"column-simplex"}})
	cfg.Mesh = []int{2, 2, 1}
	_, m := fitArray(t, x, cfg)
	fixture.AtMost(t, "the distance from the planted model", fixture.Distance(m, planted), 1e-5)
}

func TestFixedModesScoreNewSamples(t *testing.T) {
	known := fixture.Planted(1, 3, 6, 20, 15)
	known.Weights = []float64{1, 3, 2}
	samples := &ntf.Model{Weights: known.Weights, Factors: slices.Clone(known.Factors)}
	samples.Factors[0] = project(t, "row-simplex", fixture.Planted(2, 3, 9).Factors[0])
	x := fixture.Of(samples)
	for _, spec := range []string{"nonneg", "1=row-simplex"} {
		for _, method := range []string{ntf.AOADMM, ntf.ADMoM} {
			cfg := configFor(t, x, ntf.Options{Method: method, Init: known, Fix: "2,3", Constraints: []string{spec}, Tolerance: 1e-8})
			cfg.Mesh = []int{2, 2, 2}
			summary, m := fitArray(t, x, cfg)
			fixture.AtMost(t, spec+", "+method+": the error", summary.RelativeError, 1e-6)
			if !mat.Equal(m.Factors[1], known.Factors[1]) || !mat.Equal(m.Factors[2], known.Factors[2]) {
				t.Errorf("%s, %s: a fixed factor changed", spec, method)
			}
		}
	}
}

func TestCompletionPredictsCellsItNeverSaw(t *testing.T) {
	planted := fixture.Planted(1, 3, 50, 50, 50)
	planted.Factors[0].SetRow(7, []float64{0, 0, 0}) // its listed zeros are observations
	whole := fixture.Of(planted)
	x := whole.Replace(0.96, math.NaN())
	cfg := configFor(t, x, ntf.Options{Rank: 3})
	cfg.Inputs, cfg.Read.UnlistedMissing, cfg.Mesh = []string{fixture.Write(t, "x.tns", x.Text(math.NaN()))}, true, []int{2, 2, 2}
	summary, m := fitArray(t, x, cfg)
	fixture.AtMost(t, "the error on all cells", whole.Error(m), 1e-5)
	if summary.UnobservedSlices[0] != 0 || summary.EmptySlices[0] != 1 {
		t.Errorf("unobserved %v, empty %v", summary.UnobservedSlices, summary.EmptySlices)
	}
}
