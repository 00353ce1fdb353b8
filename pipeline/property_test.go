package pipeline_test

import (
	"cmp"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/pipeline"
	"github.com/meshntf/meshntf/tensorio"
)

var (
	combinations = flag.Int("combinations", 100, "how many combinations of options are drawn")
	showsMeshes  = flag.Bool("meshes", false, "also fit each combination unsplit, and log the ratio of the errors")
)

var (
	positiveSpecs = []string{
		"nonneg", "nonneg", "nonneg", "box:0,2", "row-simplex", "column-simplex", "nonneg+l1:0.02", "nonneg+ridge:0.02",
		"nonneg+smooth:0.5", "nonneg+unimodal", "nonneg+increasing",
	}
	signedSpecs = []string{"none", "none", "l1:0.02", "ridge:0.02", "smooth:0.5", "unimodal", "decreasing", "box:-1,1", "orthogonal", "cardinality:9"}
)

func oneOf[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// combination is a legal choice of options, and a tensor that suits them.
type combination struct {
	x     fixture.Array
	specs []string
	cfg   pipeline.Config
}

func drawCombination(t *testing.T, rng *rand.Rand) combination {
	var shape, mesh, core []int
	for range oneOf(rng, 2, 3, 3, 3, 4) {
		shape = append(shape, 4+rng.IntN(5))
		mesh = append(mesh, 1+rng.IntN(2))
		core = append(core, 2)
	}
	opts := ntf.Options{Rank: 1 + rng.IntN(3), Seed: rng.Uint64N(100), Starts: 1, MaxIterations: 200, Threads: 1}
	x := fixture.Of(fixture.Planted(rng.Uint64(), 2, shape...)).AtLevel(rng, 0.05)
	kind := oneOf(rng, "plain", "plain", ntf.ADMoM, "poisson", "huber", "weights", "tucker")
	specs := slices.Concat(positiveSpecs, signedSpecs)
	prepare := oneOf(rng, tensorio.Preparation{}, tensorio.Preparation{}, tensorio.Preparation{Scale: "2"}, tensorio.Preparation{Center: "1"})
	switch kind {
	case ntf.ADMoM:
		opts.Method, opts.Starts, opts.MaxIterations = kind, 3, 100
	case "poisson":
		opts.Loss, specs, prepare = kind, positiveSpecs, tensorio.Preparation{}
		x = fixture.Of(fixture.Planted(rng.Uint64(), 2, shape...)).Counts(rng, oneOf(rng, 1.0, 30))
	case "huber":
		opts.Loss = kind
		x, _ = x.WithOutliers(rng, 0.02, 5)
	case "tucker":
		opts.Rank, opts.Core = 0, core
	}
	c := combination{}
	for mode := range shape {
		spec := oneOf(rng, specs...)
		if prepare.Center != "" && mode == 0 {
			spec = "none"
		}
		c.specs = append(c.specs, spec)
		opts.Constraints = append(opts.Constraints, fmt.Sprintf("%d=%s", mode+1, spec))
	}
	unit, missing := oneOf(rng, 1e-9, 1e-3, 1, 1, 1e7), oneOf(rng, 0, 0, 0.1, 0.4)
	c.x = x.Map(func(_ []int, x float64) float64 { return unit * x }).Without(func([]int) bool { return rng.Float64() < missing })
	c.cfg = configFor(t, c.x, opts)
	c.cfg.Mesh, c.cfg.Prepare = mesh, prepare
	if kind == "weights" {
		decades := oneOf(rng, 1.0, 7)
		weights := x.Map(func([]int, float64) float64 { return math.Pow(10, decades*rng.Float64()) })
		c.cfg.Read.Weight, c.cfg.Prepare = fixture.Write(t, "weights.tns", weights.Text(0)), tensorio.Preparation{}
	}
	return c
}

// fit returns the summary, the factors and their true error.
func (c combination) fit(t *testing.T) (*pipeline.Summary, []*mat.Dense, float64) {
	data, err := tensorio.Prepare(&tensorio.Data{Tensor: c.x.Tensor(t)}, c.cfg.Prepare)
	fixture.Must(t, err)
	if c.cfg.Options.Core != nil {
		summary, m, _ := fitTucker(t, c.cfg)
		trueError, err := m.RelativeError(data.Tensor)
		fixture.Must(t, err)
		return summary, m.Factors, trueError
	}
	summary, m := fit(t, c.cfg)
	trueError, err := ntf.RelativeError(data.Tensor, m)
	fixture.Must(t, err)
	return summary, m.Factors, trueError
}

// constantError returns that of the data's mean, if the fit minimizes that error and may have constant columns.
func (c combination) constantError() (float64, bool) {
	values := slices.DeleteFunc(slices.Clone(c.x.Values), math.IsNaN)
	isPlain := c.cfg.Options.Loss == "" && c.cfg.Read.Weight == "" && c.cfg.Prepare == tensorio.Preparation{}
	return stat.PopStdDev(values, nil) * math.Sqrt(float64(len(values))) / floats.Norm(values, 2), isPlain && !slices.Contains(c.specs, "cardinality:9")
}

func TestAnyLegalCombinationGivesAFeasibleModelAndItsTrueError(t *testing.T) {
	for seed := range *combinations {
		if !fixture.Takes(seed, 16, 40) {
			continue
		}
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			t.Parallel()
			c := drawCombination(t, fixture.Rand(uint64(seed)))
			o := c.cfg.Options
			t.Log(c.x.Shape, c.specs, cmp.Or(o.Method, o.Loss), o.Rank, c.cfg.Prepare, c.cfg.Mesh, c.cfg.Read.Weight != "", floats.HasNaN(c.x.Values))
			summary, factors, trueError := c.fit(t)
			fixture.AtMost(t, "the reported error's distance from the model's", math.Abs(summary.RelativeError-trueError), 1e-7*max(1, trueError))
			for mode, factor := range factors {
				if !mat.EqualApprox(factor, project(t, c.specs[mode], factor), 1e-9) {
					t.Errorf("mode %d is not finite, or breaks its constraint:\n%v", mode+1, mat.Formatted(factor))
				}
			}
			if constant, ok := c.constantError(); ok {
				fixture.AtMost(t, "the error", trueError, constant)
			}
			if *showsMeshes {
				c.cfg.Mesh, c.cfg.Overwrite = nil, true
				_, _, unsplit := c.fit(t)
				t.Logf("error %.5f, %.5f times that of the unsplit fit", trueError, trueError/unsplit)
			}
		})
	}
}
