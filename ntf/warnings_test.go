package ntf_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/ntf"
)

// threePeaks has 12 samples of three compounds.
func threePeaks() *ntf.Model {
	m := fixture.Drawn(fixture.Rand(1).Float64, ones[:3], 12, 40, 12)
	m.Factors[1], m.Factors[2] = fixture.Peaks(40, 4, 10, 20, 30), fixture.Peaks(12, 1.5, 3, 6, 9)
	return m
}

func measured(m *ntf.Model) fixture.Array { return fixture.Of(m).AtLevel(fixture.Rand(2), 0.01) }

type warningCase struct {
	x    fixture.Array
	opts ntf.Options
	// text is in the warning, or is empty if there must be none.
	text string
}

func wantWarnings(t *testing.T, code string, cases map[string]warningCase) {
	t.Helper()
	for name, c := range cases {
		var message string
		for _, w := range factorize(t, c.x, c.opts).Warnings() {
			if w.Code == code {
				message = w.Message
			}
		}
		if (message == "") != (c.text == "") || !strings.Contains(message, c.text) {
			t.Errorf("%s: got %q, want %q", name, message, c.text)
		}
	}
}

func TestGroupsThatShareTooFewCellsAreWarnedOf(t *testing.T) {
	planted := threePeaks()
	apartBut := func(isShared func(i []int) bool) fixture.Array {
		return measured(planted).Without(func(i []int) bool { return (i[0] < 6) != (i[1]%2 == 0) && !isShared(i) })
	}
	apart := apartBut(func([]int) bool { return false })
	rng := fixture.Rand(3)
	matrix := measured(fixture.Drawn(rng.Float64, ones[:2], 90, 60))
	opts := ntf.Options{Init: planted, MaxIterations: 10}
	brief := ntf.Options{Rank: 2, MaxIterations: 10}
	wantWarnings(t, "unlinked_groups", map[string]warningCase{
		"apart":                     {apart, opts, "6 rows of mode 1 and 20 of mode 2 share no observed cell"},
		"two cells":                 {apartBut(func(i []int) bool { return i[0] == 0 && i[1] == 21 && i[2] < 2 }), opts, "only 2 of"},
		"where one peak is nothing": {apartBut(func(i []int) bool { return i[1] == 10 }), opts, "only 72 of"},
		"every fifth wavelength":    {apartBut(func(i []int) bool { return i[1]%5 == 0 }), opts, ""},
		"known spectra":             {apart, ntf.Options{Init: planted, Fix: "2"}, ""},
		"three sparse groups":       {matrix.Without(func(i []int) bool { return i[0]%3 != i[1]%3 || rng.Float64() < 0.5 }), brief, "no observed cell"},
		"sparse at random":          {matrix.Without(atRandom(rng, 0.85)), brief, ""},
		"a band":                    {matrix.Without(func(i []int) bool { return math.Abs(float64(2*i[0]-3*i[1])) > 30 }), brief, ""},
	})
}

func TestSlicesInAFarSmallerUnitAreWarnedOf(t *testing.T) {
	planted := threePeaks()
	shrunk := func(x fixture.Array, unit float64) fixture.Array {
		return x.Map(func(i []int, value float64) float64 { return value * math.Pow(unit, float64(i[0]/8)) })
	}
	opts := ntf.Options{Rank: 3, MaxIterations: 30}
	tails := &ntf.Model{Weights: ones[:1], Factors: []*mat.Dense{fixture.Peaks(60, 2, 5), fixture.Peaks(9, 3, 4)}}
	wantWarnings(t, "faint_slices", map[string]warningCase{
		"millionths":    {shrunk(measured(planted), 1e-6), opts, "In mode 1, 4 of the slices"},
		"without noise": {shrunk(fixture.Of(planted), 1e-9), opts, "Preparation.Scale 1"},
		"tenths":        {shrunk(measured(planted), 0.1), opts, ""},
		"blanks":        {shrunk(fixture.Of(planted), 0).AtLevel(fixture.Rand(2), 1e-3), opts, ""},
		"long tails":    {fixture.Of(tails), ntf.Options{Rank: 1}, ""},
	})
	x := shrunk(measured(planted), 1e-6)
	weights := shrunk(x.Map(func([]int, float64) float64 { return 1 }), 1e12)
	r, err := ntf.Factorize(t.Context(), x.Weighted(t, weights), opts)
	fixture.Must(t, err)
	if slices.Contains(codes(r), "faint_slices") {
		t.Errorf("weights that make up for the unit give %v", r.Warnings())
	}
}

func TestAFreeRotationIsWarnedOf(t *testing.T) {
	rng := fixture.Rand(1)
	planted := fixture.Drawn(rng.NormFloat64, ones[:2], 20, 18)
	matrix := measured(planted)
	shared := fixture.Drawn(rng.NormFloat64, ones[:3], 12, 10, 8)
	distinct := measured(shared)
	shared.Factors[2].SetCol(1, mat.Col(nil, 0, shared.Factors[2]))
	wantWarnings(t, "free_rotation", map[string]warningCase{
		"a matrix":         {matrix, ntf.Options{Rank: 2, Constraints: unconstrained}, "Try Options.Core in place of Options.Rank"},
		"one free mode":    {matrix, ntf.Options{Rank: 2, Constraints: []string{"1=none", "2=orthogonal"}}, "1 and 2"},
		"a shared profile": {measured(shared), ntf.Options{Init: shared, Constraints: unconstrained}, "not unique"},
		"both orthogonal":  {matrix, ntf.Options{Rank: 2, Constraints: []string{"orthogonal"}}, ""},
		"rank one":         {matrix, ntf.Options{Rank: 1, Constraints: unconstrained}, ""},
		"a fixed mode":     {matrix, ntf.Options{Init: planted, Fix: "2", Constraints: unconstrained}, ""},
		"three modes":      {distinct, ntf.Options{Rank: 3, Constraints: unconstrained}, ""},
	})
}

func TestAPatchOfOutliersThatAComponentFitsIsWarnedOf(t *testing.T) {
	planted := threePeaks()
	patched := threePeaks()
	patched.Weights = []float64{1, 1, 20}
	strong := measured(patched)
	for mode, factor := range patched.Factors {
		factor.SetCol(2, make([]float64, factor.RawMatrix().Rows))
		for row := range 4 {
			factor.Set(mode+row, 2, 1)
		}
	}
	wantWarnings(t, "fitted_outlier", map[string]warningCase{
		"a patch":       {fixture.Of(patched).Noisy(0.003), ntf.Options{Init: patched, Loss: "huber", MaxIterations: 10}, "Component 1"},
		"a strong peak": {strong, ntf.Options{Init: planted, Loss: "huber", MaxIterations: 10}, ""},
	})
}

func TestAdviceSuitsTheSettings(t *testing.T) {
	rng := fixture.Rand(1)
	noise := fixture.Of(fixture.Planted(1, 1, 14, 13, 12)).Map(func([]int, float64) float64 { return rng.NormFloat64() })
	wantWarnings(t, "poor_fit", map[string]warningCase{
		"non-negative": {noise, ntf.Options{Rank: 1}, `Try a higher Options.Rank or "none" in Options.Constraints.`},
		"free":         {noise, ntf.Options{Rank: 1, Constraints: unconstrained}, "Try a higher Options.Rank."},
		"fixed":        {noise, ntf.Options{Init: fixture.Planted(1, 1, noise.Shape...), Fix: "2", Constraints: unconstrained}, "Try fewer modes in Options.Fix."},
	})
	wantWarnings(t, "structured_residual", map[string]warningCase{
		"non-negative": {measured(threePeaks()), ntf.Options{Rank: 2}, "if signed and free in every mode"},
		"free":         {measured(threePeaks()), ntf.Options{Rank: 2, Constraints: unconstrained}, "of it. Try a higher Options.Rank or more Options.Starts."},
	})
	r := factorize(t, noise, ntf.Options{Init: fixture.Planted(1, 1, noise.Shape...), Fix: "2,3", Constraints: []string{"box:5,6"}})
	if share := fmt.Sprintf("%.2f%%", 100*(1-r.RelativeError*r.RelativeError)); share[0] != '-' || !strings.Contains(r.Warnings()[0].Message, share) {
		t.Errorf("the model explains %s, with the warnings %v", share, r.Warnings())
	}
}

func TestASampleThatLacksSomeKnownCompoundsGetsNoWarning(t *testing.T) {
	library := threePeaks()
	library.Factors[0] = mat.NewDense(1, 3, []float64{1, 0.5, -0.01})
	library.Factors[2] = fixture.Peaks(12, 1.5, 3, 3, 9)
	r := factorize(t, measured(library), ntf.Options{Init: library, Fix: "2,3"})
	if r.Shares()[2] != 0 || r.Warnings() != nil {
		t.Errorf("the shares are %v, and the warnings %v", r.Shares(), r.Warnings())
	}
}
