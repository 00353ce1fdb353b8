package pipeline_test

import (
	"flag"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/pipeline"
)

var newModelsSample = flag.String("models-sample", "", "store unfinished runs of the other losses and models in a new folder of this name under "+samples)

// otherModelRuns have two starts, so that one is stored finished and one running.
func otherModelRuns(dir string) (runs []pipeline.Config) {
	for name, opts := range map[string]ntf.Options{
		"poisson": {Rank: 2, Loss: "poisson"}, "huber": {Rank: 2, Loss: "huber"}, "weighted": {Rank: 2}, "tucker": {Core: []int{2, 3, 2}},
	} {
		opts.Starts, opts.MaxIterations, opts.Tolerance = 2, 8, -1
		cfg := pipeline.Config{Inputs: []string{filepath.Join(dir, "x.tns")}, Output: filepath.Join(dir, name), Options: opts, RoundIterations: 6}
		if name == "weighted" {
			cfg.Read.Weight = filepath.Join(dir, "w.tns")
		}
		runs = append(runs, cfg)
	}
	return runs
}

func TestWriteModelsSample(t *testing.T) {
	if *newModelsSample == "" {
		t.Skip("-models-sample is not set")
	}
	dir := t.TempDir()
	x := fixture.Of(fixture.Planted(1, 2, 6, 5, 4)).Counts(fixture.Rand(1), 9)
	x.Values[7] = 500
	weights := x.Map(func(index []int, _ float64) float64 { return float64(1 + index[1]) })
	fixture.Must(t, os.WriteFile(filepath.Join(dir, "x.tns"), []byte(x.Text(0)), 0o600))
	fixture.Must(t, os.WriteFile(filepath.Join(dir, "w.tns"), []byte(weights.Text(0)), 0o600))
	for _, cfg := range otherModelRuns(dir) {
		interruptWhen(t, cfg, func(it ntf.Iteration) bool { return it.Seed == 1 && it.Number == 7 })
		fixture.Must(t, os.Remove(workFiles(t, cfg, "source.json")[0]))
	}
	fixture.Must(t, os.CopyFS(filepath.Join(samples, *newModelsSample), os.DirFS(dir)))
}

func TestStoredRunsOfOtherLossesAndModelsResume(t *testing.T) {
	releases, err := filepath.Glob(filepath.Join(samples, "models-*"))
	if err != nil || len(releases) == 0 {
		t.Fatal("there are no samples", err)
	}
	for _, release := range releases {
		dir := t.TempDir()
		fixture.Must(t, os.CopyFS(dir, os.DirFS(release)))
		for _, cfg := range otherModelRuns(dir) {
			first := firstIteration(&cfg)
			resumed, err := pipeline.Fit(t.Context(), cfg)
			fixture.Must(t, err)
			if *first != 7 || len(resumed.Starts) != 2 || resumed.Iterations != 8 {
				t.Errorf("%s took up its work at iteration %d, and has the starts %v", cfg.Output, *first, resumed.Starts)
			}
			for _, start := range resumed.Starts {
				if start.Status == ntf.Diverged || math.IsNaN(start.Loss) || (start.Loss > 0) != (cfg.Options.Core == nil) {
					t.Errorf("%s has the start %+v", cfg.Output, start)
				}
			}
		}
	}
}
