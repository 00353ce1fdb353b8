package diagnose_test

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/internal/model/diagnose"
	"github.com/meshntf/meshntf/internal/model/synth"
	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/tensorio"
)

// dense is a tensor to search, with NaN for missing cells.
type dense struct {
	shape  []int
	values []float64
}

// planted returns a tensor of uniform factors, with noise of the given size relative to the signal.
func planted(seed uint64, rank int, noise, missing float64, shape ...int) dense {
	config := synth.Config{Shape: shape, Rank: rank, Seed: seed}
	signal, _ := synth.Dense(config)
	for _, x := range signal {
		config.NoiseVariance += noise * noise * x * x / float64(len(signal))
	}
	values, _ := synth.Dense(config)
	return dense{shape, values}.hide(missing, seed)
}

func (d dense) hide(fraction float64, seed uint64) dense {
	random, values := rand.New(rand.NewPCG(seed, math.Float64bits(fraction))), slices.Clone(d.values)
	for i := range values {
		if random.Float64() < fraction {
			values[i] = math.NaN()
		}
	}
	return dense{d.shape, values}
}

func (d dense) tensor(t *testing.T) *ntf.Tensor {
	t.Helper()
	x, err := ntf.NewDense(d.shape, d.values)
	if err != nil {
		t.Fatal(err)
	}
	return x
}

func fit(t *testing.T, x *ntf.Tensor, opts ntf.Options) *ntf.Result {
	t.Helper()
	result, err := ntf.Factorize(t.Context(), x, opts)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// heldOutError fits without a tenth of the cells, and scores the model on those.
func (d dense) heldOutError(t *testing.T, opts ntf.Options) float64 {
	t.Helper()
	training := d.hide(0.1, 0)
	result := fit(t, training.tensor(t), opts)
	var residual, energy float64
	for i, x := range d.values {
		if !math.IsNaN(x) && math.IsNaN(training.values[i]) {
			difference := x - result.Model.At(combin.SubFor(nil, i, d.shape)...)
			residual += difference * difference
			energy += x * x
		}
	}
	return math.Sqrt(residual / energy)
}

// measure gathers the evidence for one rank, but for the held-out error.
func measure(t *testing.T, x *ntf.Tensor, opts ntf.Options, complete bool) diagnose.RankEvidence {
	t.Helper()
	result := fit(t, x, opts)
	e := diagnose.RankEvidence{Rank: opts.Rank, Error: result.RelativeError, Stability: new(0.0)}
	for _, start := range result.Starts {
		if start.Seed != result.Seed {
			*e.Stability += start.Match / float64(len(result.Starts)-1)
		}
	}
	e.Warnings = result.Warnings()
	if complete {
		consistency, err := ntf.CoreConsistency(x, result.Model)
		if err != nil {
			t.Fatal(err)
		}
		e.CoreConsistency = &consistency
	}
	return e
}

// search gathers the evidence for the ranks from 1 to top.
func (d dense) search(t *testing.T, top int, opts ntf.Options) []diagnose.RankEvidence {
	t.Helper()
	x, complete := d.tensor(t), !slices.ContainsFunc(d.values, math.IsNaN)
	var evidence []diagnose.RankEvidence
	for opts.Rank = 1; opts.Rank <= top; opts.Rank++ {
		e := measure(t, x, opts, complete)
		if !complete {
			e.HeldOutError = new(d.heldOutError(t, opts))
		}
		evidence = append(evidence, e)
	}
	return evidence
}

func TestPlantedRanksAreFound(t *testing.T) {
	for name, missing := range map[string]float64{"complete": 0, "missing cells": 0.25} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			tried, found := 0, 0
			for i := range 20 {
				if !fixture.Takes(i, 20, 20) {
					continue
				}
				tried++
				rank := 2 + i%7
				evidence := planted(uint64(500+i), rank, 0.08, missing, 18, 16, 15).search(t, rank+2, ntf.Options{Starts: 3, Threads: 1})
				if s := diagnose.SuggestRank(evidence); s.Rank == rank {
					found++
				} else {
					t.Logf("planted rank %d: %+v", rank, s)
				}
				if s := diagnose.SuggestRank(evidence[:rank-1]); s.Clear {
					t.Errorf("a search that ends below the planted rank %d is clear: %+v", rank, s)
				}
			}
			if t.Logf("found %d of %d", found, tried); 10*found < 9*tried {
				t.Error("want at least nine in ten")
			}
		})
	}
}

func TestNoiseIsUnclear(t *testing.T) {
	for name, draw := range map[string]func(*rand.Rand) float64{"normal": (*rand.Rand).NormFloat64, "uniform": (*rand.Rand).Float64} {
		noise := dense{shape: []int{18, 16, 15}}
		random := rand.New(rand.NewPCG(1, 0))
		for range 18 * 16 * 15 {
			noise.values = append(noise.values, draw(random))
		}
		if s := diagnose.SuggestRank(noise.search(t, 5, ntf.Options{Starts: 3, Threads: 1})); s.Clear {
			t.Errorf("%s noise: %+v", name, s)
		}
	}
}

// checkRankThree wants a clear 3 for a file, and no warning about that model.
func checkRankThree(t *testing.T, path string) {
	t.Helper()
	data, err := tensorio.Read(t.Context(), tensorio.Options{}, path)
	if err != nil {
		t.Fatal(err)
	}
	var evidence []diagnose.RankEvidence
	for rank := 1; rank <= 6; rank++ {
		evidence = append(evidence, measure(t, data.Tensor, ntf.Options{Rank: rank, Starts: 3}, true))
	}
	if s := diagnose.SuggestRank(evidence); s.Rank != 3 || !s.Clear || len(evidence[2].Warnings) > 0 {
		t.Errorf("got %+v, with warnings %v", s, evidence[2].Warnings)
	}
}

func TestExampleHasRankThree(t *testing.T) { checkRankThree(t, "../../../testdata/bike-rentals.csv") }

func TestAminoHasRankThree(t *testing.T) {
	folder := os.Getenv("MESHNTF_DATA")
	if folder == "" {
		t.Skip("set MESHNTF_DATA to the folder of real tensors")
	}
	checkRankThree(t, filepath.Join(folder, "amino.npy"))
}
